# Retrain every hour, inside one pod. Spark takes as many cores as the pod's limit allows. For a
# cluster, set `master` in the config file.
#
#   kubectl create configmap hierox-config --from-file conf/retrain.toml
#   kubectl create secret generic hierox-s3 --from-env-file s3.env
#   kubectl apply -f docker/account.yaml -f docker/cronjob.yaml
#
# s3.env sets AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.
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
      # A run that hangs would forbid all later ones. After one that is cut off, the next resumes.
      activeDeadlineSeconds: 21600
      template:
        spec:
          restartPolicy: Never
          serviceAccountName: spark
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
