apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [account.yaml, job.yaml, sharded-job.yaml, cronjob.yaml]
configMapGenerator:
  - name: cliqueflow-batch
    literals:
      - INPUT=s3://lake/edges
      - OUTPUT=s3://lake/cliques
      - CLIQUEFLOW_LOG_FORMAT=json
