# JK-PB inverter boards with their port set to protocol 001 (or 013, at 9600 baud), after the vendor's
# documents V1.0 and V1.1.
version: 1
boards: JK-PB inverter BMS
baud: 115200
other_bauds: [9600]
gap: 100ms
timeout: 300ms
address: {least: 0, most: 15, default: 1, dip_switches: 4}
address_step: 2 # an address counts bytes
most_registers: 40

# On a busy bus the board ignores some requests, so each is repeated, and whatever arrives counts.
retries: 1
reads:
  - {function: 3, start: 0x128A, count: 36, optional: true}
  - {function: 3, start: 0x1200, count: 37, optional: true}
  - {function: 3, start: 0x12F8, count: 3, optional: true}
  - {function: 3, start: 0x107C, count: 2, optional: true, every: 1m}
  - {function: 3, start: 0x1400, count: 20} # no further: the passwords follow, in clear

own_conditions:
  - lead_resistance
  - cell_count_mismatch
  - full_or_cell_overvoltage
  - gps_disconnected
  - discharge_on_failed
  - battery_overtemperature
  - limiter_fault

fields:
  cells_v: {register: 0x1200, count: 32, scale: 0.001, present: {register: 0x1240, type: u32}}
  mos_temperature_c: {register: 0x128A, type: s16, scale: 0.1}
  voltage_v:    {register: 0x1290, type: u32, scale: 0.001}
  current_a:    {register: 0x1298, type: s32, scale: 0.001}
  soc_percent:  {register: 0x12A6, byte: low}
  remaining_ah: {register: 0x12A8, type: s32, scale: 0.001}
  full_ah:      {register: 0x12AC, type: u32, scale: 0.001}
  cycles:       {register: 0x12B0, type: u32}
  soh_percent:  {register: 0x12B8, byte: high}
  design_ah:    {register: 0x107C, type: u32, scale: 0.001}
  # The MOSFETs' state. The settings at 0x1070 and 0x1074 are only what was asked for.
  charge_enabled:    {register: 0x12C0, byte: high}
  discharge_enabled: {register: 0x12C0, byte: low}
  # Probes 1, 2, 4 and 5. "Probe 3" at 0x12F8 repeats the MOSFET temperature.
  temperatures_c:
    type: s16
    scale: 0.1
    parts:
      - {register: 0x129C, count: 2}
      - {register: 0x12FA, count: 2}
    present: {register: 0x12D0, byte: high, bits: [1, 2, 4, 5]}

  # The vendor has one word for both classes. Bit 19 only asks for a new password, on healthy packs too.
  protections:
    - register: 0x12A0
      type: u32
      bits:
        1: mos_overtemperature
        5: pack_overvoltage
        6: charge_overcurrent
        7: short_circuit
        8: charge_overtemperature
        9: charge_undertemperature
        11: cell_undervoltage
        12: pack_undervoltage
        13: discharge_overcurrent
        14: short_circuit
        15: discharge_overtemperature
        16: switch_fault
        17: switch_fault
        # These are in neither document, but in two projects that follow the vendor's newer software.
        24: short_circuit
        25: discharge_overcurrent
        26: discharge_overcurrent
        27: discharge_undertemperature
        28: software_lock
  warnings:
    - register: 0x12A0
      type: u32
      bits:
        0: lead_resistance
        2: cell_count_mismatch
        3: sensor_fault
        4: full_or_cell_overvoltage # the documents say over-voltage, the newer software "fully charged"
        10: frontend_fault
        18: gps_disconnected
        20: discharge_on_failed
        21: battery_overtemperature
        22: sensor_fault
        23: limiter_fault

identity:
  model:    {register: 0x1400, bytes: 16}
  firmware: {register: 0x1418, bytes: 8}

reject:
  - {field: voltage_v, below: 0.001, because: set the port to protocol 001 in the vendor's app}
