# A sense wire is loose. In the pack "faulty" cell 7 reads high and cell 8 low, which raises sense_wire_loose
# after 10 seconds, and cell_imbalance after a minute.
version: 1
buses:
  - name: rack
    packs:
      - name: faulty
        protocol: pace
        address: 2
        profile: lfp
        current_a: -20
        sensor_noise: true
        faults: [{fault: loose_wire, cell: 7, by_v: 0.25}]
      - name: healthy
        protocol: pace
        address: 3
        profile: lfp
        current_a: -20
        sensor_noise: true
