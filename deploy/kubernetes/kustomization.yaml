apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: qmb
resources:
  - migrate.yaml
  - authority.yaml
  - interlocking.yaml
  - wsm-relay.yaml
  - ngtc.yaml
  - gateway.yaml
  - network.yaml
images:
  - {name: qmb-office, newName: registry.example.com/qmb-office, newTag: 0.1.0}
