# Mingtang BM210, a 250 A MOSFET board, with LFP cells.
# The sheet rates it for 250 A of charge, yet trips a charge from 125 A. Both stand here as stated.
version: 1
model: BM210
chemistry: lfp
cells: {min: 3, max: 4}
continuous: {charge_a: 250, discharge_a: 250}
balance: {start_v: 3.3, spread_v: 0.02}
short_circuit: {trip_a: 2000, delay_us: 600}
parallel: false
series: false

alarms:
  # The sheet's limits. `ours` lists the values that it does not state.
  - {name: cell_overvoltage, above: 3.65, delay: 1s, release: 3.5, release_while: discharging}
  - {name: cell_undervoltage, below: 2.5, delay: 1s, release: 2.9, release_while: charging}
  - {name: pack_overvoltage, above_per_cell: 3.6, delay: 1s, release_per_cell: 3.5, release_while: discharging}
  - {name: pack_undervoltage, below_per_cell: 2.5, delay: 1s, release_per_cell: 2.9, release_while: charging}
  - {name: charge_overcurrent, stage: 1, above: 125, delay: 120s, release_after: 30s}
  - {name: charge_overcurrent, stage: 2, above: 175, delay: 30s, release_after: 30s}
  - {name: charge_overcurrent, stage: 3, above: 225, delay: 10s, release_after: 30s}
  - {name: discharge_overcurrent, stage: 1, below: -275, delay: 60s, release_after: 30s}
  - {name: discharge_overcurrent, stage: 2, below: -310, delay: 10s, release_after: 30s}
  - {name: discharge_overcurrent, stage: 3, below: -375, delay: 5s, release_after: 30s}
  - {name: charge_overtemperature, above: 60, delay: 2s, release: 50, ours: [delay]}
  - {name: charge_undertemperature, below: -15, delay: 2s, release: -10, ours: [delay]}
  - {name: discharge_overtemperature, above: 65, delay: 2s, release: 55, ours: [delay]}
  - {name: discharge_undertemperature, below: -20, delay: 2s, release: -15, ours: [delay]}
  - {name: mos_overtemperature, above: 85, delay: 2s, release: 70, ours: [delay]}
  - {name: mos_undertemperature, below: -20, delay: 2s, release: -15, ours: [delay]}

  # Early warnings.
  - {name: cell_overvoltage, severity: warning, above: 3.6, delay: 1s, release: 3.5, ours: all}
  - {name: cell_undervoltage, severity: warning, below: 2.8, delay: 1s, release: 3, ours: all}
  - {name: pack_overvoltage, severity: warning, above_per_cell: 3.575, delay: 1s, release_per_cell: 3.5, ours: all}
  - {name: pack_undervoltage, severity: warning, below_per_cell: 2.8, delay: 1s, release_per_cell: 3, ours: all}
  - {name: charge_overcurrent, severity: warning, above: 115, delay: 5s, release: 105, ours: all}
  - {name: discharge_overcurrent, severity: warning, below: -260, delay: 5s, release: -250, ours: all}
  - {name: charge_overtemperature, severity: warning, above: 55, delay: 2s, release: 52, ours: all}
  - {name: charge_undertemperature, severity: warning, below: -12, delay: 2s, release: -9, ours: all}
  - {name: discharge_overtemperature, severity: warning, above: 60, delay: 2s, release: 57, ours: all}
  - {name: discharge_undertemperature, severity: warning, below: -17, delay: 2s, release: -14, ours: all}
  - {name: mos_overtemperature, severity: warning, above: 75, delay: 2s, release: 72, ours: all}
  - {name: mos_undertemperature, severity: warning, below: -17, delay: 2s, release: -14, ours: all}

  # Low charge, cells that drift apart, and heat without a current to explain it.
  - {name: soc_low, severity: warning, below: 10, release: 12, release_while: charging, ours: [release, delay]}
  - {name: cell_imbalance, severity: warning, above: 0.2, delay: 60s, release: 0.1, ours: all}
  - {name: idle_overtemperature, severity: warning, above: 65, delay: 2s, release: 55, ours: all}
