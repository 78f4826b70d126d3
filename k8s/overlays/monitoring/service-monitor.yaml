apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: versiongate
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: versiongate
      app.kubernetes.io/component: admin
  endpoints:
    - { port: admin, path: /metrics, interval: 30s }
