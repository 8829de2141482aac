# A backup in version 1 of the format. Every later release must open it: never change this file.
version: 1
pack: "shed"
time: "2026-03-01T12:00:02.000Z"
protocol: "jbd"
chemistry: "lfp"
cells: 16
parameters:
  cell_overvoltage.trip_v: 3.6
  cell_overvoltage.release_v: 3.42
  pack_overvoltage.trip_v: 57.6
  charge_undertemperature.trip_c: -2.5
  balance.enabled: false
  short_circuit.trip_a: 2000 # read-only
  cycles: 12 # never copied
  device_name: "0042: \"shed\" #1" # never copied
