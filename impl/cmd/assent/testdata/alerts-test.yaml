rule_files: [../../../../docs/deploy/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'assent_violations{instance="a"}', values: 0 0 1}
      - {series: 'assent_certified_slot{instance="idle"}', values: 7x20}
      - {series: 'assent_decisions_total{instance="idle"}', values: 7x20}
      - {series: 'assent_certified_slot{instance="healthy"}', values: 7+5x20}
      - {series: 'assent_decisions_total{instance="healthy"}', values: 7+5x20}
      - {series: 'assent_checked{instance="healthy",kind="validity"}', values: 0 0 1x18}
      - {series: 'assent_checked{instance="healthy",kind="predicate"}', values: 0x20}
      - {series: 'assent_checked{instance="idle",kind="validity"}', values: 0x20}
      - {series: 'assent_checked{instance="stuck",kind="validity"}', values: 0x20}
      - {series: 'assent_certified_slot{instance="stuck"}', values: 7x20}
      - {series: 'assent_decisions_total{instance="stuck"}', values: 7+5x20}
    alert_rule_test:
      - {eval_time: 1m, alertname: AssentViolation, exp_alerts: []}
      - eval_time: 2m
        alertname: AssentViolation
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: A safety promise is broken. Run "assent status" on a.}
      - eval_time: 18m
        alertname: AssentCertificateIsStuck
        exp_alerts:
          - exp_labels: {severity: warning, instance: stuck}
            exp_annotations: {summary: "stuck goes on deciding, and no later slot is certified."}
      - {eval_time: 10m, alertname: AssentValidityIsNotChecked, exp_alerts: []}
      - eval_time: 18m
        alertname: AssentValidityIsNotChecked
        exp_alerts:
          - exp_labels: {severity: warning, instance: stuck}
            exp_annotations: {summary: stuck has not been checking validity. Its status says why.}
  - interval: 1m
    input_series:
      - {series: 'assent_expired_slots{instance="a"}', values: 0 40 40 0}
      - {series: 'assent_compared_slots{instance="empty",members="all"}', values: 0x20}
      - {series: 'assent_compared_slots{instance="empty",members="one"}', values: 0x20}
      - {series: 'assent_compared_slots{instance="one-away",members="all"}', values: 1x20}
      - {series: 'assent_compared_slots{instance="one-away",members="some"}', values: 900x20}
      - {series: 'assent_compared_slots{instance="one-away",members="one"}', values: 99x20}
      - {series: 'assent_compared_slots{instance="apart",members="all"}', values: 1x20}
      - {series: 'assent_compared_slots{instance="apart",members="some"}', values: 0x20}
      - {series: 'assent_compared_slots{instance="apart",members="one"}', values: 1000x20}
    alert_rule_test:
      - {eval_time: 0m, alertname: AssentSlotsExpired, exp_alerts: []}
      - eval_time: 2m
        alertname: AssentSlotsExpired
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a let slots go before they were settled. Raise --retention, and acknowledge them."}
      - {eval_time: 3m, alertname: AssentSlotsExpired, exp_alerts: []}
      - {eval_time: 10m, alertname: AssentLittleIsCompared, exp_alerts: []}
      - eval_time: 18m
        alertname: AssentLittleIsCompared
        exp_alerts:
          - exp_labels: {severity: warning, instance: apart}
            exp_annotations: {summary: "At apart, most slots are known to only one member, and so are compared with nothing."}
  - interval: 1m
    input_series:
      - {series: 'assent_server_read{instance="a",member="healthy"}', values: 1 0 0 1x17}
      - {series: 'assent_server_read{instance="a",member="down"}', values: 0x20}
      - {series: 'assent_server_read{instance="a",member="stuck"}', values: 1x20}
      - {series: 'assent_server_revision{instance="a",member="healthy"}', values: 7+5x20}
      - {series: 'assent_server_revision{instance="a",member="down"}', values: 7x20}
      - {series: 'assent_server_revision{instance="a",member="stuck"}', values: 7x20}
      - {series: 'assent_server_alarms{instance="a",member="healthy"}', values: 0x20}
      - {series: 'assent_server_alarms{instance="a",member="stuck"}', values: 1x20}
      - {series: 'assent_watch_faults_total{instance="a",member="healthy",kind="skipped"}', values: 0x20}
      - {series: 'assent_watch_faults_total{instance="a",member="stuck",kind="skipped"}', values: 0 0 1x18}
    alert_rule_test:
      - eval_time: 6m
        alertname: AssentServerIsNotRead
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, member: down}
            exp_annotations: {summary: "a cannot read down, which is therefore not compared. Its status says why."}
      - eval_time: 18m
        alertname: AssentServerIsBehind
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, member: stuck}
            exp_annotations: {summary: stuck has not reached the revision that another member had five minutes ago.}
      - eval_time: 1m
        alertname: AssentServerAlarm
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, member: stuck}
            exp_annotations: {summary: "stuck has raised an alarm of its own, such as NOSPACE or CORRUPT."}
      - eval_time: 3m
        alertname: AssentWatchFault
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, member: stuck, kind: skipped}
            exp_annotations: {summary: "A watch on stuck broke its promise (skipped). Other clients' watches may have too."}
      - {eval_time: 19m, alertname: AssentWatchFault, exp_alerts: []}
