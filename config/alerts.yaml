# Prometheus alert rules. Scrape the gateway under a job whose name holds "lear-gateway".
groups:
  - name: lear-gateway
    rules:
      - alert: LearGatewayDown
        expr: up{job=~".*lear-gateway.*"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The replica {{ $labels.instance }} cannot be scraped.

      - alert: LearGatewayUnready
        expr: sum by (job, instance) (rate(lear_request_duration_seconds_count{route="/readyz", status="503"}[2m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The replica {{ $labels.instance }} is not ready; its /readyz says what it lacks.

      - alert: LearGatewayErrors
        expr: |
          sum by (job) (rate(lear_request_duration_seconds_count{route=~"/(oidc|oid4vp|login|token).*", status=~"5.."}[5m]))
            / sum by (job) (rate(lear_request_duration_seconds_count{route=~"/(oidc|oid4vp|login|token).*"}[5m])) > 0.02
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Over 2% of requests fail. Look at the store first.

      - alert: LearGatewaySlow
        expr: |
          histogram_quantile(0.95, sum by (job, le) (
            rate(lear_request_duration_seconds_bucket{route=~"/oid4vp/auth-response.*|/oidc/token"}[10m]))) > 2
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Wallets and apps wait over two seconds. A status or revocation server may be slow.

      - alert: LearGatewayRateLimiting
        expr: sum by (job) (rate(lear_request_duration_seconds_count{status="429"}[5m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Requests are throttled. It is a flood, or a proxy that is missing from trustedProxies.

      - alert: LearGateUnavailable
        expr: sum by (job) (rate(lear_gate_decisions_total{decision="unavailable"}[2m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The gate cannot check sessions, so API requests are refused.

      - alert: LearLoginsUncheckable
        expr: |
          sum by (job, reason) (increase(lear_logins_total{reason=~"revocation_unavailable|status_unavailable"}[15m])) > 2
        labels: { severity: warning }
        annotations:
          summary: Logins are refused with {{ $labels.reason }}. The log names the host that does not answer.

      - alert: LearLoginsRefused
        expr: |
          sum by (job) (increase(lear_logins_total{outcome="refused"}[30m])) > 20
            and sum by (job) (rate(lear_logins_total{outcome="refused"}[30m])) / sum by (job) (rate(lear_logins_total[30m])) > 0.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Most logins are refused. Look at lear_logins_total by reason.

      - alert: LearRevalidationLate
        expr: max by (job) (lear_revalidation_lag_seconds > lear_revalidation_interval_seconds)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Status sources are polled {{ $value | humanizeDuration }} late, so idle sessions end late. The log says where.

      - alert: LearListDamaged
        expr: max by (job, list) (lear_list_faults) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The list of {{ $labels.list }} cannot be read, so changes to it do not count. The log says why.

      - alert: LearTrustedListUnusable
        expr: max by (job, territory, state) (lear_trusted_list_state{state=~"stale|refused|missing"}) == 1
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: The trusted list of {{ $labels.territory }} is {{ $labels.state }}, so its certificates are refused.

      - alert: LearTrustedListExpiring
        expr: min by (job, territory) (lear_trusted_list_next_update_timestamp_seconds) - time() < 3 * 86400 > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: The trusted list of {{ $labels.territory }} goes stale within three days.
