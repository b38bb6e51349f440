apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: qmb-outward}
spec:
  # This also shuts out whatever the policies below do not let in.
  podSelector: {matchLabels: {app: qmb}}
  policyTypes: [Ingress, Egress]
  egress:
    # Narrow these to the addresses of your PostgreSQL and your broker.
    - ports: [{port: 5432}, {port: 8883}]
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: qmb-gateway}
spec:
  podSelector: {matchLabels: {app: qmb, service: gateway}}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: 8000}]
  egress:
    - to: [{podSelector: {matchLabels: {app: qmb}}}]
      ports: [{port: 8000}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: qmb-services}
spec:
  podSelector:
    matchLabels: {app: qmb}
    matchExpressions: [{key: service, operator: In, values: [authority, interlocking, wsm-relay, ngtc]}]
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {matchLabels: {app: qmb, service: gateway}}
        - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}
      ports: [{port: 8000}]
