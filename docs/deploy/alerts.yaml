# Alert rules for agents that Prometheus scrapes as the job "assent".
groups:
  - name: assent
    rules:
      - alert: AssentViolation
        expr: assent_violations > 0
        labels: {severity: critical}
        annotations:
          summary: A safety promise is broken. Run "assent status" on {{ $labels.instance }}.
      - alert: AssentInconclusive
        expr: assent_verdict{verdict="inconclusive"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot certify. Its status gives the reasons."
      - alert: AssentCertificateIsStuck
        expr: changes(assent_certified_slot[5m]) == 0 and increase(assent_decisions_total[4m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} goes on deciding, and no later slot is certified."
      - alert: AssentMemberStalled
        expr: max without (instance) (assent_member_stalled) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.member }} has stopped deciding while others go on."
      - alert: AssentValidityIsNotChecked
        # Remove this rule if you skip validity, or certify etcd from outside.
        expr: increase(assent_decisions_total[5m]) > 0 and ignoring (kind) assent_checked{kind="validity"} == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has not been checking validity. Its status says why."
      - alert: AssentSlotsExpired
        expr: assent_expired_slots > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} let slots go before they were settled. Raise --retention, and acknowledge them."
      - alert: AssentLittleIsCompared
        expr: sum without (members) (assent_compared_slots{members!="one"}) / sum without (members) (assent_compared_slots) < 0.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "At {{ $labels.instance }}, most slots are known to only one member, and so are compared with nothing."
      - alert: AssentProblem
        expr: assent_problems > 0 or increase(assent_dropped_facts_total[5m]) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refuses a peer, cannot use its journal, or drops facts."
      - alert: AssentAgentDown
        expr: up{job="assent"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is down, so its node is not being compared."
  # These have samples only where Assent reads a stock server, such as etcd.
  - name: assent-servers
    rules:
      - alert: AssentServerIsNotRead
        expr: assent_server_read == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot read {{ $labels.member }}, which is therefore not compared. Its status says why."
      - alert: AssentServerIsBehind
        expr: >-
          assent_server_revision < ignoring (member) group_left () max without (member) (assent_server_revision offset 5m)
          and assent_server_read == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.member }} has not reached the revision that another member had five minutes ago."
      - alert: AssentServerAlarm
        expr: assent_server_alarms > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.member }} has raised an alarm of its own, such as NOSPACE or CORRUPT."
      - alert: AssentWatchFault
        expr: increase(assent_watch_faults_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A watch on {{ $labels.member }} broke its promise ({{ $labels.kind }}). Other clients' watches may have too."
