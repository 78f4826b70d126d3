# The service has moved from integer ids to UUIDs. Callers before 2.0.0 keep their integers.
listen: ${LISTEN:-127.0.0.1:8080}
admin:
  listen: ${ADMIN_LISTEN:-127.0.0.1:9464}

upstreams:
  api: ${STABLE_URL:-http://127.0.0.1:4001}

versions:
  from: [header: X-API-Version]
  supported: [1.0.0, 2.0.0]
  default: 1.0.0 # for callers who send nothing

resources:
  widget:
    at:
      - { route: GET /widgets, response: data.* }
      # The URL is forwarded as it is. The service keeps each widget's integer as legacy_id
      # and looks a widget up by either id, so an old caller's GET /widgets/7 still works.
      - { route: GET /widgets/:id, response: $ }

changes:
  - since: 2.0.0
    description: Widgets are identified by UUID. The integer moves to legacy_id.
    resource: widget
    ops: # Responses undo these from the bottom up: the UUID goes, then legacy_id becomes id.
      - rename: { from: id, to: legacy_id }
      - add: { field: id }
