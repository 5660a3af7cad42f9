apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: deltamon
spec:
  template:
    metadata:
      # For a Prometheus without the Operator.
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "10458"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      nodeSelector:
        kubernetes.io/os: linux
      tolerations:
        - operator: Exists
      containers:
        - name: deltamon
          image: deltamon
          args: [--config, /etc/deltamon/config.yaml]
          ports:
            - {name: metrics, containerPort: 10458}
          securityContext:
            # Pod logs, and the state directory that the kubelet makes, belong to root. Their owner
            # needs no capability, and Kubernetes gives none to any other user.
            runAsUser: 0
            runAsGroup: 0
            capabilities: {drop: [ALL]}
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            seccompProfile: {type: RuntimeDefault}
          # docs/kubernetes.md has the measurements behind these.
          resources:
            requests: {cpu: 20m, memory: 128Mi}
            limits: {memory: 512Mi}
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 30
            timeoutSeconds: 5
          volumeMounts:
            - {name: logs, mountPath: /var/log/pods, readOnly: true}
            - {name: state, mountPath: /var/lib/deltamon}
            - {name: config, mountPath: /etc/deltamon, readOnly: true}
      volumes:
        - name: logs
          hostPath: {path: /var/log/pods, type: Directory}
        # Not /var/lib/deltamon, which a deltamon that is installed on the node would use.
        - name: state
          hostPath: {path: /var/lib/deltamon-pods, type: DirectoryOrCreate}
        - name: config
          configMap: {name: deltamon}
