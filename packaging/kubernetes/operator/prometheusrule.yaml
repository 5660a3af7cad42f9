# Made by generate.py from monitoring/alerts.yml and workloads.yml. Change those, not this.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: deltamon
spec:
  groups:
  - name: deltamon-shifts
    rules:
    - record: deltamon:shift_notifying
      expr: |
        (
          last_over_time(deltamon_notified_shift_age_seconds[5m]) < 180
          or
          increase(deltamon_notifications_total[3m]) > 0
        ) >= bool 0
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
      expr: deltamon:shift_notifying{kind="more_repetitive", workload=""}
      annotations:
        summary: A log is looping, or has become far more repetitive than usual.
        description: '{{ $labels.stream }} on {{ $labels.instance }} is repeating itself, as in a crash
          loop or a retry storm, or did so in the last half hour. deltamon''s status page shows the lines.'
        status_page: '{{ with printf "deltamon:status_page{job=%q,instance=%q}" $labels.job $labels.instance
          | query -}} {{ . | first | label "url" }}/#stream={{ $labels.stream | urlquery }}{{ end }}'
    - alert: DeltamonLogLessRepetitive
      expr: deltamon:shift_notifying{kind="less_repetitive", workload=""}
      annotations:
        summary: A log has become far less repetitive than usual.
        description: '{{ $labels.stream }} on {{ $labels.instance }} may be receiving encoded or binary
          data. deltamon''s status page shows the lines.'
        status_page: '{{ with printf "deltamon:status_page{job=%q,instance=%q}" $labels.job $labels.instance
          | query -}} {{ . | first | label "url" }}/#stream={{ $labels.stream | urlquery }}{{ end }}'
    - alert: DeltamonLogNewContent
      expr: deltamon:shift_notifying{kind="new_content", workload=""}
      annotations:
        summary: A log is full of text that it has not lately held.
        description: '{{ $labels.stream }} on {{ $labels.instance }} has changed its subject. deltamon''s
          status page shows the lines.'
        status_page: '{{ with printf "deltamon:status_page{job=%q,instance=%q}" $labels.job $labels.instance
          | query -}} {{ . | first | label "url" }}/#stream={{ $labels.stream | urlquery }}{{ end }}'
  - name: deltamon-health
    rules:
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
    - alert: DeltamonFallingBehind
      expr: deltamon_lag_bytes > 16 * 1024 * 1024 and deriv(deltamon_lag_bytes[10m]) >= 0
      for: 10m
      labels:
        severity: warning
      annotations:
        summary: A log grows faster than deltamon reads it.
        description: '{{ $labels.stream }} on {{ $labels.instance }} has {{ $value | humanize1024 }}B
          waiting.'
        status_page: '{{ with printf "deltamon:status_page{job=%q,instance=%q}" $labels.job $labels.instance
          | query -}} {{ . | first | label "url" }}/#stream={{ $labels.stream | urlquery }}{{ end }}'
    - alert: DeltamonCannotRead
      expr: deltamon_skipped_files{reason=~"permission|missing|unreadable|limit"} > 0
      for: 15m
      labels:
        severity: warning
      annotations:
        summary: deltamon cannot read some of what it was told to watch.
        description: '{{ $labels.instance }} skips {{ $value }} with the reason "{{ $labels.reason }}".
          Its status page names them.'
        status_page: '{{ with printf "deltamon:status_page{job=%q,instance=%q}" $labels.job $labels.instance
          | query -}} {{ . | first | label "url" }}/{{ end }}'
    - alert: DeltamonReadErrors
      expr: increase(deltamon_read_errors_total[10m]) > 0
      for: 15m
      labels:
        severity: warning
      annotations:
        summary: Reads keep failing in deltamon.
        description: The log of deltamon on {{ $labels.instance }} gives the cause.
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
        description: On {{ $labels.instance }}, {{ with $labels.limit }}the limit on {{ . }} is reached{{
          else }}the UDP receive buffer overflows{{ end }}.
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
  - name: deltamon-workloads
    rules:
    - alert: DeltamonWorkloadLogShifted
      expr: |
        count by (cluster, namespace, workload, severity) (
          deltamon:shift_notifying{workload!="", severity="warning"}
        )
        or on (cluster, namespace, workload)
        count by (cluster, namespace, workload, severity) (deltamon:shift_notifying{workload!=""})
      annotations:
        summary: A workload's log is looping, or is not what it usually is.
        description: '{{ $labels.namespace }}/{{ $labels.workload }} has shifted in {{ $value }} or more
          of its logs. {{- range printf "topk(5, deltamon:shift_notifying{namespace=%q,workload=%q})"
          $labels.namespace $labels.workload | query | sortByLabel "instance" }} {{ .Labels.container
          }} on {{ .Labels.instance }}: {{ .Labels.kind }}. {{- end }} deltamon''s status page on such
          a node shows the lines and the pod.'
