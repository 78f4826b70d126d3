# Only tenants on the premium tier reach advanced analytics.
listen: ${LISTEN:-127.0.0.1:8080}
admin:
  listen: ${ADMIN_LISTEN:-127.0.0.1:9464}

upstreams:
  api: ${STABLE_URL:-http://127.0.0.1:4001}

metadata:
  tenant:
    # Any caller can send any header. In production, whatever authenticates callers must set this one.
    from: [header: X-Tenant-Id]
  tier:
    from:
      - table: { file: tenants.csv, key: tenant, column: tier }
    default: standard # for unknown tenants, and callers who name none

context:
  key: [tenant]

flags:
  advanced-analytics:
    rules:
      - when: { tier: premium }
        serve: true

routes: # the first match wins
  - id: advanced-analytics
    match: /analytics/advanced/*
    require: advanced-analytics
  - id: analytics
    match: /analytics/*
