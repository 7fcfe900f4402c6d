apiVersion: apps/v1
kind: Deployment
metadata:
  name: tourq-scheduler
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: tourq, app.kubernetes.io/component: scheduler}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tourq, app.kubernetes.io/component: scheduler}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001}
      containers:
        - name: scheduler
          image: tourq
          args: [scheduler]
          envFrom:
            - secretRef: {name: tourq}
          securityContext: {readOnlyRootFilesystem: true, allowPrivilegeEscalation: false}
          resources:
            requests: {cpu: "1", memory: 512Mi}
          readinessProbe:
            exec:
              command: [tourq, workers, --require, scheduler]
            periodSeconds: 30
            timeoutSeconds: 10
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: scratch, emptyDir: {}}
