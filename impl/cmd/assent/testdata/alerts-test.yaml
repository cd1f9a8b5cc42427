rule_files: [../../../../docs/deploy/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'assent_violations{instance="a"}', values: 0 0 1}
      - {series: 'assent_certified_slot{instance="idle"}', values: 7x20}
      - {series: 'assent_decisions_total{instance="idle"}', values: 7x20}
      - {series: 'assent_certified_slot{instance="healthy"}', values: 7+5x20}
      - {series: 'assent_decisions_total{instance="healthy"}', values: 7+5x20}
      - {series: 'assent_validity_from_slot{instance="healthy"}', values: 0x20}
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
      - eval_time: 18m
        alertname: AssentValidityIsNotChecked
        exp_alerts:
          - exp_labels: {severity: warning, instance: stuck}
            exp_annotations: {summary: stuck has not armed its check of validity.}
