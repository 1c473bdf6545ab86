# KEDA scales the Deployment to the size that qscale advises in a dry run.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: web
  namespace: shop
spec:
  scaleTargetRef:
    name: web
  minReplicaCount: 1
  maxReplicaCount: 50
  # Without advice, go to full size.
  fallback:
    failureThreshold: 3
    replicas: 50
  advanced:
    horizontalPodAutoscalerConfig:
      # qscale has smoothed the size already.
      behavior:
        scaleUp:
          policies: [{ type: Pods, value: 50, periodSeconds: 15 }]
        scaleDown:
          stabilizationWindowSeconds: 0
  triggers:
    - type: prometheus
      metricType: AverageValue
      metadata:
        serverAddress: http://prometheus.monitoring.svc:9090
        # A pod that has failed still takes up a replica.
        query: >-
          max(qscale_desired_servers{controller="web"})
          + max(qscale_servers{controller="web",state="failed"})
        threshold: "1"  # One pod for each server.
        ignoreNullValues: "false"  # By default, no advice would be read as zero.
