apiVersion: apps/v1
kind: Deployment
metadata: {name: qmb-authority}
spec:
  replicas: 2  # Each is the other's standby.
  strategy: {rollingUpdate: {maxUnavailable: 0, maxSurge: 1}}
  selector: {matchLabels: {app: qmb, service: authority}}
  template:
    metadata:
      labels: {app: qmb, service: authority}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: authority
          image: qmb-office
          command: [python, -m, qmb_authority]
          envFrom: [{secretRef: {name: qmb}}]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          env:
            - {name: QMB_HOST, value: 0.0.0.0}
            - {name: QMB_PORT, value: "8000"}
            - {name: QMB_ADVERTISED_HOST, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
            - {name: SSL_CERT_FILE, value: /trust/ca.crt}
          ports: [{name: http, containerPort: 8000}]
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 30}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 1Gi}
          volumeMounts:
            - {name: trust, mountPath: /trust, readOnly: true}
      volumes:
        - {name: trust, configMap: {name: qmb-trust}}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: {app: qmb, service: authority}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: qmb-authority}
spec:
  minAvailable: 1
  selector: {matchLabels: {app: qmb, service: authority}}
