apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: versiongate-redis
spec:
  serviceName: versiongate-redis
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: versiongate-redis
  template:
    metadata:
      labels:
        app.kubernetes.io/name: versiongate-redis
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: redis
          image: redis:7.2-alpine
          args:
            - redis-server
            - --dir
            - "/data"
            - --appendonly
            - "yes"
            # Gateways write a batch every few seconds, so a sync for each write costs little.
            - --appendfsync
            - "always"
            # Half the limit, which leaves room for the fork that rewrites the log.
            - --maxmemory
            - "768mb"
            - --maxmemory-policy
            - "noeviction"
          ports:
            - { name: redis, containerPort: 6379 }
          readinessProbe:
            tcpSocket: { port: redis }
            periodSeconds: 2
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { memory: 1536Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: data, mountPath: /data }
  volumeClaimTemplates:
    - apiVersion: v1
      kind: PersistentVolumeClaim
      metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 5Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: versiongate-redis
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: versiongate-redis
  ports:
    - { name: redis, port: 6379, targetPort: redis }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: versiongate-redis
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: versiongate-redis
  policyTypes: [Ingress]
  ingress:
    - ports:
        - port: redis
      from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: versiongate
