apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
bases:
  - ../../base
resources:
  - redis.yaml
patchesStrategicMerge:
  - deployment.yaml
configMapGenerator:
  - name: versiongate
    behavior: replace
    files:
      - versiongate.yaml
generatorOptions:
  disableNameSuffixHash: true
