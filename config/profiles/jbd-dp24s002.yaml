# JBD-DP24S002, a 200 A relay board with an active balancer.
version: 1
model: JBD-DP24S002
chemistry: lfp
cells: {min: 4, max: 24}
continuous: {charge_a: 200, discharge_a: 200}
charge_voltage_per_cell_v: 3.6
balance: {start_v: 3.4, spread_v: 0.015}
short_circuit: {trip_a: 2000, delay_us: 400}
parallel: false
series: false
secondary_protection: false

alarms:
  # The sheet's limits. `ours` lists the values that it does not state.
  - {name: cell_overvoltage, above: 3.75, tolerance: 0.05, delay: 2s, release: 3.6, release_while: discharging}
  - {name: cell_undervoltage, below: 2.2, tolerance: 0.1, delay: 2s, release: 2.7, release_while: charging}
  - {name: pack_overvoltage, above_per_cell: 3.75, delay: 2s, release_per_cell: 3.6, release_while: discharging}
  - {name: pack_undervoltage, below_per_cell: 2.2, delay: 2s, release_per_cell: 2.7, release_while: charging}
  - {name: charge_overcurrent, above: 220, tolerance: 10, delay: 10s, release_after: 32s, release_while: discharging}
  - {name: discharge_overcurrent, stage: 1, below: -220, tolerance: 10, delay: 10s, release_after: 32s, release_while: charging}
  - {name: discharge_overcurrent, stage: 2, below: -800, tolerance: 50, delay: 640ms, release_after: 32s, release_while: charging}
  - {name: charge_overtemperature, above: 65, tolerance: 3, delay: 2s, release: 55, ours: [delay]}
  - {name: charge_undertemperature, below: -10, tolerance: 3, delay: 2s, release: -5, ours: [delay]}
  - {name: discharge_overtemperature, above: 75, tolerance: 3, delay: 2s, release: 65, ours: [delay]}
  - {name: discharge_undertemperature, below: -20, tolerance: 3, delay: 2s, release: -10, ours: [delay]}
  - {name: mos_overtemperature, above: 90, tolerance: 5, delay: 2s, release: 70, ours: [delay]}

  # Early warnings.
  - {name: cell_overvoltage, severity: warning, above: 3.65, delay: 2s, release: 3.55, ours: all}
  - {name: cell_undervoltage, severity: warning, below: 2.6, delay: 2s, release: 2.8, ours: all}
  - {name: pack_overvoltage, severity: warning, above_per_cell: 3.65, delay: 2s, release_per_cell: 3.55, ours: all}
  - {name: pack_undervoltage, severity: warning, below_per_cell: 2.6, delay: 2s, release_per_cell: 2.8, ours: all}
  - {name: charge_overcurrent, severity: warning, above: 205, delay: 5s, release: 200, ours: all}
  - {name: discharge_overcurrent, severity: warning, below: -205, delay: 5s, release: -200, ours: all}
  - {name: charge_overtemperature, severity: warning, above: 60, delay: 2s, release: 57, ours: all}
  - {name: charge_undertemperature, severity: warning, below: -7, delay: 2s, release: -4, ours: all}
  - {name: discharge_overtemperature, severity: warning, above: 70, delay: 2s, release: 67, ours: all}
  - {name: discharge_undertemperature, severity: warning, below: -17, delay: 2s, release: -14, ours: all}
  - {name: mos_overtemperature, severity: warning, above: 80, delay: 2s, release: 77, ours: all}

  # Low charge, cells that drift apart, and heat without a current to explain it.
  - {name: soc_low, severity: warning, below: 10, release: 12, release_while: charging, ours: all}
  - {name: cell_imbalance, severity: warning, above: 0.2, delay: 60s, release: 0.1, ours: all}
  - {name: idle_overtemperature, severity: warning, above: 75, delay: 2s, release: 65, ours: all}
