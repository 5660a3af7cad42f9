# The dashboard as a ConfigMap for Grafana's sidecar. packaging/kubernetes/operator includes it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: deltamon-dashboard
    files: [deltamon.json=grafana-dashboard.json]
    options:
      labels: {grafana_dashboard: "1"}
      disableNameSuffixHash: true
