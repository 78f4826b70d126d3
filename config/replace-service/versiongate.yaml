# The old service still answers every caller, and its successor gets copies. One operation is missing
# from the change below, on purpose: docs/how-to/replace-a-service.md finds it.
listen: ${LISTEN:-127.0.0.1:8080}
admin:
  listen: ${ADMIN_LISTEN:-127.0.0.1:9464}
state:
  dir: ${STATE_DIR:-.versiongate}

upstreams:
  old:
    url: ${STABLE_URL:-http://127.0.0.1:4001}
    speaks: 1.0.0
  next: ${CANARY_URL:-http://127.0.0.1:4002}

versions:
  from: [header: X-API-Version]
  supported: [1.0.0, 2.0.0]
  default: 1.0.0

routes:
  - id: products
    match: /products
    upstream: old
    compare: { with: next, sample: 100% }

resources:
  product:
    at: [{ route: GET /products, response: data.* }]

changes:
  - since: 2.0.0
    description: name is now title, and price is in cents.
    resource: product
    ops:
      - rename: { from: name, to: title }
