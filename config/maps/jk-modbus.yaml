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
  - {function: 3, start: 0x1000, count: 62}
  - {function: 3, start: 0x1080, count: 4, optional: true}
  - {function: 3, start: 0x1108, count: 9, optional: true}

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

parameters:
  # The ranges are reported for a 200 A board on firmware 19.30.
  sleep.cell_v:                          {register: 0x1000, type: u32, scale: 0.001, range: [1.2, 4.4], simulated: 3.5}
  cell_undervoltage.trip_v:              {register: 0x1004, type: u32, scale: 0.001, range: [1.2, 4.4], simulated: 2.6}
  cell_undervoltage.release_v:           {register: 0x1008, type: u32, scale: 0.001, range: [1.2, 4.4], simulated: 2.85}
  cell_overvoltage.trip_v:               {register: 0x100C, type: u32, scale: 0.001, range: [1.2, 4.4], simulated: 3.65}
  cell_overvoltage.release_v:            {register: 0x1010, type: u32, scale: 0.001, range: [1.2, 4.4], simulated: 3.4}
  balance.spread_v:
    register: 0x1014
    type: u32
    scale: 0.001
    range: [0.003, 0.998]
    simulated: 0.01
  full.cell_v:                           {register: 0x1018, type: u32, scale: 0.001, range: [1.2, 4.4], simulated: 3.45}
  empty.cell_v:                          {register: 0x101C, type: u32, scale: 0.001, range: [1.2, 4.4], simulated: 2.7}
  charge.cell_v:                         {register: 0x1020, type: u32, scale: 0.001, range: [1.2, 4.4], simulated: 3.5}
  charge.float_cell_v:                   {register: 0x1024, type: u32, scale: 0.001, range: [1.2, 4.4], simulated: 3.375}
  power_off.cell_v:                      {register: 0x1028, type: u32, scale: 0.001, range: [1.2, 4.4], simulated: 2.5}
  charge_overcurrent.trip_a:             {register: 0x102C, type: u32, scale: 0.001, range: [1, 200], simulated: 100}
  charge_overcurrent.delay_s:            {register: 0x1030, type: u32, range: [2, 600], simulated: 3}
  charge_overcurrent.release_after_s:    {register: 0x1034, type: u32, range: [2, 600], simulated: 60}
  discharge_overcurrent.trip_a:          {register: 0x1038, type: u32, scale: 0.001, range: [1, 200], simulated: 100}
  discharge_overcurrent.delay_s:         {register: 0x103C, type: u32, range: [10, 600], simulated: 30}
  discharge_overcurrent.release_after_s: {register: 0x1040, type: u32, range: [2, 600], simulated: 60}
  short_circuit.release_after_s:         {register: 0x1044, type: u32, range: [2, 600], simulated: 15}
  balance.current_a:                     {register: 0x1048, type: u32, scale: 0.001, range: [0.3, 2], simulated: 1}
  charge_overtemperature.trip_c:         {register: 0x104C, type: s32, scale: 0.1, range: [30, 100], simulated: 55}
  charge_overtemperature.release_c:      {register: 0x1050, type: s32, scale: 0.1, range: [30, 100], simulated: 50}
  discharge_overtemperature.trip_c:      {register: 0x1054, type: s32, scale: 0.1, range: [30, 100], simulated: 60}
  discharge_overtemperature.release_c:   {register: 0x1058, type: s32, scale: 0.1, range: [30, 100], simulated: 55}
  charge_undertemperature.trip_c:        {register: 0x105C, type: s32, scale: 0.1, range: [-45, 20], simulated: 0}
  charge_undertemperature.release_c:     {register: 0x1060, type: s32, scale: 0.1, range: [-45, 20], simulated: 5}
  mos_overtemperature.trip_c:            {register: 0x1064, type: s32, scale: 0.1, range: [50, 110], simulated: 90}
  mos_overtemperature.release_c:         {register: 0x1068, type: s32, scale: 0.1, range: [50, 110], simulated: 70}
  cell_count:
    register: 0x106C
    type: u32
    range: [2, 16]
    note: it must match the wiring; cells beyond it are not protected
  balance.enabled:                       {register: 0x1078, type: u32, boolean: true, simulated: true}
  design_ah:
    register: 0x107C
    type: u32
    scale: 0.001
    range: [2, 2000]
    note: any write makes the board estimate its state of charge anew
  short_circuit.delay_us:
    register: 0x1080
    type: u32
    simulated: 1500
    read_only: the sources disagree on its range
  balance.start_v:                       {register: 0x1084, type: u32, scale: 0.001, range: [1.2, 4.4], simulated: 3.4}
  address:                               {register: 0x1108, type: u32, read_only: the DIP switches set it}
  precharge.time_s:                      {register: 0x110C, type: u32, range: [0, 300], simulated: 0}
  heater.enabled:                        {register: 0x1114, bit: 0, simulated: false}
  sleep.enabled:                         {register: 0x1114, bit: 6, simulated: false}
  charge.float_enabled:                  {register: 0x1114, bit: 9, simulated: true}
  sleep.delay_s:
    register: 0x1118
    byte: high
    scale: 3600
    simulated: 86400
    read_only: its range is not known

# The board refuses any single write that breaks one of these.
order:
  - - power_off.cell_v
    - cell_undervoltage.trip_v
    - empty.cell_v
    - cell_undervoltage.release_v
    - cell_overvoltage.release_v
    - full.cell_v
    - charge.cell_v
    - cell_overvoltage.trip_v
  - [charge_overtemperature.release_c, charge_overtemperature.trip_c]
  - [discharge_overtemperature.release_c, discharge_overtemperature.trip_c]
  - [charge_undertemperature.trip_c, charge_undertemperature.release_c]
  - [mos_overtemperature.release_c, mos_overtemperature.trip_c]

switches:
  charge:    {register: 0x1070, type: u32, on_value: 1, off_value: 0}
  discharge: {register: 0x1074, type: u32, on_value: 1, off_value: 0}

# In the earliest document 0x1604 calibrates the current. Firmware 15 is the first that is known not to follow it.
shutdown:
  register: 0x1604
  value: 1
  least_firmware: 15
  note: the vendor gives no value for this command; the one sent is reported to work on firmware 19.31
