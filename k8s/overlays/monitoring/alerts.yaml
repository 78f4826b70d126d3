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
          expr: max by (namespace, job, subject) (versiongate_degraded{kind="reload-rejected"})
          for: 1m
          labels: { severity: warning }
          annotations:
            summary: "A config update was rejected. The last good one serves on, but new pods cannot start."
        - alert: VersiongateTrafficNearSunset
          expr: |
            sum by (namespace, job, version) (increase(versiongate_requests_total[1h])) > 0
            and on (namespace, job, version)
            (versiongate_version_sunset_timestamp_seconds - time()) > 0 < 14 * 86400
          labels: { severity: warning }
          annotations:
            summary: "Version {{ $labels.version }} still has callers, and its sunset is within 14 days."
        - alert: VersiongateRolledBack
          expr: max by (namespace, job, subject) (versiongate_degraded{kind="rollout-rolled-back"})
          labels: { severity: warning }
          annotations:
            summary: "The rollout of {{ $labels.subject }} was rolled back."
        - alert: VersiongateRolloutHolding
          expr: max by (namespace, job, subject) (versiongate_degraded{kind="rollout-holding"})
          for: 1h
          labels: { severity: warning }
          annotations:
            summary: "The rollout of {{ $labels.subject }} has not taken its due step for an hour."
        - alert: VersiongateOverridesAtRisk
          expr: max by (namespace, job, kind, subject) (versiongate_degraded{kind=~"store-unread|store-corrupt|rollback-unsaved"})
          for: 1m
          labels: { severity: critical }
          annotations:
            summary: "A switch-off or a rollback may not be in force on every pod: {{ $labels.kind }} {{ $labels.subject }}"
        - alert: VersiongateStoreDown
          expr: max by (namespace, job, subject) (versiongate_degraded{kind="store-down"})
          for: 5m
          labels: { severity: critical }
          annotations:
            summary: "The state store cannot be used, so no flag can be switched off."
        - alert: VersiongateConfigNotApplied
          expr: max by (namespace, job, kind, subject) (versiongate_degraded{kind=~"override-conflict|restart-needed"})
          for: 15m
          labels: { severity: warning }
          annotations:
            summary: "What the config says of {{ $labels.subject }} is not in effect: {{ $labels.kind }}."
        # Only while requests fail: an upstream that gets none, like a canary after a rollback, harms nobody.
        - alert: VersiongateUpstreamDown
          expr: |
            max by (namespace, job, subject) (versiongate_degraded{kind="upstream-down"})
            and on (namespace, job, subject)
            label_replace(increase(versiongate_upstream_errors_total[2m]) > 0, "subject", "$1", "upstream", "(.*)")
          for: 3m
          labels: { severity: critical }
          annotations:
            summary: "No address of the upstream {{ $labels.subject }} answers."
        - alert: VersiongateUpstreamDegraded
          expr: max by (namespace, job, kind, subject) (versiongate_degraded{kind=~"upstream-ejected|upstream-lookup-failing"})
          for: 15m
          labels: { severity: warning }
          annotations:
            summary: "{{ $labels.subject }} is partly out of reach: {{ $labels.kind }}."
        - alert: VersiongateKeysStale
          expr: max by (namespace, job, kind, subject) (versiongate_degraded{kind=~"jwks-missing|jwks-stale"})
          for: 10m
          labels: { severity: warning }
          annotations:
            summary: "The keys at the JWKS URL are stale or missing."
        - alert: VersiongateWebhookFailing
          expr: max by (namespace, job, subject) (versiongate_degraded{kind="webhook-failing"})
          labels: { severity: warning }
          annotations:
            summary: "The last event for the webhook at {{ $labels.subject }} was not delivered."
        - alert: VersiongateRequestsFailing
          expr: max by (namespace, job, subject) (versiongate_degraded{kind="requests-failing"})
          for: 10m
          labels: { severity: warning }
          annotations:
            summary: "The gateway keeps failing requests on the route {{ $labels.subject }}."
