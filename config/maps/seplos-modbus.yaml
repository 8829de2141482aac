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
  charge_limiter_on: {coil: 0x127A}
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

parameters:
  # The ranges are ours. Each group runs: end of the warning, warning, release, trip.
  pack_overvoltage.warn_release_v:           {register: 0x1302, scale: 0.01, range: [10, 75], simulated: 54}
  pack_overvoltage.warn_v:                   {register: 0x1303, scale: 0.01, range: [10, 75], simulated: 56}
  pack_overvoltage.release_v:                {register: 0x1304, scale: 0.01, range: [10, 75], simulated: 54}
  pack_overvoltage.trip_v:                   {register: 0x1305, scale: 0.01, range: [10, 75], simulated: 57.6}
  pack_undervoltage.warn_release_v:          {register: 0x1306, scale: 0.01, range: [10, 75], simulated: 48}
  pack_undervoltage.warn_v:                  {register: 0x1307, scale: 0.01, range: [10, 75], simulated: 46.4}
  pack_undervoltage.release_v:               {register: 0x1308, scale: 0.01, range: [10, 75], simulated: 48}
  pack_undervoltage.trip_v:                  {register: 0x1309, scale: 0.01, range: [10, 75], simulated: 43.2}
  cell_overvoltage.warn_release_v:           {register: 0x130A, scale: 0.001, range: [1.5, 4.5], simulated: 3.4}
  cell_overvoltage.warn_v:                   {register: 0x130B, scale: 0.001, range: [1.5, 4.5], simulated: 3.5}
  cell_overvoltage.release_v:                {register: 0x130C, scale: 0.001, range: [1.5, 4.5], simulated: 3.4}
  cell_overvoltage.trip_v:                   {register: 0x130D, scale: 0.001, range: [1.5, 4.5], simulated: 3.65}
  cell_undervoltage.warn_release_v:          {register: 0x130E, scale: 0.001, range: [1.5, 4.5], simulated: 3.1}
  cell_undervoltage.warn_v:                  {register: 0x130F, scale: 0.001, range: [1.5, 4.5], simulated: 2.9}
  cell_undervoltage.release_v:               {register: 0x1310, scale: 0.001, range: [1.5, 4.5], simulated: 3.1}
  cell_undervoltage.trip_v:                  {register: 0x1311, scale: 0.001, range: [1.5, 4.5], simulated: 2.7}
  charge_overtemperature.warn_release_c:
    register: 0x132F
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 47
  charge_overtemperature.warn_c:
    register: 0x1330
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 50
  charge_overtemperature.release_c:
    register: 0x1331
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 50
  charge_overtemperature.trip_c:
    register: 0x1332
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 55
  charge_undertemperature.warn_release_c:
    register: 0x1333
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 5
  charge_undertemperature.warn_c:
    register: 0x1334
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 2
  charge_undertemperature.release_c:
    register: 0x1335
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 0
  charge_undertemperature.trip_c:
    register: 0x1336
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: -10
  discharge_overtemperature.warn_release_c:
    register: 0x1337
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 50
  discharge_overtemperature.warn_c:
    register: 0x1338
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 55
  discharge_overtemperature.release_c:
    register: 0x1339
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 55
  discharge_overtemperature.trip_c:
    register: 0x133A
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 60
  discharge_undertemperature.warn_release_c:
    register: 0x133B
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 3
  discharge_undertemperature.warn_c:
    register: 0x133C
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: -10
  discharge_undertemperature.release_c:
    register: 0x133D
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 0
  discharge_undertemperature.trip_c:
    register: 0x133E
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: -15
  ambient_overtemperature.warn_release_c:
    register: 0x133F
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 47
  ambient_overtemperature.warn_c:
    register: 0x1340
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 50
  ambient_overtemperature.release_c:
    register: 0x1341
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 55
  ambient_overtemperature.trip_c:
    register: 0x1342
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 60
  ambient_undertemperature.warn_release_c:
    register: 0x1343
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 3
  ambient_undertemperature.warn_c:
    register: 0x1344
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 0
  ambient_undertemperature.release_c:
    register: 0x1345
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 0
  ambient_undertemperature.trip_c:
    register: 0x1346
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: -10
  mos_overtemperature.warn_release_c:
    register: 0x1347
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 85
  mos_overtemperature.warn_c:
    register: 0x1348
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 95
  mos_overtemperature.release_c:
    register: 0x1349
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 85
  mos_overtemperature.trip_c:
    register: 0x134A
    offset: -2731
    scale: 0.1
    range: [-50, 150]
    simulated: 110
  charge_overcurrent.trip_a:
    register: 0x1317
    type: s16
    simulated: 110
    read_only: the warning and the second stage that must stay in order with it are not mapped
  discharge_overcurrent.trip_a:
    register: 0x131D
    type: s16
    scale: -1
    simulated: 110
    read_only: boards hold discharge currents as negative numbers but the document has some unsigned
  design_ah:
    register: 0x1358
    scale: 0.01
    read_only: what a write does to the gauge is not known
  charge.pack_v:                             {register: 0x1365, scale: 0.01, range: [10, 75]}
  probe_count:                               {register: 0x1300, read_only: it follows the wiring}
  cell_count:                                {register: 0x1301, read_only: it follows the wiring}

# The same value one register lower resets every parameter.
shutdown:
  register: 0x1517
  value: 0x55AA
  note: this command follows the vendor's document, and no capture confirms it
