# EG4-LL, after the vendor's document V01.06.
# That document numbers its registers in decimal, and so does this file.
version: 1
boards: EG4-LL
baud: 9600
other_bauds: [19200]
gap: 100ms
timeout: 500ms
address: {least: 1, most: 16, dip_switches: 4, dip_all_off: 16}

reads:
  - {function: 3, start: 0, count: 39}
  - {function: 3, start: 105, count: 23}

own_conditions: [ambient_temperature, float_stopped]

fields:
  voltage_v: {register: 0, scale: 0.01}
  current_a: {register: 1, type: s16, scale: 0.01} # one 12 V pack is reported to count in 0.1 A
  cells_v:   {register: 2, count: 16, scale: 0.001, length: {register: 36}}
  mos_temperature_c:      {register: 18, type: s16}
  remaining_ah:           {register: 21}
  charge_current_limit_a: {register: 22}
  soh_percent: {register: 23}
  soc_percent: {register: 24}
  cycles:      {register: 29, type: u32}
  full_ah:     {register: 31, type: u32, scale: 1/3600000} # from mA·s
  # A slot without a probe reads 0 °C. Every pack has at least two probes.
  temperatures_c:  {register: 33, byte: high, type: s8, count: 6, unused: 0, keep: 2}
  design_ah:       {register: 37, scale: 0.1}
  balancing_cells: {register: 38, count: 16}

  warnings:
    - register: 26
      bits:
        0: pack_overvoltage
        1: cell_overvoltage
        2: pack_undervoltage
        3: cell_undervoltage
        4: charge_overcurrent
        5: discharge_overcurrent
        6: ambient_temperature # too hot or too cold
        7: mos_overtemperature
        8: charge_overtemperature
        9: discharge_overtemperature
        10: charge_undertemperature
        11: discharge_undertemperature
        12: soc_low
        13: float_stopped
  protections:
    - register: 27
      bits:
        0: pack_overvoltage
        1: cell_overvoltage
        2: pack_undervoltage
        3: cell_undervoltage
        4: charge_overcurrent
        5: discharge_overcurrent
        6: ambient_temperature
        7: mos_overtemperature
        8: charge_overtemperature
        9: discharge_overtemperature
        10: charge_undertemperature
        11: discharge_undertemperature
        12: soc_low
        13: short_circuit
    - register: 28
      bits:
        0: sensor_fault # voltage
        1: sensor_fault # temperature
        2: sensor_fault # current
        4: cell_imbalance

identity:
  model:         {register: 105, bytes: 24}
  firmware:      {register: 117, bytes: 6}
  serial_number: {register: 120, bytes: 16}

reject:
  - field: voltage_v
    below: 0.001
    because: the pack that talks to the inverter serves another map, so read the packs at the other addresses
  - {field: cells_v, above: 5}
  - {field: soc_percent, above: 255}

parameters:
  cell_count: {register: 36, read_only: EG4 has published no way to write}
  design_ah:  {register: 37, scale: 0.1, read_only: EG4 has published no way to write}
