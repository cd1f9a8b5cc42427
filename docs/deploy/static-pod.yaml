# Certifies a kubeadm cluster's etcd for as long as it runs. See ../kubernetes.md: make the two
# tokens, put in the image's version, and save this in /etc/kubernetes/manifests on a control-plane node.
apiVersion: v1
kind: Pod
metadata:
  name: assent
  namespace: kube-system
  labels: {app.kubernetes.io/name: assent}
spec:
  hostNetwork: true
  automountServiceAccountToken: false
  enableServiceLinks: false
  containers:
    - name: assent
      image: localhost/assent:VERSION
      imagePullPolicy: Never
      args:
        - etcd
        - --endpoints=https://127.0.0.1:2379
        - --cluster
        - --cacert=/etc/kubernetes/pki/etcd/ca.crt
        # This certificate is good for both clients and servers, so it also serves the API.
        - --cert=/etc/kubernetes/pki/etcd/peer.crt
        - --key=/etc/kubernetes/pki/etcd/peer.key
        - --serve=:7071
        - --api-token-file=/etc/assent/api-token
        - --scrape-token-file=/etc/assent/scrape-token
      env:
        - {name: GOMEMLIMIT, value: 200MiB}
        # These let "assent status" and "assent acknowledge" run in the container with no flags.
        - {name: ASSENT_API, value: "https://127.0.0.1:7071"}
        - {name: ASSENT_TLS_CA, value: /etc/kubernetes/pki/etcd/ca.crt}
        - {name: ASSENT_API_TOKEN_FILE, value: /etc/assent/api-token}
      ports:
        - {name: https, containerPort: 7071}
      resources:
        requests: {cpu: 50m, memory: 128Mi}
        limits: {cpu: 500m, memory: 256Mi}
      # /healthz says nothing of the verdict, so a violation restarts nothing.
      livenessProbe:
        httpGet: {scheme: HTTPS, host: 127.0.0.1, port: 7071, path: /healthz}
        initialDelaySeconds: 10
        timeoutSeconds: 5
        failureThreshold: 6
      readinessProbe:
        httpGet: {scheme: HTTPS, host: 127.0.0.1, port: 7071, path: /healthz}
        timeoutSeconds: 5
      securityContext:
        # Only root can read kubeadm's keys. It needs no capability for that, since it owns them.
        runAsUser: 0
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: {drop: [ALL]}
        seccompProfile: {type: RuntimeDefault}
      volumeMounts:
        - {name: authority, mountPath: /etc/kubernetes/pki/etcd/ca.crt, readOnly: true}
        - {name: certificate, mountPath: /etc/kubernetes/pki/etcd/peer.crt, readOnly: true}
        - {name: key, mountPath: /etc/kubernetes/pki/etcd/peer.key, readOnly: true}
        - {name: api-token, mountPath: /etc/assent/api-token, readOnly: true}
        - {name: scrape-token, mountPath: /etc/assent/scrape-token, readOnly: true}
  # Single files, because their directory also holds the authority's key.
  volumes:
    - {name: authority, hostPath: {type: File, path: /etc/kubernetes/pki/etcd/ca.crt}}
    - {name: certificate, hostPath: {type: File, path: /etc/kubernetes/pki/etcd/peer.crt}}
    - {name: key, hostPath: {type: File, path: /etc/kubernetes/pki/etcd/peer.key}}
    - {name: api-token, hostPath: {type: File, path: /etc/assent/api-token}}
    - {name: scrape-token, hostPath: {type: File, path: /etc/assent/scrape-token}}
