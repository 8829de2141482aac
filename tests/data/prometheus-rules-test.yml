# For `promtool test rules`. The gateway "bad" has each fault, and "good" comes close without having it.
rule_files: [../../config/prometheus/bmsd.rules.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'bmsd_alarm_active{instance="bad", pack="shed", name="cell_overvoltage", severity="critical"}', values: 1 1 stale}
      - {series: 'bmsd_alarm_active{instance="bad", bank="main", member="rack-2", name="soc_drift", severity="warning"}', values: 1 1 stale}
      - {series: 'bmsd_alarm_active{instance="bad", name="yard", severity="warning"}', values: 1 1 stale}
      - {series: 'bmsd_alarm_active{instance="good", pack="shed", name="full", severity="info"}', values: 1x40}
      - {series: 'up{instance="bad", job="bmsd"}', values: 0x40}
      - {series: 'up{instance="good", job="bmsd"}', values: 1x28 0 0 1x9}
      - {series: 'up{instance="good", job="node"}', values: 0x40}
      - {series: 'bmsd_uptime_seconds{instance="bad"}', values: 500 10 70 10 70 10+60x35}
      - {series: 'bmsd_uptime_seconds{instance="good"}', values: 500 10+60x39}
      - {series: 'bmsd_bus_open{instance="bad", bus="rack"}', values: 0x40}
      - {series: 'bmsd_bus_open{instance="good", bus="rack"}', values: 1x29 0 1x9}
      - {series: 'bmsd_bus_requests_total{instance="bad", bus="rack"}', values: 0+100x40}
      - {series: 'bmsd_bus_bad_frames_total{instance="bad", bus="rack"}', values: 0+10x40}
      - {series: 'bmsd_bus_requests_total{instance="good", bus="rack"}', values: 0+100x40}
      - {series: 'bmsd_bus_bad_frames_total{instance="good", bus="rack"}', values: 0+4x40}
      - {series: 'bmsd_bus_requests_total{instance="good", bus="listening"}', values: 0x40}
      - {series: 'bmsd_bus_bad_frames_total{instance="good", bus="listening"}', values: 0+1x40}
      - {series: 'bmsd_mqtt_connected{instance="bad"}', values: 0x40}
      - {series: 'bmsd_mqtt_connected{instance="good"}', values: 1x24 0x8 1x6}
      - {series: 'bmsd_backlog_dropped_messages_total{instance="bad"}', values: 0+5x40}
      - {series: 'bmsd_backlog_dropped_messages_total{instance="good"}', values: 7x40}
      - {series: 'bmsd_storage_state{instance="bad", state="full"}', values: 1x40}
      - {series: 'bmsd_storage_state{instance="good", state="ok"}', values: 1x40}
    alert_rule_test:
      - eval_time: 1m
        alertname: BatteryAlarm
        exp_alerts:
          - exp_labels: {instance: bad, pack: shed, name: cell_overvoltage, severity: critical}
            exp_annotations: {summary: cell_overvoltage on shed at bad}
          - exp_labels: {instance: bad, bank: main, member: rack-2, name: soc_drift, severity: warning}
            exp_annotations: {summary: soc_drift on main (rack-2) at bad}
          - exp_labels: {instance: bad, name: yard, severity: warning}
            exp_annotations: {summary: yard on the gateway at bad}
      - {eval_time: 3m, alertname: BatteryAlarm, exp_alerts: []}
      - eval_time: 30m
        alertname: BatteryGatewayDown
        exp_alerts:
          - exp_labels: {instance: bad, job: bmsd, severity: critical}
            exp_annotations: {summary: 'bad does not answer, so nothing is known of its packs'}
      - eval_time: 30m
        alertname: BatteryGatewayRestarting
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations: {summary: bmsd at bad has restarted 3 times in an hour}
      - eval_time: 30m
        alertname: BatteryBusClosed
        exp_alerts:
          - exp_labels: {instance: bad, bus: rack, severity: critical}
            exp_annotations: {summary: The port of bus rack at bad cannot be opened}
      - eval_time: 30m
        alertname: BatteryBusNoisy
        exp_alerts:
          - exp_labels: {instance: bad, bus: rack, severity: warning}
            exp_annotations: {summary: 10% of the replies on bus rack at bad are damaged}
      - eval_time: 30m
        alertname: BatteryBrokerUnreachable
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations: {summary: bad cannot reach its MQTT broker}
      - eval_time: 30m
        alertname: BatteryBacklogDropping
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations: {summary: bad is giving up samples that it could not send}
      - eval_time: 30m
        alertname: BatteryStorageFailing
        exp_alerts:
          - exp_labels: {instance: bad, state: full, severity: warning}
            exp_annotations: {summary: The database at bad is in the state full}
