# The cells do not add up to the pack voltage. The pack "faulty" reads 2 V low, and raises cell_sum_mismatch
# after 30 seconds.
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
        faults: [{fault: voltage_offset, by_v: -2}]
      - name: healthy
        protocol: pace
        address: 3
        profile: lfp
        current_a: -20
        sensor_noise: true
