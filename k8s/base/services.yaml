apiVersion: v1
kind: Service
metadata:
  name: versiongate
  labels:
    app.kubernetes.io/name: versiongate
spec:
  selector:
    app.kubernetes.io/name: versiongate
  ports:
    - { name: http, port: 80, targetPort: http }
---
# Apart, so that making the other a LoadBalancer does not publish the admin port.
apiVersion: v1
kind: Service
metadata:
  name: versiongate-admin
  labels:
    app.kubernetes.io/name: versiongate
    app.kubernetes.io/component: admin
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: versiongate
  ports:
    - { name: admin, port: 9464, targetPort: admin }
