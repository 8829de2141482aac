# A healthy cabinet of several brands, two on one pair. The packs cycle between full and empty:
# add --speed 60 to watch that happen.
version: 1
buses:
  - name: rack
    baud: 9600
    packs:
      - {name: "pace-{address}", protocol: pace, addresses: 2-5, profile: lfp, current_a: 30, cycling: true}
      - {name: seplos, protocol: seplos, address: 8, profile: lfp, current_a: -25, cycling: true}
  - name: wall
    packs:
      - {name: "jk-{address}", protocol: jk-modbus, addresses: 1-2, profile: lfp, capacity_ah: 280, current_a: 60, cycling: true}
  - name: cart
    tcp: 127.0.0.1:0
    packs:
      - {name: scooter, protocol: jbd, profile: nmc, cells: 13, capacity_ah: 40, current_a: -12, cycling: true}
