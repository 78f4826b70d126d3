apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: versiongate
spec:
  groups:
    - name: versiongate
      rules:
        - alert: VersiongateRulesStale
          expr: max by (namespace, job, source) (versiongate_rules_stale) == 1
          for: 10m
          labels: { severity: warning }
          annotations:
            summary: "The rules of {{ $labels.source }} are stale or missing."
        # A series begins at its first failure, which increase() alone does not see.
        - alert: VersiongateReshapeFailures
          expr: |
            sum by (namespace, job, route, reason) (
              (versiongate_reshape_failures_total unless versiongate_reshape_failures_total offset 10m)
              or increase(versiongate_reshape_failures_total[10m])
            ) > 0
          labels: { severity: warning }
          annotations:
            summary: "Bodies on {{ $labels.route }} could not be reshaped: {{ $labels.reason }}."
        - alert: VersiongateReloadFailed
          expr: sum by (namespace, job) (increase(versiongate_config_reloads_total{result="failure"}[1h])) > 0
          labels: { severity: warning }
          annotations:
            summary: A config update was rejected. The last good one serves on, but new pods cannot start.
        - alert: VersiongateTrafficNearSunset
          expr: |
            sum by (namespace, job, version) (increase(versiongate_requests_total[1h])) > 0
            and on (namespace, job, version)
            (versiongate_version_sunset_timestamp_seconds - time()) > 0 < 14 * 86400
          labels: { severity: warning }
          annotations:
            summary: "Version {{ $labels.version }} still has callers, and its sunset is within 14 days."
