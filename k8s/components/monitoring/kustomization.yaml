apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - service-monitor.yaml
  - alerts.yaml
configMapGenerator:
  - name: versiongate-dashboard
    files:
      - versiongate.json=dashboard.json
    options:
      disableNameSuffixHash: true
      labels:
        # What Grafana's dashboard sidecar looks for.
        grafana_dashboard: "1"
