# `kubectl apply -k deploy/kubernetes`, after the steps in docs/operations.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [migrate.yaml, scheduler.yaml, workers.yaml, web.yaml]
images:
  - {name: tourq, newName: registry.example.org/tourq, newTag: 0.3.0}
