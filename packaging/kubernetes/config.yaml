# The DaemonSet's settings. config.example.yaml has every key.
watch: [/var/log/pods]
# Its own log, in whichever namespace it runs.
exclude: ["/var/log/pods/*_deltamon-*/deltamon"]

# Other pods can reach only the second. The first, with example lines and sketches, is for
# `kubectl port-forward`.
listen: 127.0.0.1:10457
metrics_listen: "[::]:10458"

rules:
  # A static pod is named after its node, so its container names the workload.
  - regex: '^/var/log/pods/kube-system_[^_/]+_\*/(?<container>[^/]+)/'
    labels: {namespace: kube-system, workload: $container, container: $container}
  - regex: '^/var/log/pods/(?<namespace>[^_/]+)_(?<workload>[^_/]+)[-_]\*/(?<container>[^/]+)/'
    labels: {namespace: $namespace, workload: $workload, container: $container}

state:
  dir: /var/lib/deltamon

limits:
  # As many as fit the container's memory limit. Raise both together.
  streams: 800
