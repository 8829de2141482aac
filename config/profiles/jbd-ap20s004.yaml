# JBD-AP20S004, a 200 A relay board.
version: 1
model: JBD-AP20S004
chemistry: lfp
cells: {min: 13, max: 20}
continuous: {charge_a: 200, discharge_a: 200}
charge_voltage_per_cell_v: 3.65 # 73 V at 20 cells
balance: {start_v: 3.35, spread_v: 0.01}
short_circuit: {delay_us: 5000}
parallel: false
series: true # up to 32 cells

alarms:
  # The sheet's limits. `ours` lists the values that it does not state.
  - {name: cell_overvoltage, above: 3.65, tolerance: 0.05, delay: 2s, release: 3.45, release_while: discharging}
  - {name: cell_undervoltage, below: 2.5, tolerance: 0.1, delay: 2s, release: 3, release_while: charging}
  - {name: charge_overcurrent, above: 300, tolerance: 30, delay: 10s, release_after: 32s, release_while: discharging}
  - {name: discharge_overcurrent, stage: 1, below: -300, tolerance: 30, delay: 10s, release_after: 32s, release_while: charging}
  - {name: discharge_overcurrent, stage: 2, below: -1000, tolerance: 200, delay: 1.2s, release_after: 32s, release_while: charging}
  - {name: charge_overtemperature, above: 65, tolerance: 3, delay: 2s, release: 55, ours: [delay]}
  - {name: charge_undertemperature, below: -5, tolerance: 3, delay: 2s, release: 0, ours: [delay]}
  - {name: discharge_overtemperature, above: 75, tolerance: 3, delay: 2s, release: 65, ours: [delay]}
  - {name: discharge_undertemperature, below: -20, tolerance: 5, delay: 2s, release: -10, ours: [delay]}

  # Early warnings.
  - {name: cell_overvoltage, severity: warning, above: 3.6, delay: 2s, release: 3.5, ours: all}
  - {name: cell_undervoltage, severity: warning, below: 2.8, delay: 2s, release: 3, ours: all}
  - {name: charge_overcurrent, severity: warning, above: 210, delay: 10s, release: 200, ours: all}
  - {name: discharge_overcurrent, severity: warning, below: -210, delay: 10s, release: -200, ours: all}
  - {name: charge_overtemperature, severity: warning, above: 60, delay: 2s, release: 57, ours: all}
  - {name: charge_undertemperature, severity: warning, below: -2, delay: 2s, release: 1, ours: all}
  - {name: discharge_overtemperature, severity: warning, above: 70, delay: 2s, release: 67, ours: all}
  - {name: discharge_undertemperature, severity: warning, below: -17, delay: 2s, release: -14, ours: all}

  # Low charge, cells that drift apart, and heat without a current to explain it.
  - {name: soc_low, severity: warning, below: 10, release: 12, release_while: charging, ours: all}
  - {name: cell_imbalance, severity: warning, above: 0.2, delay: 60s, release: 0.1, ours: all}
  - {name: idle_overtemperature, severity: warning, above: 75, delay: 2s, release: 65, ours: all}
