# A Job cannot be changed, so this is a template for one. Start it with
#   kubectl create job cliqueflow-sharded --from=cronjob/cliqueflow-sharded
apiVersion: batch/v1
kind: CronJob
metadata:
  name: cliqueflow-sharded
spec:
  suspend: true
  schedule: "@yearly" # required, and unused while suspended
  jobTemplate:
    spec:
      activeDeadlineSeconds: 21600 # 6 hours, for all attempts together
      ttlSecondsAfterFinished: 604800 # a week
      completionMode: Indexed
      completions: 8 # must equal --shards
      parallelism: 8
      backoffLimitPerIndex: 4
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
                - --output=$(OUTPUT)/sharded
                - --overwrite
                - --shards=8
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
