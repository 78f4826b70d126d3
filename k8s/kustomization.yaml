# An overlay cannot build on a folder that contains it, so the base has a folder of its own.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
# kubectl before 1.21 knows a folder only under "bases". Later ones warn of it, and render the same.
bases:
  - base
