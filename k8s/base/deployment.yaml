apiVersion: apps/v1
kind: Deployment
metadata:
  name: versiongate
  labels:
    app.kubernetes.io/name: versiongate
spec:
  # No replicas: the autoscaler owns the count, and each apply would reset it.
  selector:
    matchLabels:
      app.kubernetes.io/name: versiongate
  minReadySeconds: 5
  strategy:
    type: RollingUpdate
    rollingUpdate: { maxUnavailable: 0, maxSurge: 25% }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: versiongate
    spec:
      # shutdown.delay, shutdown.timeout, and 10 s to flush the state.
      terminationGracePeriodSeconds: 40
      automountServiceAccountToken: false
      # A Service's variables, like API_PORT, could be mistaken for the config's.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: versiongate
      containers:
        - name: versiongate
          image: versiongate:0.2.0
          args: [serve, --config, /etc/versiongate/versiongate.yaml]
          env:
            - { name: API_URL, value: "http://api" }
            - { name: STATE_DIR, value: /var/lib/versiongate }
          ports:
            - { name: http, containerPort: 8080 }
            - { name: admin, containerPort: 9464 }
          startupProbe:
            httpGet: { path: /healthz, port: admin }
            periodSeconds: 1
            failureThreshold: 60
          readinessProbe:
            httpGet: { path: /readyz, port: admin }
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: { path: /healthz, port: admin }
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            requests: { cpu: 500m, memory: 256Mi }
            # No CPU limit: throttling adds latency. Memory must stay well above the config's limits.memory.
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            # The whole directory: a file mounted by subPath is never updated.
            - { name: config, mountPath: /etc/versiongate, readOnly: true }
            - { name: state, mountPath: /var/lib/versiongate }
      volumes:
        - name: config
          configMap: { name: versiongate }
        - name: state
          emptyDir: { sizeLimit: 1Gi }
