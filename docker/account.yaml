# The service account of the driver, with what it needs to start executors in its own namespace.
#
#   kubectl apply -f docker/account.yaml
apiVersion: v1
kind: ServiceAccount
metadata:
  name: spark
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: hierox-driver
rules:
  - apiGroups: [""]
    resources: [pods, configmaps, services, persistentvolumeclaims]
    verbs: [create, get, list, watch, patch, update, delete, deletecollection]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: hierox-driver
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: hierox-driver
subjects:
  - kind: ServiceAccount
    name: spark
