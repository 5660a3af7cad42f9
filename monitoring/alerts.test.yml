# Run with `promtool test rules monitoring/alerts.test.yml`.
rule_files:
  - alerts.yml
group_eval_order: [deltamon-shifts, deltamon-health]

tests:
  - name: a lasting shift fires until three minutes after its end
    interval: 1m
    input_series:
      - series: deltamon_notified_shift_age_seconds{instance="a", stream="/app.log", kind="more_repetitive", severity="warning"}
        values: _x5 0x20 60+60x10
      - series: deltamon_notifications_total{instance="a", stream="/app.log", kind="more_repetitive", severity="warning"}
        values: 0x4 1x31
    alert_rule_test:
      - { alertname: DeltamonLogMoreRepetitive, eval_time: 4m }
      - alertname: DeltamonLogMoreRepetitive
        eval_time: 5m
        exp_alerts: &more_repetitive
          - exp_labels: { instance: a, stream: /app.log, kind: more_repetitive, severity: warning }
            exp_annotations:
              summary: A log is looping, or has become far more repetitive than usual.
              description: /app.log on a is repeating itself, as in a crash loop or a retry storm, or did so in the last half hour. deltamon's status page shows the lines.
              status_page: ''
      - { alertname: DeltamonLogMoreRepetitive, eval_time: 27m, exp_alerts: *more_repetitive }
      - { alertname: DeltamonLogMoreRepetitive, eval_time: 28m }
      - { alertname: DeltamonLogLessRepetitive, eval_time: 10m }
      - { alertname: DeltamonLogNewContent, eval_time: 10m }

  - name: a loop resolves as soon as it is found to have ended half an hour ago
    interval: 1m
    input_series:
      - series: deltamon_notified_shift_age_seconds{instance="a", stream="/app.log", kind="more_repetitive", severity="warning"}
        values: 0x39 1800+60x5
    alert_rule_test:
      - { alertname: DeltamonLogMoreRepetitive, eval_time: 39m, exp_alerts: *more_repetitive }
      - { alertname: DeltamonLogMoreRepetitive, eval_time: 40m }

  - name: a shift that is muted resolves within five minutes
    interval: 1m
    input_series:
      - series: deltamon_notified_shift_age_seconds{instance="a", stream="/app.log", kind="more_repetitive", severity="warning"}
        values: 0x9 stale
      - series: deltamon_notifications_total{instance="a", stream="/app.log", kind="more_repetitive", severity="warning"}
        values: 1x20
    alert_rule_test:
      - { alertname: DeltamonLogMoreRepetitive, eval_time: 9m, exp_alerts: *more_repetitive }
      - { alertname: DeltamonLogMoreRepetitive, eval_time: 15m }

  - name: a shift that is over before its stream's first scrape fires
    interval: 1m
    input_series:
      - series: deltamon_notified_shift_age_seconds{instance="a", stream="/app.log", kind="less_repetitive", severity="warning"}
        values: _x5 20+60x10
      - series: deltamon_notifications_total{instance="a", stream="/app.log", kind="less_repetitive", severity="warning"}
        values: _x5 1x10
    alert_rule_test:
      - alertname: DeltamonLogLessRepetitive
        eval_time: 5m
        exp_alerts:
          - exp_labels: { instance: a, stream: /app.log, kind: less_repetitive, severity: warning }
            exp_annotations:
              summary: A log has become far less repetitive than usual.
              description: /app.log on a may be receiving encoded or binary data. deltamon's status page shows the lines.
              status_page: ''
      - { alertname: DeltamonLogLessRepetitive, eval_time: 8m }

  - name: a shift between two scrapes fires from the counter alone, and a recurring one as info
    interval: 1m
    input_series:
      - series: deltamon_notifications_total{instance="a", stream="/app.log", kind="new_content", severity="info"}
        values: 3x4 4x10
    alert_rule_test:
      - { alertname: DeltamonLogNewContent, eval_time: 4m }
      - alertname: DeltamonLogNewContent
        eval_time: 5m
        exp_alerts:
          - exp_labels: { instance: a, stream: /app.log, kind: new_content, severity: info }
            exp_annotations:
              summary: A log is full of text that it has not lately held.
              description: /app.log on a has changed its subject. deltamon's status page shows the lines.
              status_page: ''
      - { alertname: DeltamonLogNewContent, eval_time: 9m }

  - name: a restart during a shift does not resolve it
    interval: 1m
    input_series:
      - series: deltamon_notified_shift_age_seconds{instance="a", stream="/app.log", kind="more_repetitive", severity="warning"}
        values: 0x9 stale _ 0x5
    alert_rule_test:
      - { alertname: DeltamonLogMoreRepetitive, eval_time: 11m, exp_alerts: *more_repetitive }

  - name: a mild shift, and an old one seen again after a gap, alert nobody
    interval: 1m
    input_series:
      - series: deltamon_shift_active{instance="a", stream="/app.log", kind="more_repetitive"}
        values: 1x30
      - series: deltamon_notified_shift_age_seconds{instance="a", stream="/app.log", kind="more_repetitive", severity="warning"}
        values: _x20 9000+60x10
      - series: deltamon_notifications_total{instance="a", stream="/app.log", kind="more_repetitive", severity="warning"}
        values: _x20 7x10
    alert_rule_test:
      - { alertname: DeltamonLogMoreRepetitive, eval_time: 20m }
      - { alertname: DeltamonLogMoreRepetitive, eval_time: 21m }

  - name: a link is to the address that deltamon gives, or else to one that is scraped and not local
    interval: 1m
    input_series:
      - { series: 'deltamon_status_page_info{job="j", instance="given:1", scheme="http", url="https://logs.example/a"}', values: 1x20 }
      - series: deltamon_notified_shift_age_seconds{job="j", instance="given:1", stream="/a b&.log", kind="new_content", severity="warning"}
        values: 0x20
      - { series: 'deltamon_status_page_info{job="j", instance="web-1:10457", scheme="https", url=""}', values: 1x20 }
      - series: deltamon_notified_shift_age_seconds{job="j", instance="web-1:10457", stream="/a b&.log", kind="new_content", severity="warning"}
        values: 0x20
      - { series: 'deltamon_status_page_info{job="j", instance="localhost:10457", scheme="http", url=""}', values: 1x20 }
      - series: deltamon_notified_shift_age_seconds{job="j", instance="localhost:10457", stream="/a b&.log", kind="new_content", severity="warning"}
        values: 0x20
      - { series: 'deltamon_status_page_info{job="j", instance="renamed", scheme="http", url=""}', values: 1x20 }
      - series: deltamon_notified_shift_age_seconds{job="j", instance="renamed", stream="/a b&.log", kind="new_content", severity="warning"}
        values: 0x20
      - { series: 'deltamon_skipped_files{job="j", instance="given:1", reason="missing"}', values: 1x20 }
    alert_rule_test:
      - alertname: DeltamonLogNewContent
        eval_time: 0m
        exp_alerts:
          - exp_labels: { job: j, instance: 'given:1', stream: /a b&.log, kind: new_content, severity: warning }
            exp_annotations:
              summary: A log is full of text that it has not lately held.
              description: /a b&.log on given:1 has changed its subject. deltamon's status page shows the lines.
              status_page: https://logs.example/a/#stream=%2Fa+b%26.log
          - exp_labels: { job: j, instance: 'web-1:10457', stream: /a b&.log, kind: new_content, severity: warning }
            exp_annotations:
              summary: A log is full of text that it has not lately held.
              description: /a b&.log on web-1:10457 has changed its subject. deltamon's status page shows the lines.
              status_page: https://web-1:10457/#stream=%2Fa+b%26.log
          - exp_labels: { job: j, instance: 'localhost:10457', stream: /a b&.log, kind: new_content, severity: warning }
            exp_annotations:
              summary: A log is full of text that it has not lately held.
              description: /a b&.log on localhost:10457 has changed its subject. deltamon's status page shows the lines.
              status_page: ''
          - exp_labels: { job: j, instance: 'renamed', stream: /a b&.log, kind: new_content, severity: warning }
            exp_annotations:
              summary: A log is full of text that it has not lately held.
              description: /a b&.log on renamed has changed its subject. deltamon's status page shows the lines.
              status_page: ''
      - alertname: DeltamonCannotRead
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: j, instance: 'given:1', reason: missing, severity: warning }
            exp_annotations:
              summary: deltamon cannot read some of what it was told to watch.
              description: given:1 skips 1 with the reason "missing". Its status page names them.
              status_page: https://logs.example/a/

  - name: down, under any job name
    interval: 1m
    input_series:
      - { series: 'up{job="deltamon", instance="a"}', values: 0x20 }
      - { series: 'up{job="logs", instance="b"}', values: 1x2 0x17 }
      - { series: 'deltamon_build_info{job="logs", instance="b"}', values: 1x2 stale }
      - { series: 'up{job="node", instance="b"}', values: 0x20 }
      - { series: 'up{job="deltamon", instance="restarted"}', values: 1x12 0x2 1x4 }
    alert_rule_test:
      - { alertname: DeltamonDown, eval_time: 4m }
      - alertname: DeltamonDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: deltamon, instance: a, severity: warning }
            exp_annotations:
              summary: deltamon cannot be scraped.
              description: Shifts on a raise no alerts until it is back.
          - exp_labels: { job: logs, instance: b, severity: warning }
            exp_annotations:
              summary: deltamon cannot be scraped.
              description: Shifts on b raise no alerts until it is back.

  - name: falling behind, but not catching up or a little late
    interval: 1m
    input_series:
      - { series: 'deltamon_lag_bytes{instance="a", stream="/growing"}', values: 0+10485760x30 }
      - { series: 'deltamon_lag_bytes{instance="a", stream="/shrinking"}', values: 900000000-10000000x30 }
      - { series: 'deltamon_lag_bytes{instance="a", stream="/late"}', values: 100000x30 }
    alert_rule_test:
      - { alertname: DeltamonFallingBehind, eval_time: 10m }
      - alertname: DeltamonFallingBehind
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: a, stream: /growing, severity: warning }
            exp_annotations:
              summary: A log grows faster than deltamon reads it.
              description: /growing on a has 200MiB waiting.
              status_page: ''

  - name: states that last
    interval: 1m
    input_series:
      - { series: 'deltamon_skipped_files{instance="a", reason="permission"}', values: 2x30 }
      - { series: 'deltamon_skipped_files{instance="a", reason="binary"}', values: 9x30 }
      - { series: 'deltamon_skipped_files{instance="a", reason="missing"}', values: 0x30 }
      - { series: 'deltamon_stalled{instance="a"}', values: 0x9 1x20 }
      - { series: 'deltamon_config_last_reload_successful{instance="a"}', values: 1x14 0x15 }
    alert_rule_test:
      - { alertname: DeltamonCannotRead, eval_time: 14m }
      - { alertname: DeltamonStalled, eval_time: 14m }
      - { alertname: DeltamonReloadFailed, eval_time: 14m }
      - alertname: DeltamonCannotRead
        eval_time: 30m
        exp_alerts:
          - exp_labels: { instance: a, reason: permission, severity: warning }
            exp_annotations:
              summary: deltamon cannot read some of what it was told to watch.
              description: a skips 2 with the reason "permission". Its status page names them.
              status_page: ''
      - alertname: DeltamonStalled
        eval_time: 30m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: A worker of deltamon is stuck.
              description: Some streams on a are not being measured.
      - alertname: DeltamonReloadFailed
        eval_time: 30m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: deltamon refused its new configuration.
              description: a runs on the old one, and may not survive a restart.

  - name: errors that go on, but not a single one
    interval: 1m
    input_series:
      - { series: 'deltamon_read_errors_total{instance="a"}', values: 0+1x30 }
      - { series: 'deltamon_read_errors_total{instance="once"}', values: 0x21 1x8 }
      - { series: 'deltamon_state_errors_total{instance="a"}', values: 0+1x30 }
      - { series: 'deltamon_state_errors_total{instance="once"}', values: 0x21 1x8 }
      - { series: 'deltamon_refused_total{instance="a", limit="streams"}', values: 0+5x30 }
      - { series: 'deltamon_refused_total{instance="a", limit="line_length"}', values: 0+5x30 }
      - { series: 'deltamon_kernel_drops_total{instance="a"}', values: 0+5x30 }
      - { series: 'deltamon_kernel_drops_total{instance="once"}', values: 0x21 900x8 }
    alert_rule_test:
      - alertname: DeltamonReadErrors
        eval_time: 30m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: Reads keep failing in deltamon.
              description: The log of deltamon on a gives the cause.
      - alertname: DeltamonCannotSaveState
        eval_time: 30m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: deltamon keeps failing to save its state.
              description: A restart on a would lose what was learnt since.
      - alertname: DeltamonLosingInput
        eval_time: 30m
        exp_alerts:
          - exp_labels: { instance: a, limit: streams, severity: warning }
            exp_annotations:
              summary: Input keeps being dropped before deltamon measures it.
              description: On a, the limit on streams is reached.
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: Input keeps being dropped before deltamon measures it.
              description: On a, the UDP receive buffer overflows.

  - name: faults of which one is enough
    interval: 1m
    input_series:
      - { series: 'deltamon_stream_failures_total{instance="a"}', values: 0x9 1x80 }
      - { series: 'deltamon_webhook_lost_total{instance="a"}', values: 0x9 1x80 }
    alert_rule_test:
      - { alertname: DeltamonStreamFailed, eval_time: 9m }
      - { alertname: DeltamonWebhookLosingMessages, eval_time: 9m }
      - alertname: DeltamonStreamFailed
        eval_time: 10m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: deltamon met an internal fault while measuring a stream.
              description: The log of deltamon on a names the stream.
      - alertname: DeltamonWebhookLosingMessages
        eval_time: 10m
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: Messages of deltamon did not reach its webhook.
              description: The log of deltamon on a gives the cause.
      - { alertname: DeltamonStreamFailed, eval_time: 80m }
      - { alertname: DeltamonWebhookLosingMessages, eval_time: 80m }

  - name: lost lines fire one alert for an hour, even if they were counted before the first scrape
    interval: 1m
    input_series:
      - { series: 'deltamon_lost_files_total{instance="both"}', values: 0x9 1x80 }
      - { series: 'deltamon_lost_bytes_total{instance="both"}', values: 0x9 4096x80 }
      - { series: 'deltamon_lost_bytes_total{instance="bytes"}', values: 0x9 4096x80 }
      - { series: 'deltamon_lost_files_total{instance="started"}', values: _x10 1x80 }
      - { series: 'process_start_time_seconds{instance="started"}', values: _x10 590x80 }
      - { series: 'deltamon_lost_files_total{instance="well"}', values: 0x90 }
      - { series: 'process_start_time_seconds{instance="well"}', values: 0x90 }
    alert_rule_test:
      - { alertname: DeltamonLostLines, eval_time: 9m }
      - alertname: DeltamonLostLines
        eval_time: 10m
        exp_alerts:
          - exp_labels: { instance: both, severity: warning }
            exp_annotations:
              summary: Lines of a log were gone before deltamon read them.
              description: The log of deltamon on both names the file.
          - exp_labels: { instance: bytes, severity: warning }
            exp_annotations:
              summary: Lines of a log were gone before deltamon read them.
              description: The log of deltamon on bytes names the file.
          - exp_labels: { instance: started, severity: warning }
            exp_annotations:
              summary: Lines of a log were gone before deltamon read them.
              description: The log of deltamon on started names the file.
      - { alertname: DeltamonLostLines, eval_time: 80m }
