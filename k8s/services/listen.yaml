apiVersion: apps/v1
kind: Deployment
metadata:
  name: cliqueflow-listen
spec:
  # More replicas than the topic has partitions stay idle.
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: cliqueflow-listen}
  template:
    metadata:
      labels: {app.kubernetes.io/name: cliqueflow-listen}
    spec:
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
            - listen
            - $(BROKERS)/requests
            - --allow=$(ALLOW)
            - --status-topic=results
          envFrom:
            - configMapRef: {name: cliqueflow-services}
            - secretRef: {name: cliqueflow, optional: true}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
          resources:
            requests: {cpu: "2", memory: 4Gi}
            limits: {cpu: "2", memory: 4Gi}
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
