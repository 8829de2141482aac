# A board lets a cell charge past its limit. The pack "faulty" raises cell_overvoltage, and protection_missed
# after about 15 seconds.
version: 1
buses:
  - name: line-1
    packs:
      - name: faulty
        protocol: jbd
        profile: jbd-ap21s002
        soc_percent: 80
        current_a: 45
        sensor_noise: true
        protects: false
        faults: [{fault: runaway, cell: 7, rate_v_per_s: 0.05}]
  - name: line-2
    packs:
      - name: healthy
        protocol: jbd
        profile: jbd-ap21s002
        soc_percent: 80
        current_a: 45
        sensor_noise: true
