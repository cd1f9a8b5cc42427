# Audits a kubeadm cluster's etcd once a day. See ../kubernetes.md: put in the image's version, and apply this.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: assent-audit
  namespace: kube-system
  labels: {app.kubernetes.io/name: assent-audit}
spec:
  schedule: "17 3 * * *"
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 3600
  # A failed job's log is the evidence.
  failedJobsHistoryLimit: 7
  jobTemplate:
    spec:
      activeDeadlineSeconds: 3600
      # An inconclusive audit is tried once more. A violation, or a mistake in the flags, is final.
      backoffLimit: 1
      podFailurePolicy:
        rules:
          - action: FailJob
            onExitCodes: {containerName: assent, operator: In, values: [1, 2]}
      template:
        metadata:
          labels: {app.kubernetes.io/name: assent-audit}
        spec:
          restartPolicy: Never
          hostNetwork: true
          automountServiceAccountToken: false
          enableServiceLinks: false
          nodeSelector: {node-role.kubernetes.io/control-plane: ""}
          tolerations:
            - {key: node-role.kubernetes.io/control-plane, operator: Exists, effect: NoSchedule}
          containers:
            - name: assent
              image: localhost/assent:VERSION
              imagePullPolicy: Never
              args:
                - etcd
                - --audit
                - --cluster
                - --json
                - --endpoints=https://127.0.0.1:2379
                - --cacert=/etc/kubernetes/pki/etcd/ca.crt
                - --cert=/etc/kubernetes/pki/etcd/healthcheck-client.crt
                - --key=/etc/kubernetes/pki/etcd/healthcheck-client.key
              env:
                - {name: GOMEMLIMIT, value: 200MiB}
              resources:
                requests: {cpu: 50m, memory: 128Mi}
                limits: {cpu: 500m, memory: 256Mi}
              securityContext:
                # Only root can read kubeadm's keys. It needs no capability for that, since it owns them.
                runAsUser: 0
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
                seccompProfile: {type: RuntimeDefault}
              volumeMounts:
                - {name: authority, mountPath: /etc/kubernetes/pki/etcd/ca.crt, readOnly: true}
                - {name: certificate, mountPath: /etc/kubernetes/pki/etcd/healthcheck-client.crt, readOnly: true}
                - {name: key, mountPath: /etc/kubernetes/pki/etcd/healthcheck-client.key, readOnly: true}
          # Single files, because their directory also holds the authority's key.
          volumes:
            - {name: authority, hostPath: {type: File, path: /etc/kubernetes/pki/etcd/ca.crt}}
            - {name: certificate, hostPath: {type: File, path: /etc/kubernetes/pki/etcd/healthcheck-client.crt}}
            - {name: key, hostPath: {type: File, path: /etc/kubernetes/pki/etcd/healthcheck-client.key}}
