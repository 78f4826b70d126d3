# A new prompt is rolled out, and rolled back because it makes the model's answers much longer.
listen: ${LISTEN:-127.0.0.1:8080}
admin:
  listen: ${ADMIN_LISTEN:-127.0.0.1:9464}
state:
  dir: ${STATE_DIR:-.versiongate} # remembers the rollback: delete it to start over

upstreams:
  provider: ${STABLE_URL:-http://127.0.0.1:4001}

metadata:
  user: { from: [header: X-User-Id] }
  plan: { from: [header: X-Plan], default: free }
context:
  key: [user]

flags:
  assistant:
    variations:
      brief:
        model: { name: small-1 }
        messages: [{ role: system, content: "Help a {{ldctx.plan}} customer. Be brief." }]
      wordy:
        model: { name: small-1 }
        messages: [{ role: system, content: "Help a {{ldctx.plan}} customer. Explain every step in detail." }]
    default:
      rollout:
        from: brief
        to: wordy
        steps: [25, 50, 100]
        every: 1m
        guard:
          metrics: { output-tokens: 20% } # answers may grow by a fifth, and no more

routes:
  - match: POST /v1/chat/completions
    model: { flag: assistant, api: openai-chat }
