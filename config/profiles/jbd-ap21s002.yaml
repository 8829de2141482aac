# JBD-AP21S002, a 200 A relay board.
# With a heater fitted, its charge_undertemperature is below 0 (tolerance 3), released at 5.
version: 1
model: JBD-AP21S002
chemistry: lfp
cells: {min: 7, max: 21}
continuous: {charge_a: 200, discharge_a: 200}
charge_voltage_per_cell_v: 3.6
balance: {start_v: 3.3, spread_v: 0.015}
short_circuit: {trip_a: 2000, delay_us: 400}
parallel: false
# The sheet both forbids series use and allows it up to 32 cells, so `series` is left out.
secondary_protection: false

alarms:
  # The sheet's limits. `ours` lists the values that it does not state.
  - {name: cell_overvoltage, above: 3.75, tolerance: 0.05, delay: 2s, release: 3.45, release_while: discharging}
  - {name: cell_undervoltage, below: 2.2, tolerance: 0.1, delay: 2s, release: 2.7, release_while: charging}
  - {name: charge_overcurrent, above: 300, tolerance: 15, delay: 10s, release_after: 32s, release_while: discharging}
  - {name: discharge_overcurrent, stage: 1, below: -300, tolerance: 15, delay: 10s, release_after: 32s, release_while: charging}
  - {name: discharge_overcurrent, stage: 2, below: -1000, tolerance: 200, delay: 310ms, release_after: 32s, release_while: charging}
  - {name: charge_overtemperature, above: 65, tolerance: 3, delay: 2s, release: 55, ours: [delay]}
  - {name: charge_undertemperature, below: -10, tolerance: 5, delay: 2s, release: -5, ours: [delay]}
  - {name: discharge_overtemperature, above: 75, tolerance: 3, delay: 2s, release: 65, ours: [delay]}
  - {name: discharge_undertemperature, below: -20, tolerance: 5, delay: 2s, release: -10, ours: [delay]}
  - {name: mos_overtemperature, above: 90, tolerance: 5, delay: 2s, release: 70, ours: [delay]}

  # Early warnings.
  - {name: cell_overvoltage, severity: warning, above: 3.65, delay: 2s, release: 3.55, ours: all}
  - {name: cell_undervoltage, severity: warning, below: 2.6, delay: 2s, release: 2.8, ours: all}
  - {name: charge_overcurrent, severity: warning, above: 210, delay: 10s, release: 200, ours: all}
  - {name: discharge_overcurrent, severity: warning, below: -210, delay: 10s, release: -200, ours: all}
  - {name: charge_overtemperature, severity: warning, above: 60, delay: 2s, release: 57, ours: all}
  - {name: charge_undertemperature, severity: warning, below: -7, delay: 2s, release: -4, ours: all}
  - {name: discharge_overtemperature, severity: warning, above: 70, delay: 2s, release: 67, ours: all}
  - {name: discharge_undertemperature, severity: warning, below: -17, delay: 2s, release: -14, ours: all}
  - {name: mos_overtemperature, severity: warning, above: 80, delay: 2s, release: 77, ours: all}

  # Low charge, cells that drift apart, and heat without a current to explain it.
  - {name: soc_low, severity: warning, below: 10, release: 12, release_while: charging, ours: all}
  - {name: cell_imbalance, severity: warning, above: 0.2, delay: 60s, release: 0.1, ours: all}
  - {name: idle_overtemperature, severity: warning, above: 75, delay: 2s, release: 65, ours: all}
