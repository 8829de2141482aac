speed: 10
seed: 7
instant: true
buses:
  - {name: a, tcp: "127.0.0.1:0", modbus_tcp: true, packs: [{name: a1, protocol: eg4-modbus, address: 2}]}
  - {name: b, can: vcan0, bitrate: 500000, packs: [{name: b1, protocol: jbd-can, variant: padded, profile: lfp}]}
  - name: c
    link: tty
    master: 200ms
    turnaround: 5ms
    packs:
      - {name: c1, protocol: jbd, cells: 8, soc_percent: 20, current_a: -4, cell_7_v: 3.8, probe_1_c: 70,
         model: X1, awake: true, protections: [short_circuit], faults: [{fault: runaway, cell: 2, rate_v_per_s: 0.01}]}
