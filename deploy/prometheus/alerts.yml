# docs/reference/metrics.md says what to do about each.
groups:
  - name: pillan
    rules:
      - alert: PillanWebDown
        expr: up{job="pillan"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The web role does not answer."
      - alert: PillanDatabaseDown
        expr: pillan_database_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The database cannot be read, so nothing is judged."
      - alert: PillanStorageFault
        expr: pillan_storage_fault == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.part }} cannot be written."
      - alert: PillanDutyUnheld
        expr: pillan_duty_held == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No worker does {{ $labels.duty }} for {{ $labels.subject }}."
      - alert: PillanWorkerFrozen
        expr: pillan_worker_silent_seconds > 30
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Worker {{ $labels.worker }} is frozen and has kept its locks."
      - alert: PillanSettingsDiffer
        expr: pillan_settings_versions > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The workers have different settings."
      - alert: PillanFeedDown
        expr: pillan_feed_connected == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Ingest is not running, or cannot reach a SeedLink server."
      - alert: PillanDetectionLags
        expr: pillan_detection_lag_seconds > 600
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Detection at {{ $labels.volcano }} is not running, or cannot keep up."
      - alert: PillanHealthAlert
        expr: pillan_health_alert == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.volcano }} has an open {{ $labels.rule }} alert."
      - alert: PillanMessagesWait
        expr: pillan_outbox_messages{state="pending"} > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "A receiver does not accept its messages."
      - alert: PillanDiskFilling
        expr: pillan_archive_free_bytes < 5e9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The archive's disk is filling."
