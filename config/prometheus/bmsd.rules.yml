# Alerts for bmsd. Limits belong in bmsd's own alarm rules, which see every sample: these pass its alarms on,
# and add what a gateway cannot say of itself. The scrape job must be named "bmsd".
groups:
  - name: bmsd
    rules:
      - alert: BatteryAlarm
        # It takes the alarm's own severity.
        expr: bmsd_alarm_active{severity!="info"}
        annotations:
          summary: '{{ $labels.name }} on {{ or $labels.pack $labels.bank "the gateway" }}{{ with $labels.member }} ({{ . }}){{ end }} at {{ $labels.instance }}'

      - alert: BatteryGatewayDown
        expr: up{job="bmsd"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.instance }} does not answer, so nothing is known of its packs'

      - alert: BatteryGatewayRestarting
        expr: resets(bmsd_uptime_seconds[1h]) >= 3
        labels: {severity: warning}
        annotations:
          summary: 'bmsd at {{ $labels.instance }} has restarted {{ $value }} times in an hour'

      - alert: BatteryBusClosed
        expr: bmsd_bus_open == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: 'The port of bus {{ $labels.bus }} at {{ $labels.instance }} cannot be opened'

      - alert: BatteryBusNoisy
        expr: rate(bmsd_bus_bad_frames_total[15m]) / (rate(bmsd_bus_requests_total[15m]) > 0) > 0.05
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: '{{ $value | humanizePercentage }} of the replies on bus {{ $labels.bus }} at {{ $labels.instance }} are damaged'

      - alert: BatteryBrokerUnreachable
        expr: bmsd_mqtt_connected == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} cannot reach its MQTT broker'

      - alert: BatteryBacklogDropping
        expr: increase(bmsd_backlog_dropped_messages_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} is giving up samples that it could not send'

      - alert: BatteryStorageFailing
        expr: bmsd_storage_state{state!="ok"}
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: 'The database at {{ $labels.instance }} is in the state {{ $labels.state }}'
