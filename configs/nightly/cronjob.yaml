# The volume holds nightly.toml, the dated folders and the MLflow store. Build the image from ../cluster/Dockerfile.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: mabc-nightly
spec:
  schedule: "0 1 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 0  # a regression exits 3, and must not be retried until it passes
      template:
        spec:
          restartPolicy: Never
          terminationGracePeriodSeconds: 120
          securityContext: {fsGroup: 100}  # the group of the image's user
          containers:
            - name: study
              image: mabc:0.2.0
              workingDir: /data
              command: [mabc, study, nightly.toml, --nightly, --out, nights, --local]
              resources:
                requests: {cpu: "8", memory: 8Gi}
                limits: {cpu: "8", memory: 8Gi}
              volumeMounts:
                - {name: data, mountPath: /data}
          volumes:
            - name: data
              persistentVolumeClaim: {claimName: mabc-data}
