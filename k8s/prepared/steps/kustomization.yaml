# This is a component, so that it sees the RUN of the kustomization that includes it.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [account.yaml, prepare.yaml, shards.yaml]
replacements:
  - source: {kind: ConfigMap, name: cliqueflow-run, fieldPath: data.RUN}
    targets:
      - select: {kind: Job}
        fieldPaths: [metadata.name]
        options: {delimiter: "-", index: 2}
