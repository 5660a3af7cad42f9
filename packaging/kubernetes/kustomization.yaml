# kubectl apply -k packaging/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: deltamon

images:
  # Put here the name under which you pushed the image.
  - name: deltamon
    newName: localhost/deltamon
    newTag: 0.1.0

labels:
  - pairs: {app.kubernetes.io/name: deltamon}
    includeSelectors: true

resources:
  - namespace.yaml
  - daemonset.yaml

# The ConfigMap is named after its content, so a change of it restarts the pods, one node at a time.
configMapGenerator:
  - name: deltamon
    files: [config.yaml]
