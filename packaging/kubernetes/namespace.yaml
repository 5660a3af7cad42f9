apiVersion: v1
kind: Namespace
metadata:
  name: deltamon
  labels:
    # The other levels refuse every pod that mounts a directory of its node.
    pod-security.kubernetes.io/enforce: privileged
