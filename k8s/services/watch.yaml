apiVersion: apps/v1
kind: Deployment
metadata:
  name: cliqueflow-watch
spec:
  # One instance may use a state at a time.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: cliqueflow-watch}
  template:
    metadata:
      labels: {app.kubernetes.io/name: cliqueflow-watch}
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
            - $(BROKERS)/edges
            - --output=$(BROKERS)/cliques
            - --state=$(STATE)
          envFrom:
            - configMapRef: {name: cliqueflow-services}
            - secretRef: {name: cliqueflow, optional: true}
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
