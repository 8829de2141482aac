# Seplos V3 (made by XZH), after the vendor's document V0.1. The vendor's software calls address 0 "pack 1".
version: 1
boards: Seplos V3
baud: 19200
gap: 200ms
timeout: 300ms
address: {least: 0, most: 127, default: 0, scan_most: 15}

reads:
  - {function: 4, start: 0x1000, count: 18}
  - {function: 4, start: 0x1100, count: 26, optional: true}
  - {function: 1, start: 0x1200, count: 144, optional: true}
  - {function: 4, start: 0x1300, count: 106, optional: true, every: 1m}
  - {function: 4, start: 0x1700, count: 51}

own_conditions: [cell_fault, wire_break, key_fault, aerosol_alarm]

fields:
  voltage_v:    {register: 0x1000, scale: 0.01}
  current_a:    {register: 0x1001, type: s16, scale: 0.01}
  remaining_ah: {register: 0x1002, scale: 0.01}
  full_ah:      {register: 0x1003, scale: 0.01}
  soc_percent:  {register: 0x1005, scale: 0.1}
  soh_percent:  {register: 0x1006, scale: 0.1}
  cycles:       {register: 0x1007}
  discharge_current_limit_a: {register: 0x100F}
  charge_current_limit_a:    {register: 0x1010}
  cells_v: {register: 0x1100, count: 16, scale: 0.001, length: {register: 0x1301, default: 16}}
  # The four slots after these are spare, and read 0 °C.
  temperatures_c: {register: 0x1110, count: 4, offset: -2731, scale: 0.1, length: {register: 0x1300, default: 4}}
  ambient_temperature_c:  {register: 0x1118, offset: -2731, scale: 0.1}
  mos_temperature_c:      {register: 0x1119, offset: -2731, scale: 0.1}
  design_ah:              {register: 0x1358, scale: 0.01}
  charge_voltage_limit_v: {register: 0x1365, scale: 0.01}
  balancing_cells:   {coil: 0x1230, count: 16}
  discharge_enabled: {coil: 0x1278}
  charge_enabled:    {coil: 0x1279}

  warnings:
    - coils:
        0x1248: cell_overvoltage
        0x124A: cell_undervoltage
        0x124C: pack_overvoltage
        0x124E: pack_undervoltage
        0x1250: charge_overtemperature
        0x1252: charge_undertemperature
        0x1254: discharge_overtemperature
        0x1256: discharge_undertemperature
        0x1258: ambient_overtemperature
        0x125A: ambient_undertemperature
        0x125C: mos_overtemperature
        0x1260: charge_overcurrent
        0x1263: discharge_overcurrent
        0x1272: soc_low
        0x1274: cell_imbalance
  protections:
    - coils:
        0x1249: cell_overvoltage
        0x124B: cell_undervoltage
        0x124D: pack_overvoltage
        0x124F: pack_undervoltage
        0x1251: charge_overtemperature
        0x1253: charge_undertemperature
        0x1255: discharge_overtemperature
        0x1257: discharge_undertemperature
        0x1259: ambient_overtemperature
        0x125B: ambient_undertemperature
        0x125D: mos_overtemperature
        0x1261: charge_overcurrent
        0x1262: charge_overcurrent # second stage
        0x1264: discharge_overcurrent
        0x1265: discharge_overcurrent # second stage
        0x1266: short_circuit
        0x1268: short_circuit # this and the next two are latched
        0x126A: charge_overcurrent
        0x126B: discharge_overcurrent
        0x1273: soc_low
        0x1288: sensor_fault
        0x1289: frontend_fault
        0x128A: switch_fault
        0x128B: switch_fault
        0x128C: cell_fault
        0x128D: wire_break
        0x128E: key_fault
        0x128F: aerosol_alarm

identity:
  manufacturer:  {register: 0x1700, bytes: 20}
  model:         {register: 0x170A, bytes: 20}
  firmware:      {register: 0x1714, bytes: 2} # "13" is 1.3
  serial_number: {register: 0x1715, bytes: 30}

reject:
  - {field: voltage_v, below: 0.001}
