# A cell heats up fast. Probe 3 of the pack "faulty" gains 12 °C a minute, and raises probe_rising
# within a minute, long before the board cuts off.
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
        faults: [{fault: hot_probe, probe: 3, rate_c_per_s: 0.2}]
      - name: healthy
        protocol: pace
        address: 3
        profile: lfp
        current_a: -20
        sensor_noise: true
