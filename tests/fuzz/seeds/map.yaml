version: 1
baud: 9600
reads:
  - {function: 3, start: 0, count: 12}
  - {function: 3, start: 100, count: 4}
fields:
  voltage_v: {register: 0, scale: 0.01}
  current_a: {register: 1, type: s32, word_order: low_first, scale: -1/10}
  cells_v: {register: 3, count: 4, scale: 0.001, absent: 0xFFFF}
  temperatures_c: {register: 7, count: 2, offset: -40, range: [-30, 90]}
  charge_enabled: {register: 9, bit: 8}
  discharge_enabled: {register: 9, bit: 9}
  protections:
    - {register: 9, bits: {0: cell_overvoltage, 1: [short_circuit, switch_fault]}}
    - {register: 10, codes: {3: charge_overcurrent, 0x20: sensor_fault}}
parameters:
  cell_overvoltage.trip_v: {register: 100, scale: 0.001, range: [3, 4.3], simulated: 3.65}
  balance.start_v: {register: 101, scale: 0.001, range: [3, 4.2], simulated: 3.4}
  buzzer.enabled: {register: 102, bit: 0}
order:
  - [balance.start_v, cell_overvoltage.trip_v]
switches:
  charge: &switch {register: 200, on_value: 1, off_value: 0}
  discharge: {register: 201, on_value: 1, off_value: 0}
shutdown: {register: 210, value: 0xA5}
