apiVersion: batch/v1
kind: Job
metadata:
  name: cliqueflow-sharded
spec:
  completionMode: Indexed
  completions: 8 # must equal --shards
  parallelism: 8
  backoffLimitPerIndex: 4
  podFailurePolicy:
    rules:
      # The first rule that matches wins. An eviction costs no retry.
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      # Bad usage and bad input: a retry is useless.
      - action: FailJob
        onExitCodes: {containerName: cliqueflow, operator: In, values: [64, 65]}
  template:
    spec:
      restartPolicy: Never
      serviceAccountName: cliqueflow
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: cliqueflow
          image: cliqueflow
          args:
            - run
            - $(INPUT)
            - --output=$(OUTPUT)/sharded
            - --shards=8
          envFrom:
            - configMapRef: {name: cliqueflow-batch}
            - secretRef: {name: cliqueflow, optional: true}
          resources:
            requests: {cpu: "4", memory: 4Gi}
            limits: {cpu: "4", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
