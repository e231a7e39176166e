# Each pod keeps a share of the keys. Keep replicas equal to the N of --shard, and never
# scale it: docs/watch.md says how to change that number.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: cliqueflow-watch-shards
spec:
  replicas: 4
  # No shard waits for another to be ready.
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: cliqueflow-watch-shards}
  template:
    metadata:
      labels: {app.kubernetes.io/name: cliqueflow-watch-shards}
    spec:
      serviceAccountName: cliqueflow
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: cliqueflow
          image: cliqueflow
          args:
            - watch
            - $(BROKERS)/keyed-edges
            - --output=$(BROKERS)/keyed-cliques
            - --state=$(STATE)
            - --key=$(KEY)
            - --shard=$(POD_INDEX)/4
            - --memory=$(MEMORY_LIMIT)
          env:
            - name: POD_INDEX
              valueFrom:
                fieldRef: {fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']"}
            # A pod that outgrows it then stops and says what it needs, and is not killed.
            - name: MEMORY_LIMIT
              valueFrom:
                resourceFieldRef: {resource: limits.memory}
          envFrom:
            - configMapRef: {name: cliqueflow-watch-shards}
            - secretRef: {name: cliqueflow, optional: true}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {cpu: "1", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          ports: [{name: metrics, containerPort: 9090}]
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            timeoutSeconds: 5
