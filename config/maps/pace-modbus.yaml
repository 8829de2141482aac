# PACE boards with their RS485 port set to PACE_MODBUS, after the vendor's document V1.3.
# That document numbers its registers in decimal, and so does this file.
version: 1
boards: PACE boards set to PACE_MODBUS
baud: 9600
gap: 110ms
timeout: 200ms
address: {least: 1, most: 16, dip_switches: 4, scan_most: 15}

reads:
  - {function: 3, start: 0, count: 37}
  - {function: 3, start: 150, count: 20}

own_conditions: [charger_overvoltage, cell_fault]

fields:
  current_a:     {register: 0, type: s16, scale: 0.01}
  voltage_v:     {register: 1, scale: 0.01}
  soc_percent:   {register: 2}
  soh_percent:   {register: 3}
  remaining_ah:  {register: 4, scale: 0.01}
  full_ah:       {register: 5, scale: 0.01}
  design_ah:     {register: 6, scale: 0.01}
  cycles:        {register: 7}
  charge_enabled:    {register: 11, bit: 10}
  discharge_enabled: {register: 11, bit: 11}
  balancing_cells:   {register: 12, count: 16}
  # The board gives no cell or probe count, and the document does not say what an empty slot holds.
  cells_v:               {register: 15, count: 16, scale: 0.001, absent: 0xFFFF, unused: 0}
  temperatures_c:        {register: 31, count: 4, type: s16, scale: 0.1, range: [-50, 150]}
  mos_temperature_c:     {register: 35, type: s16, scale: 0.1, range: [-50, 150]}
  ambient_temperature_c: {register: 36, type: s16, scale: 0.1, range: [-50, 150]}

  warnings:
    - register: 9
      bits:
        0: cell_overvoltage
        1: cell_undervoltage
        2: pack_overvoltage
        3: pack_undervoltage
        4: charge_overcurrent
        5: discharge_overcurrent
        8: charge_overtemperature
        9: discharge_overtemperature
        10: charge_undertemperature
        11: discharge_undertemperature
        12: ambient_overtemperature
        13: ambient_undertemperature
        14: mos_overtemperature
        15: soc_low

  protections:
    - register: 10
      bits:
        0: cell_overvoltage
        1: cell_undervoltage
        2: pack_overvoltage
        3: pack_undervoltage
        4: charge_overcurrent
        5: discharge_overcurrent
        6: short_circuit
        7: charger_overvoltage
        8: charge_overtemperature
        9: discharge_overtemperature
        10: charge_undertemperature
        11: discharge_undertemperature
        12: mos_overtemperature # 12 to 14 are in another order than among the warnings
        13: ambient_overtemperature
        14: ambient_undertemperature
    - register: 11
      bits:
        0: switch_fault
        1: switch_fault
        2: sensor_fault
        4: cell_fault
        5: frontend_fault
        14: reverse_polarity

identity:
  firmware:      {register: 150, bytes: 20}
  serial_number: {register: 160, bytes: 20}

# With an inverter's protocol selected, the port answers these reads from another table.
reject:
  - {field: voltage_v, below: 0.001, because: set the port's protocol to PACE_MODBUS with the vendor's tool}
  - {field: cells_v, above: 5, because: set the port's protocol to PACE_MODBUS with the vendor's tool}
  - {field: soc_percent, above: 255, because: set the port's protocol to PACE_MODBUS with the vendor's tool}
