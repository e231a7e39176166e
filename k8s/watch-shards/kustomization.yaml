# This uses the service account of ../base.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [statefulset.yaml]
configMapGenerator:
  - name: cliqueflow-watch-shards
    literals:
      - BROKERS=kafka://kafka:9092
      - STATE=s3://lake/state-of-4
      - KEY=tenant
      - CLIQUEFLOW_METRICS_ADDR=:9090
      - CLIQUEFLOW_LOG_FORMAT=json
