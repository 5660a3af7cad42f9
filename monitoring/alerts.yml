# Prometheus rules for deltamon. docs/alerts.md says what to do about each.
groups:
  - name: deltamon-shifts
    rules:
      # 1 from when a shift notifies until three minutes after its end. deltamon has already judged
      # it strong or lasting, so the alerts below need no `for`. Its `severity` is `warning`, or
      # `info` for a shift that recurs. A loop's end is its last line, which is known only after half
      # an hour of silence: its age is 0 until then, and its alert then resolves at once.
      #
      # The age covers a shift that lasts, one in a stream that Prometheus has not seen before, and
      # a restart of deltamon. The counter covers one that later shifts have pushed out of
      # deltamon's short memory between two scrapes.
      - record: deltamon:shift_notifying
        expr: |
          (
            last_over_time(deltamon_notified_shift_age_seconds[5m]) < 180
            or
            increase(deltamon_notifications_total[3m]) > 0
          ) >= bool 0

      # Each target's status page, in the label `url`: the address that deltamon gives, or else the
      # one that is scraped, if `instance` is a host and a port that mean the same to every reader.
      - record: deltamon:status_page
        expr: |
          last_over_time(deltamon_status_page_info{url!=""}[5m])
          or on (job, instance)
          label_join(
            last_over_time(deltamon_status_page_info{
              instance=~`([\w.-]+|\[[0-9a-fA-F:]+\]):\d+`,
              instance!~`(localhost|127\.[\d.]+|0\.0\.0\.0|\[::1?\]):\d+`
            }[5m]),
            "url", "://", "scheme", "instance"
          )

      - alert: DeltamonLogMoreRepetitive
        expr: deltamon:shift_notifying{kind="more_repetitive"}
        annotations:
          summary: A log is looping, or has become far more repetitive than usual.
          description: >-
            {{ $labels.stream }} on {{ $labels.instance }} is repeating itself, as in a crash loop
            or a retry storm, or did so in the last half hour. deltamon's status page shows the lines.
          # Looked up here, and not joined in `expr`: an alert must fire without it, and keep its labels.
          status_page: &stream_link >-
            {{ with printf "deltamon:status_page{job=%q,instance=%q}" $labels.job $labels.instance | query -}}
            {{ . | first | label "url" }}/#stream={{ $labels.stream | urlquery }}{{ end }}

      - alert: DeltamonLogLessRepetitive
        expr: deltamon:shift_notifying{kind="less_repetitive"}
        annotations:
          summary: A log has become far less repetitive than usual.
          description: >-
            {{ $labels.stream }} on {{ $labels.instance }} may be receiving encoded or binary
            data. deltamon's status page shows the lines.
          status_page: *stream_link

      - alert: DeltamonLogNewContent
        expr: deltamon:shift_notifying{kind="new_content"}
        annotations:
          summary: A log is full of text that it has not lately held.
          description: >-
            {{ $labels.stream }} on {{ $labels.instance }} has changed its subject. deltamon's
            status page shows the lines.
          status_page: *stream_link

  - name: deltamon-health
    rules:
      # A target counts as deltamon if its job is named so, or if it answered as one today.
      - alert: DeltamonDown
        expr: |
          up{job=~".*deltamon.*"} == 0
          or
          (up == 0 and on (job, instance) last_over_time(deltamon_build_info[1d]))
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: deltamon cannot be scraped.
          description: Shifts on {{ $labels.instance }} raise no alerts until it is back.

      - alert: DeltamonStalled
        expr: deltamon_stalled == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A worker of deltamon is stuck.
          description: Some streams on {{ $labels.instance }} are not being measured.

      # A backlog that is shrinking needs nobody.
      - alert: DeltamonFallingBehind
        expr: deltamon_lag_bytes > 16 * 1024 * 1024 and deriv(deltamon_lag_bytes[10m]) >= 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A log grows faster than deltamon reads it.
          description: >-
            {{ $labels.stream }} on {{ $labels.instance }} has {{ $value | humanize1024 }}B
            waiting.
          status_page: *stream_link

      - alert: DeltamonCannotRead
        expr: deltamon_skipped_files{reason=~"permission|missing|unreadable|limit"} > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: deltamon cannot read some of what it was told to watch.
          description: >-
            {{ $labels.instance }} skips {{ $value }} with the reason "{{ $labels.reason }}". Its
            status page names them.
          status_page: >-
            {{ with printf "deltamon:status_page{job=%q,instance=%q}" $labels.job $labels.instance | query -}}
            {{ . | first | label "url" }}/{{ end }}

      - alert: DeltamonReadErrors
        expr: increase(deltamon_read_errors_total[10m]) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Reads keep failing in deltamon.
          description: The log of deltamon on {{ $labels.instance }} gives the cause.

      # The other limits split or delay input, and lose none.
      - alert: DeltamonLosingInput
        expr: |
          increase(deltamon_refused_total{limit=~"streams|connections|datagram_size"}[10m]) > 0
          or
          increase(deltamon_kernel_drops_total[10m]) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Input keeps being dropped before deltamon measures it.
          description: >-
            On {{ $labels.instance }}, {{ with $labels.limit }}the limit on {{ . }} is
            reached{{ else }}the UDP receive buffer overflows{{ end }}.

      # What was lost while deltamon was down is counted before the first scrape, and shows no increase.
      - alert: DeltamonLostLines
        expr: |
          increase(deltamon_lost_files_total[1h]) > 0
          or
          increase(deltamon_lost_bytes_total[1h]) > 0
          or
          (deltamon_lost_files_total > 0 and time() - process_start_time_seconds < 3600)
        labels:
          severity: warning
        annotations:
          summary: Lines of a log were gone before deltamon read them.
          description: The log of deltamon on {{ $labels.instance }} names the file.

      - alert: DeltamonCannotSaveState
        expr: increase(deltamon_state_errors_total[15m]) > 0
        for: 20m
        labels:
          severity: warning
        annotations:
          summary: deltamon keeps failing to save its state.
          description: A restart on {{ $labels.instance }} would lose what was learnt since.

      - alert: DeltamonStreamFailed
        expr: increase(deltamon_stream_failures_total[1h]) > 0
        labels:
          severity: warning
        annotations:
          summary: deltamon met an internal fault while measuring a stream.
          description: The log of deltamon on {{ $labels.instance }} names the stream.

      - alert: DeltamonReloadFailed
        expr: deltamon_config_last_reload_successful == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: deltamon refused its new configuration.
          description: '{{ $labels.instance }} runs on the old one, and may not survive a restart.'

      - alert: DeltamonWebhookLosingMessages
        expr: increase(deltamon_webhook_lost_total[1h]) > 0
        labels:
          severity: warning
        annotations:
          summary: Messages of deltamon did not reach its webhook.
          description: The log of deltamon on {{ $labels.instance }} gives the cause.
