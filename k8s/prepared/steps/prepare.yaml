# The first step reads, numbers and orders the edges, within the memory limit.
apiVersion: batch/v1
kind: Job
metadata:
  name: cliqueflow-prepare-run # the last word becomes RUN
spec:
  activeDeadlineSeconds: 21600 # 6 hours, for all attempts together
  backoffLimit: 4
  ttlSecondsAfterFinished: 604800 # a week
  podFailurePolicy:
    rules:
      # The first rule that matches wins. An eviction costs no retry.
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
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
            - prepare
            - $(INPUT)
            - --output=$(OUTPUT)/graphs/$(RUN)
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
            # These do for a billion edges among 50 million vertices.
            requests: {cpu: "2", memory: 4Gi, ephemeral-storage: 20Gi}
            limits: {cpu: "2", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
