# Drafted from v1.yaml and v2.yaml.
# Every operation is a guess, under a comment with its evidence. Doubtful ones are commented out.
# Read them all: equal shapes do not prove equal meaning.

listen: ${LISTEN:-127.0.0.1:8080} # 0.0.0.0:8080 takes traffic from other machines
admin:
  listen: ${ADMIN_LISTEN:-127.0.0.1:9464}
upstreams:
  api: ${UPSTREAM_URL:-http://127.0.0.1:3000} # your service, which speaks only the newest version

versions:
  from: [header: X-API-Version] # the documents do not say: correct it if callers use another
  supported:
    - version: 1.0.0
      openapi: v1.yaml
    - version: 2.0.0
      openapi: v2.yaml

resources:
  order: { schema: Order }

changes:
  - since: 2.0.0
    description: customer_id is now customer.id. state is now status. In status, "OPEN" is now "open" and "SHIPPED" is now "shipped".
    resource: order
    ops:
      # Evidence: one is the id of the object that the other names.
      - rename: { from: customer_id, to: customer.id }
      # Evidence: they have the same type and description.
      - rename: { from: state, to: status }
      # Evidence: the values differ only in case or punctuation.
      - values: { field: status, map: { OPEN: open, SHIPPED: shipped } }

# Nothing is left to do: "versiongate verify" finds no break in this draft.
