# Any pack of LFP cells. No product sheet stands behind these values, so hold them against your cells'.
# Current limits depend on the pack: add charge_overcurrent and discharge_overcurrent in bmsd.yaml.
version: 1
chemistry: lfp

alarms:
  # Limits. The board is unknown, so its own trip points get a wide tolerance.
  - {name: cell_overvoltage, above: 3.65, tolerance: 0.1, delay: 2s, release: 3.45, ours: all}
  - {name: cell_undervoltage, below: 2.5, tolerance: 0.1, delay: 2s, release: 2.9, ours: all}
  - {name: pack_overvoltage, above_per_cell: 3.65, tolerance: 1.5, delay: 2s, release_per_cell: 3.45, ours: all}
  - {name: pack_undervoltage, below_per_cell: 2.5, tolerance: 1.5, delay: 2s, release_per_cell: 2.9, ours: all}
  - {name: charge_overtemperature, above: 55, tolerance: 5, delay: 2s, release: 50, ours: all}
  - {name: charge_undertemperature, below: 0, tolerance: 5, delay: 2s, release: 5, ours: all}
  - {name: discharge_overtemperature, above: 60, tolerance: 5, delay: 2s, release: 55, ours: all}
  - {name: discharge_undertemperature, below: -20, tolerance: 5, delay: 2s, release: -15, ours: all}
  - {name: mos_overtemperature, above: 90, tolerance: 5, delay: 2s, release: 70, ours: all}

  # Early warnings.
  - {name: cell_overvoltage, severity: warning, above: 3.6, delay: 2s, release: 3.5, ours: all}
  - {name: cell_undervoltage, severity: warning, below: 2.8, delay: 2s, release: 3, ours: all}
  - {name: pack_overvoltage, severity: warning, above_per_cell: 3.6, delay: 2s, release_per_cell: 3.5, ours: all}
  - {name: pack_undervoltage, severity: warning, below_per_cell: 2.8, delay: 2s, release_per_cell: 3, ours: all}
  - {name: charge_overtemperature, severity: warning, above: 50, delay: 2s, release: 47, ours: all}
  - {name: charge_undertemperature, severity: warning, below: 3, delay: 2s, release: 6, ours: all}
  - {name: discharge_overtemperature, severity: warning, above: 55, delay: 2s, release: 52, ours: all}
  - {name: discharge_undertemperature, severity: warning, below: -17, delay: 2s, release: -14, ours: all}
  - {name: mos_overtemperature, severity: warning, above: 80, delay: 2s, release: 77, ours: all}

  # Low charge, cells that drift apart, and heat without a current to explain it.
  - {name: soc_low, severity: warning, below: 10, release: 12, release_while: charging, ours: all}
  - {name: cell_imbalance, severity: warning, above: 0.2, delay: 60s, release: 0.1, ours: all}
  - {name: idle_overtemperature, severity: warning, above: 60, delay: 2s, release: 55, ours: all}
