apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../base
  - redis.yaml
patches:
  - path: deployment.yaml
configMapGenerator:
  - name: versiongate
    behavior: replace
    files:
      - versiongate.yaml
generatorOptions:
  disableNameSuffixHash: true
