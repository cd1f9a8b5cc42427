# Scrapes the static pod. Prometheus needs no certificate, which would also let it into etcd.
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: assent
    scheme: https
    # Copies of /etc/kubernetes/pki/etcd/ca.crt and /etc/assent/scrape-token.
    tls_config: {ca_file: etcd-ca.crt}
    authorization: {credentials_file: scrape-token}
    static_configs:
      # The node's name or address, as its peer.crt has it.
      - targets: ["control-plane-1:7071"]
