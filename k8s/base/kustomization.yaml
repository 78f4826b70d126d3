apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - services.yaml
  - scaling.yaml
  - network-policy.yaml
configMapGenerator:
  - name: versiongate
    files:
      - versiongate.yaml
generatorOptions:
  # The gateway reloads it live. A new name for each edit would replace every pod.
  disableNameSuffixHash: true
