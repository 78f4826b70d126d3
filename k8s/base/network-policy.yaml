apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: versiongate
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: versiongate
  policyTypes: [Ingress]
  ingress:
    - ports:
        - port: http
    # Probes need no rule: a pod's own node can always reach it.
    - ports:
        - port: admin
      from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
