# A pack is left flat. The pack "faulty" raises pack_left_flat after 12 hours, beside its early warnings. To see
# it sooner, add this to bmsd.yaml: alarms: [{name: pack_left_flat, delay: 10s}]
version: 1
buses:
  - name: rack
    packs:
      - name: faulty
        protocol: pace
        address: 2
        profile: lfp
        sensor_noise: true
        soc_percent: 1
      - name: healthy
        protocol: pace
        address: 3
        profile: lfp
        sensor_noise: true
