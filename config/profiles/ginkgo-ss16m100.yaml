# Ginkgo SS16M100TCR0 (HNYX20-16S100AT), a 100 A MOSFET board. Voltage alone releases its voltage faults.
version: 1
model: SS16M100TCR0
chemistry: lfp
cells: 16
continuous: {charge_a: 100, discharge_a: 90}
charge_voltage_per_cell_v: 3.65 # at most 58.4 V
balance: {start_v: 3.4, spread_v: 0.03}
short_circuit: {trip_a: 570, delay_us: 400}
parallel: true

alarms:
  # The sheet's limits. `ours` lists the values that it does not state.
  - {name: cell_overvoltage, above: 3.65, tolerance: 0.05, delay: 2s, release: 3.35}
  - {name: cell_undervoltage, below: 2.7, tolerance: 0.05, delay: 3s, release: 3.4}
  - {name: pack_overvoltage, above: 58.4, tolerance: 1, delay: 2s, release: 53.6, ours: [delay, release]}
  - {name: pack_undervoltage, below: 43.2, tolerance: 1, delay: 3s, release: 46.4}
  - {name: charge_overcurrent, above: 150, tolerance: 10, delay: 5s, release_after: 30s}
  - {name: discharge_overcurrent, below: -150, tolerance: 10, delay: 5s, release_after: 30s}
  - {name: charge_overtemperature, above: 55, tolerance: 4, delay: 2s, release: 50, ours: [delay]}
  - {name: charge_undertemperature, below: 0, tolerance: 4, delay: 2s, release: 5, ours: [delay]}
  - {name: discharge_overtemperature, above: 60, tolerance: 1, delay: 2s, release: 55, ours: [delay]}
  - {name: discharge_undertemperature, below: -20, tolerance: 1, delay: 2s, release: -10, ours: [delay]}
  - {name: mos_overtemperature, above: 90, tolerance: 4, delay: 10s, release: 80}

  # Early warnings.
  - {name: cell_overvoltage, severity: warning, above: 3.6, delay: 2s, release: 3.5, ours: all}
  - {name: cell_undervoltage, severity: warning, below: 2.9, delay: 3s, release: 3.1, ours: all}
  - {name: pack_overvoltage, severity: warning, above: 57.6, delay: 2s, release: 56, ours: all}
  - {name: pack_undervoltage, severity: warning, below: 46.4, delay: 3s, release: 48, ours: all}
  - {name: charge_overcurrent, severity: warning, above: 105, delay: 5s, release: 100, ours: all}
  - {name: discharge_overcurrent, severity: warning, below: -105, delay: 5s, release: -90, ours: all}
  - {name: charge_overtemperature, severity: warning, above: 50, delay: 2s, release: 47, ours: all}
  - {name: charge_undertemperature, severity: warning, below: 3, delay: 2s, release: 6, ours: all}
  - {name: discharge_overtemperature, severity: warning, above: 55, delay: 2s, release: 52, ours: all}
  - {name: discharge_undertemperature, severity: warning, below: -17, delay: 2s, release: -14, ours: all}
  - {name: mos_overtemperature, severity: warning, above: 80, delay: 2s, release: 77, ours: all}

  # Low charge, cells that drift apart, and heat without a current to explain it.
  - {name: soc_low, severity: warning, below: 10, inclusive: true, release: 12, release_while: charging, ours: [release, delay]}
  - {name: cell_imbalance, severity: warning, above: 0.2, delay: 60s, release: 0.1, ours: all}
  - {name: idle_overtemperature, severity: warning, above: 60, delay: 2s, release: 55, ours: all}
