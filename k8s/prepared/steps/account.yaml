# Annotate it with a cloud role, or put keys in the Secret named cliqueflow.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: cliqueflow
automountServiceAccountToken: false
