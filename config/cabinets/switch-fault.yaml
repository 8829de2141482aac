# A welded relay goes on charging. The pack "faulty" reports its charge switch open, and raises switch_fault
# after 10 seconds.
version: 1
buses:
  - name: line-1
    packs:
      - name: faulty
        protocol: jbd
        profile: jbd-ap21s002
        current_a: 45
        sensor_noise: true
        charge_enabled: false
        faults: [welded]
  - name: line-2
    packs:
      - name: healthy
        protocol: jbd
        profile: jbd-ap21s002
        current_a: 45
        sensor_noise: true
