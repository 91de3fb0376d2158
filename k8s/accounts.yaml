# Give these your cloud's roles for the store. Without a named account, KubeRay runs an autoscaling head under one of
# its own making, which has no such role. It adds the autoscaler's rights to these by itself.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: plumetrace-build  # Lists, reads and writes.
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: plumetrace-serve  # Lists and reads. To watch buildings, it also writes and deletes.
