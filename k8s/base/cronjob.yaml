apiVersion: batch/v1
kind: CronJob
metadata:
  name: cliqueflow-nightly
spec:
  schedule: "0 3 * * *"
  timeZone: Etc/UTC
  startingDeadlineSeconds: 21600 # a start that is over 6 hours late is skipped
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      activeDeadlineSeconds: 21600 # 6 hours, for all attempts together
      ttlSecondsAfterFinished: 604800 # a week
      backoffLimit: 4
      podFailurePolicy:
        rules:
          # The first rule that matches wins. An eviction costs no retry.
          - action: Ignore
            onPodConditions: [{type: DisruptionTarget, status: "True"}]
          # After --time-limit the next pod goes on with the table. The deadline ends a job that gets nowhere.
          - action: Ignore
            onExitCodes: {containerName: cliqueflow, operator: In, values: [75]}
          # Bad usage, bad input, and a kill for want of memory: a retry is useless.
          - action: FailJob
            onExitCodes: {containerName: cliqueflow, operator: In, values: [64, 65, 137]}
      template:
        spec:
          restartPolicy: Never
          serviceAccountName: cliqueflow
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            seccompProfile: {type: RuntimeDefault}
          volumes:
            - {name: scratch, emptyDir: {}} # for a graph that does not fit in memory
          containers:
            - name: cliqueflow
              image: cliqueflow
              args:
                - run
                - $(INPUT)
                - --output=$(OUTPUT)/daily
                - --key=day
                - --update
              env:
                # All pods of one Job read the same input files, and publish once.
                - name: CLIQUEFLOW_JOB_ID
                  valueFrom:
                    fieldRef:
                      fieldPath: metadata.labels['batch.kubernetes.io/controller-uid']
              envFrom:
                - configMapRef: {name: cliqueflow-batch}
                - secretRef: {name: cliqueflow, optional: true}
              volumeMounts:
                - {name: scratch, mountPath: /tmp}
              resources:
                requests: {cpu: "4", memory: 4Gi}
                limits: {cpu: "4", memory: 4Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
