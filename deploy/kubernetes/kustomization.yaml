# kubectl apply --kustomize deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [worker.yaml, dashboard.yaml]
images:
  - name: stepahead
    newName: registry.example.com/stepahead
    newTag: 1.1.0
# The generated name changes with the content, so editing the file restarts the pods.
configMapGenerator:
  - name: stepahead
    files: [stepahead.toml]
