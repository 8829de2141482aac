# The state of charge jumps. After 30 seconds the pack "faulty" drops from 70 to 40 %, and raises soc_jump.
version: 1
buses:
  - name: rack
    packs:
      - name: faulty
        protocol: pace
        address: 2
        profile: lfp
        soc_percent: 70
        current_a: -20
        sensor_noise: true
        faults: [{fault: soc_jump, by_percent: -30, after: 30s}]
      - name: healthy
        protocol: pace
        address: 3
        profile: lfp
        soc_percent: 70
        current_a: -20
        sensor_noise: true
