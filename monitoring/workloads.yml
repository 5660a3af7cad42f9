# For streams that have the labels `namespace` and `workload`, as on Kubernetes. It needs alerts.yml,
# and takes the place of that file's three alerts on shifts. docs/kubernetes.md says how to load it.
groups:
  - name: deltamon-workloads
    rules:
      # Its labels name no node, container or kind of shift, so it stays one alert while a fault
      # spreads. Its severity is the highest of its shifts'.
      - alert: DeltamonWorkloadLogShifted
        expr: |
          count by (cluster, namespace, workload, severity) (
            deltamon:shift_notifying{workload!="", severity="warning"}
          )
          or on (cluster, namespace, workload)
          count by (cluster, namespace, workload, severity) (deltamon:shift_notifying{workload!=""})
        annotations:
          summary: A workload's log is looping, or is not what it usually is.
          description: >-
            {{ $labels.namespace }}/{{ $labels.workload }} has shifted in {{ $value }} or more of its logs.
            {{- range printf "topk(5, deltamon:shift_notifying{namespace=%q,workload=%q})"
            $labels.namespace $labels.workload | query | sortByLabel "instance" }}
            {{ .Labels.container }} on {{ .Labels.instance }}: {{ .Labels.kind }}.
            {{- end }}
            deltamon's status page on such a node shows the lines and the pod.
