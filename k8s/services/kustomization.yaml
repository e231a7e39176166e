# These use the service account of ../base.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [watch.yaml, listen.yaml]
configMapGenerator:
  - name: cliqueflow-services
    literals:
      - BROKERS=kafka://kafka:9092
      - STATE=s3://lake/state
      - ALLOW=s3://lake/graphs
      - CLIQUEFLOW_METRICS_ADDR=:9090
      - CLIQUEFLOW_LOG_FORMAT=json
