# Settings for "assent agent", "assent status" and "assent acknowledge".
id: a
cluster: orders
listen: :7070
peers:
  a: a.example:7070
  b: b.example:7070
  c: c.example:7070
api: 127.0.0.1:7071
data-dir: /var/lib/assent
tls-cert: /etc/assent/agent.pem
tls-key: /etc/assent/agent.key
tls-ca: /etc/assent/ca.pem
log-format: json
# Only in a cluster whose agents have heard of every proposal from the start:
# validity-from: 0
