listen: ${LISTEN:-0.0.0.0:8080}
admin:
  # The kubelet and Prometheus come from outside the pod. The NetworkPolicy keeps other pods out.
  listen: ${ADMIN_LISTEN:-0.0.0.0:9464}
state:
  redis: ${REDIS_URL}
  # A pod that has not read Redis does not know which flags are switched off, so it must get no traffic.
  wait: forever
# The timeout counts from the end of the delay. Keep terminationGracePeriodSeconds above their sum.
shutdown: { delay: 5s, timeout: 25s }
upstreams:
  api: ${API_URL}
