apiVersion: apps/v1
kind: Deployment
metadata:
  name: tourq-web
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: tourq, app.kubernetes.io/component: web}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tourq, app.kubernetes.io/component: web}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001}
      containers:
        - name: web
          image: tourq
          args: [web, --host, 0.0.0.0, --port, "8000", --allow-host, tourq]
          envFrom:
            - secretRef: {name: tourq}
          securityContext: {readOnlyRootFilesystem: true, allowPrivilegeEscalation: false}
          resources:
            requests: {cpu: 250m, memory: 1Gi}
          env:
            - {name: MPLCONFIGDIR, value: /tmp/matplotlib}
          ports:
            - {name: http, containerPort: 8000}
          readinessProbe:
            httpGet: {path: /healthz, port: 8000}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: tourq
spec:
  selector: {app.kubernetes.io/name: tourq, app.kubernetes.io/component: web}
  ports:
    - {name: http, port: 80, targetPort: http}
