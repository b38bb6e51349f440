apiVersion: batch/v1
kind: Job
metadata: {name: qmb-migrate}
spec:
  # A job cannot be changed, so it makes way for the next release's.
  ttlSecondsAfterFinished: 600
  template:
    metadata:
      labels: {app: qmb, service: migrate}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: migrate
          image: qmb-office
          command: [qmb, migrate]
          envFrom: [{secretRef: {name: qmb}}, {secretRef: {name: qmb-admin}}]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: trust, mountPath: /trust, readOnly: true}
      volumes:
        - {name: trust, configMap: {name: qmb-trust}}
      restartPolicy: OnFailure
