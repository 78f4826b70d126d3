# The changes of `npm run bench:bodies`. Each endpoint has its own.
listen: ${LISTEN:-127.0.0.1:8080}
admin:
  listen: ${ADMIN_LISTEN:-127.0.0.1:9464}
state:
  dir: ${STATE_DIR:-.versiongate}

upstreams:
  stable: ${STABLE_URL:-http://127.0.0.1:4001}

versions:
  from: [header: X-API-Version]
  default: "1"
  supported: ["1", "2"]

links: [data.*.url]

resources:
  seven:
    where: { id: 7 }
  item:
    at: [{ route: POST /hook, request: data.* }, { route: POST /part, request: card }]

silence:
  - {
      warning: data-loss,
      at: "changes[0].ops[0].values",
      reason: A map that merges values reads the whole list.,
    }

changes:
  - since: "2"
    description: Works on the whole list, and on each item.
    route: POST /operations
    ops:
      - values: { field: data.*, map: { a: c, b: c } }
      - append: { field: data, value: 0 }
        when: { data: { type: list } }
      - add: { field: data.*.n, default: 1 }
      - rename: { from: data.*.n, to: data.*.m }
        when: { data.*.id: 7 }
  - since: "2"
    description: Works at any depth.
    resource: seven
    ops:
      - rename: { from: a, to: b }
  - since: "2"
    description: Gives the links something to map.
    ops:
      - moved: { from: /old/*, to: /new/* }
  - since: "2"
    description: Works on each record.
    route: POST /records
    ops:
      - add: { field: n, default: 1 }
  - since: "2"
    description: Works on each field of a form.
    route: POST /form
    ops:
      - values: { field: e.*, map: { y: z } }
      - rename: { from: e, to: f }
      - rename: { from: "*.b.c", to: "*.b.d" }
      - add: { field: n, default: 1 }
  - since: "2"
    description: Edits the rest of a form on which a hook runs.
    route: POST /part
    ops:
      - rename: { from: "*.b.c", to: "*.b.d" }
  - since: "2"
    description: Calls a hook on each item.
    resource: item
    ops:
      - code: { file: bodies-hook.mjs, timeout: 60s }
  - since: "2"
    description: Calls a hook on the whole body.
    route: POST /whole
    ops:
      - code: { file: bodies-hook.mjs, timeout: 60s }
