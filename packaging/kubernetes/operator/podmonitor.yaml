apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: deltamon
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels: {app.kubernetes.io/name: deltamon}
  podMetricsEndpoints:
    - port: metrics
      interval: 30s
      # Or a stream's `namespace` and `container` would give way to those of deltamon's own pod.
      honorLabels: true
      relabelings:
        # By its node, a series lasts when deltamon's pod is replaced.
        - sourceLabels: [__meta_kubernetes_pod_node_name]
          targetLabel: instance
        - action: labeldrop
          regex: pod
