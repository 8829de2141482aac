# What a low-voltage battery broadcasts to its inverter, in the dialects of Pylontech, SMA and Victron.
# A stack appears as one battery.
version: 1
boards: Pylontech, and batteries that imitate it for an inverter
bitrate: 500000
byte_order: little

frames:
  - 0x351
  - 0x355
  - 0x356
  - 0x359 # a battery sends its flags in this frame or in the next
  - 0x35A
  - 0x35E
  - {id: 0x373, least_length: 8} # some makers put other data in a shorter one

own_conditions: [system_error, internal_link_fault, general_fault, internal_fault]

fields:
  charge_voltage_limit_v:    {frame: 0x351, byte: 0, type: u16, scale: 0.1, absent: 0xFFFF}
  charge_current_limit_a:    {frame: 0x351, byte: 2, type: s16, scale: 0.1, absent: 0x8000, magnitude: true}
  discharge_current_limit_a: {frame: 0x351, byte: 4, type: s16, scale: 0.1, absent: 0x8000, magnitude: true}
  discharge_voltage_limit_v: {frame: 0x351, byte: 6, type: u16, scale: 0.1, absent: [0xFFFF, 0]} # blank in V1.2
  soc_percent: {frame: 0x355, byte: 0, type: u16, absent: 0xFFFF}
  soh_percent: {frame: 0x355, byte: 2, type: u16, absent: 0xFFFF}
  voltage_v:   {frame: 0x356, byte: 0, type: s16, scale: 0.01, absent: 0x8000}
  # For a battery that counts discharging as positive, make the scale -0.1 in a copy of this file.
  current_a:      {frame: 0x356, byte: 2, type: s16, scale: 0.1, absent: 0x8000}
  temperatures_c: {frame: 0x356, byte: 4, type: s16, scale: 0.1, absent: 0x8000, count: 1}
  cell_min_v: {frame: 0x373, byte: 0, type: u16, scale: 0.001, range: [0.5, 5]}
  cell_max_v: {frame: 0x373, byte: 2, type: u16, scale: 0.001, range: [0.5, 5]}
  temperature_min_c: {frame: 0x373, byte: 4, type: u16, offset: -273, range: [-50, 150]}
  temperature_max_c: {frame: 0x373, byte: 6, type: u16, offset: -273, range: [-50, 150]}

  protections:
    - frame: 0x359
      byte: 0
      type: u16
      bits:
        1: pack_overvoltage
        2: pack_undervoltage
        3: [charge_overtemperature, discharge_overtemperature]
        4: [charge_undertemperature, discharge_undertemperature]
        7: discharge_overcurrent
        8: charge_overcurrent
        11: system_error
    # Two bits a flag: 1 is active, 2 is clear, and 0 and 3 say nothing.
    - frame: 0x35A
      byte: 0
      type: u32
      width: 2
      equals: 1
      bits:
        0: general_fault
        2: pack_overvoltage
        4: pack_undervoltage
        6: discharge_overtemperature
        8: discharge_undertemperature
        10: charge_overtemperature
        12: charge_undertemperature
        14: discharge_overcurrent
        16: charge_overcurrent
        18: switch_fault
        20: short_circuit
        22: internal_fault
        24: cell_imbalance
  warnings:
    - frame: 0x359
      byte: 2
      type: u16
      bits:
        1: pack_overvoltage
        2: pack_undervoltage
        3: [charge_overtemperature, discharge_overtemperature]
        4: [charge_undertemperature, discharge_undertemperature]
        7: discharge_overcurrent
        8: charge_overcurrent
        11: internal_link_fault
    - frame: 0x35A
      byte: 4
      type: u32
      width: 2
      equals: 1
      bits:
        0: general_fault
        2: pack_overvoltage
        4: pack_undervoltage
        6: discharge_overtemperature
        8: discharge_undertemperature
        10: charge_overtemperature
        12: charge_undertemperature
        14: discharge_overcurrent
        16: charge_overcurrent
        18: switch_fault
        20: short_circuit
        22: internal_fault
        24: cell_imbalance

identity:
  manufacturer: {frame: 0x35E, byte: 0, bytes: 8}

reject:
  - field: voltage_v
    times: charge_voltage_limit_v
    above: 0.06
    below: 0.12
    because: this battery seems to send its voltage in 0.1 V, so use a copy of the map with that scale
