apiVersion: apps/v1
kind: Deployment
metadata:
  name: versiongate
spec:
  template:
    spec:
      containers:
        - name: versiongate
          env:
            - { name: REDIS_URL, value: "redis://versiongate-redis:6379" }
