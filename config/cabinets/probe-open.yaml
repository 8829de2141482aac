# A temperature probe is unplugged. Probe 2 of the pack "faulty" raises probe_open after 30 seconds.
version: 1
buses:
  - name: rack
    packs:
      - name: faulty
        protocol: pace
        address: 2
        profile: lfp
        sensor_noise: true
        faults: [{fault: open_probe, probe: 2}]
      - name: healthy
        protocol: pace
        address: 3
        profile: lfp
        sensor_noise: true
