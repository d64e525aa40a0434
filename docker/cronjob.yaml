# Retrain every hour, inside one pod. Spark takes as many cores as the pod's limit allows. For a
# cluster, set `master` in the config file.
#
#   kubectl create configmap hierox-config --from-file conf/retrain.toml
#   kubectl create secret generic hierox-s3 --from-env-file FILE     with the AWS_ variables
#   kubectl apply -f docker/cronjob.yaml
apiVersion: batch/v1
kind: CronJob
metadata:
  name: hierox-retrain
spec:
  schedule: "17 * * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2 # a retry goes on from the last checkpoint
      template:
        spec:
          restartPolicy: Never
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
          containers:
            - name: retrain
              image: hierox:0.2.0
              args: [retrain, --config, /etc/hierox/retrain.toml]
              envFrom:
                - secretRef:
                    name: hierox-s3
              resources:
                requests:
                  cpu: "4"
                  memory: 10Gi
                limits:
                  cpu: "4"
                  memory: 10Gi
              securityContext:
                allowPrivilegeEscalation: false
              volumeMounts:
                - name: config
                  mountPath: /etc/hierox
                  readOnly: true
          volumes:
            - name: config
              configMap:
                name: hierox-config
