apiVersion: apps/v1
kind: Deployment
metadata: {name: qmb-gateway}
spec:
  replicas: 2
  strategy: {rollingUpdate: {maxUnavailable: 0, maxSurge: 1}}
  selector: {matchLabels: {app: qmb, service: gateway}}
  template:
    metadata:
      labels: {app: qmb, service: gateway}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: gateway
          image: qmb-office
          command: [python, -m, qmb_gateway]
          envFrom: [{secretRef: {name: qmb}}]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          env:
            - {name: QMB_HOST, value: 0.0.0.0}
            - {name: QMB_PORT, value: "8000"}
            - {name: QMB_TLS_CERT, value: /tls/tls.crt}
            - {name: QMB_TLS_KEY, value: /tls/tls.key}
          ports: [{name: http, containerPort: 8000}]
          startupProbe: {httpGet: {path: /healthz, port: http, scheme: HTTPS}, periodSeconds: 2, failureThreshold: 30}
          livenessProbe: {httpGet: {path: /healthz, port: http, scheme: HTTPS}, timeoutSeconds: 5}
          # Its /readyz fails when any one territory does, which must not cut off the others.
          readinessProbe: {httpGet: {path: /healthz, port: http, scheme: HTTPS}, timeoutSeconds: 5}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 1Gi}
          volumeMounts:
            - {name: trust, mountPath: /trust, readOnly: true}
            - {name: tls, mountPath: /tls, readOnly: true}
      volumes:
        - {name: trust, configMap: {name: qmb-trust}}
        - {name: tls, secret: {secretName: qmb-api-tls}}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: {app: qmb, service: gateway}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: qmb-gateway}
spec:
  minAvailable: 1
  selector: {matchLabels: {app: qmb, service: gateway}}
---
apiVersion: v1
kind: Service
metadata: {name: qmb}
spec:
  selector: {app: qmb, service: gateway}
  ports: [{name: https, port: 443, targetPort: http}]
