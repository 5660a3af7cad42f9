# promtool test rules monitoring/workloads.test.yml
rule_files: [workloads.yml]
tests:
  - name: a workload is one alert, whatever its nodes, containers, kinds and severities
    input_series:
      - series: deltamon:shift_notifying{namespace="shop",workload="api",container="api",instance="a",kind="more_repetitive",severity="warning"}
        values: 1x3
      - series: deltamon:shift_notifying{namespace="shop",workload="api",container="proxy",instance="b",kind="new_content",severity="warning"}
        values: 1x3
      - series: deltamon:shift_notifying{namespace="shop",workload="api",container="api",instance="c",kind="more_repetitive",severity="info"}
        values: 1x3
      - series: deltamon:shift_notifying{namespace="test",workload="api",container="api",instance="a",kind="more_repetitive",severity="info"}
        values: 1x3
      - series: deltamon:shift_notifying{stream="/var/log/syslog",instance="web-1",kind="more_repetitive",severity="warning"}
        values: 1x3
    alert_rule_test:
      - eval_time: 2m
        alertname: DeltamonWorkloadLogShifted
        exp_alerts:
          - exp_labels: {namespace: shop, workload: api, severity: warning}
            exp_annotations:
              summary: &summary A workload's log is looping, or is not what it usually is.
              description: >-
                shop/api has shifted in 2 or more of its logs. api on a: more_repetitive. proxy on b: new_content.
                api on c: more_repetitive. deltamon's status page on such a node shows the lines and the pod.
          - exp_labels: {namespace: test, workload: api, severity: info}
            exp_annotations:
              summary: *summary
              description: >-
                test/api has shifted in 1 or more of its logs. api on a: more_repetitive.
                deltamon's status page on such a node shows the lines and the pod.
