# What the Prometheus Operator and Grafana's sidecar look for. After deltamon itself:
#   kubectl apply -k packaging/kubernetes/operator
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: deltamon

labels:
  - pairs:
      app.kubernetes.io/name: deltamon
      # kube-prometheus-stack takes only what has the name of its Helm release here.
      release: kube-prometheus-stack

resources:
  - podmonitor.yaml
  - prometheusrule.yaml
  - ../../../monitoring
