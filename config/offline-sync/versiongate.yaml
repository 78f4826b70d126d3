# Offline sync is on only for app versions from 3.5.0.
listen: ${LISTEN:-127.0.0.1:8080}
admin:
  listen: ${ADMIN_LISTEN:-127.0.0.1:9464}

upstreams:
  api: ${STABLE_URL:-http://127.0.0.1:4001}

metadata:
  appVersion:
    type: semver # 3.10.0 is later than 3.5.0, 3.5.0-rc.1 is earlier, and garbage counts as missing
    from: [header: X-Client-Version]

flags:
  offline-sync:
    rules:
      - when: { appVersion: { gte: 3.5.0 } }
        serve: true

routes:
  - id: sync
    match: /sync/*
    require: offline-sync # other callers get 404
  - id: app
    match: /*
    forward: [offline-sync] # the service reads it from Versiongate-Flags
