apiVersion: apps/v1
kind: Deployment
metadata:
  name: tourq-worker
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: tourq, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tourq, app.kubernetes.io/component: worker}
    spec:
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, fsGroup: 10001}
      containers:
        - name: worker
          image: tourq
          args: [worker, --concurrency, "4"]
          envFrom:
            - secretRef: {name: tourq}
          securityContext: {readOnlyRootFilesystem: true, allowPrivilegeEscalation: false}
          resources:
            requests: {cpu: "4", memory: 4Gi}
          readinessProbe:
            exec:
              command: [tourq, workers, --require, worker]
            periodSeconds: 30
            timeoutSeconds: 10
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
            - {name: instances, mountPath: /home/tourq/.cache/tourq/instances}
      volumes:
        - {name: scratch, emptyDir: {}}
        - {name: instances, emptyDir: {}}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: tourq-worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: tourq-worker}
  minReplicas: 1
  maxReplicas: 16
  # The metric that asks for the most pods wins. Each target is the number of slots in a pod.
  metrics:
    - type: External
      external:
        metric: {name: tourq_waiting_tasks}
        target: {type: AverageValue, averageValue: "4"}
    # This one keeps the busy workers when no task is waiting.
    - type: External
      external:
        metric:
          name: tourq_tasks
          selector:
            matchLabels: {status: running}
        target: {type: AverageValue, averageValue: "4"}
    # And this one keeps the slots of a job that has reserved more than it uses just now.
    - type: External
      external:
        metric: {name: tourq_reserved_slots}
        target: {type: AverageValue, averageValue: "4"}
  behavior:
    scaleDown: {stabilizationWindowSeconds: 300}
