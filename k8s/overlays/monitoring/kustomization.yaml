apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../base
  - service-monitor.yaml
  - alerts.yaml
configMapGenerator:
  - name: versiongate-dashboard
    files:
      - versiongate.json=dashboard.json
generatorOptions:
  disableNameSuffixHash: true
  labels:
    # What Grafana's dashboard sidecar looks for.
    grafana_dashboard: "1"
