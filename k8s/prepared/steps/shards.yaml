# The second step starts with the first, and its pods wait for the graph.
apiVersion: batch/v1
kind: Job
metadata:
  name: cliqueflow-shards-run # the last word becomes RUN
spec:
  activeDeadlineSeconds: 43200 # the 6 hours of the wait, and 6 more
  completionMode: Indexed
  completions: 16 # must equal --shards
  parallelism: 8
  backoffLimitPerIndex: 4
  ttlSecondsAfterFinished: 604800 # a week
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
        - {name: scratch, emptyDir: {}}
      containers:
        - name: cliqueflow
          image: cliqueflow
          args:
            - run
            - $(OUTPUT)/graphs/$(RUN)
            - --wait=6h
            - --output=$(OUTPUT)/prepared
            - --overwrite
            - --shards=16
            - --scratch=/scratch
          env:
            # All pods of one Job publish once.
            - name: CLIQUEFLOW_JOB_ID
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['batch.kubernetes.io/controller-uid']
          envFrom:
            - configMapRef: {name: cliqueflow-run}
            - secretRef: {name: cliqueflow, optional: true}
          volumeMounts:
            - {name: scratch, mountPath: /scratch}
          resources:
            # A shard needs 150 MB, and 32 bytes for each vertex. More saves it passes.
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "2", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
