# A GraphQL API whose new schema is a separate service. A flag chooses between the two.
listen: ${LISTEN:-127.0.0.1:8080}
admin:
  listen: ${ADMIN_LISTEN:-127.0.0.1:9464}

upstreams:
  legacy: ${LEGACY_URL:-http://127.0.0.1:4001}
  next: ${NEXT_URL:-http://127.0.0.1:4002}

metadata:
  consumer:
    from: [header: X-Consumer-Id]
  clientType:
    from: [header: X-Client-Type]

context:
  key: [consumer] # what targets lists

versions:
  scheme: date
  # The body is read only when the header is absent.
  from: [header: X-API-Version, body: extensions.apiVersion]
  supported: [2023-01-01, 2023-11-01, 2024-04-15]

flags:
  schema:
    variations: [legacy, next] # the first is the default
    targets:
      next: [partner-a, partner-b] # opted in
    rules:
      - id: internal
        when: { clientType: internal }
        serve: next
      - id: recent-version
        when: { apiVersion: { gte: 2023-11-01 } }
        serve: next

routes:
  - id: graphql
    match: /graphql
    upstream: { flag: schema, fallback: legacy }
