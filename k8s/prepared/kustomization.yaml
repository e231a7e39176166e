# One `kubectl apply -k` starts both steps. Give each run a RUN of its own: it names the
# two Jobs and the graph, so that no shard can take an earlier run's graph for this one's.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
components: [steps]
configMapGenerator:
  - name: cliqueflow-run
    literals:
      - RUN=first
      - INPUT=s3://lake/edges
      - OUTPUT=s3://lake/cliques
      - CLIQUEFLOW_LOG_FORMAT=json
