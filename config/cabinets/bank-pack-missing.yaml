# rack-3 stops answering after 5 seconds. The bank leaves it out, and raises pack_missing.
version: 1
buses:
  - name: rack
    packs:
      - {name: rack-2, protocol: pace, address: 2, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 70, current_a: -20}
      - {name: rack-3, protocol: pace, address: 3, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 70, current_a: -20, faults: [{fault: silent, after: 5s}]}
      - {name: rack-4, protocol: pace, address: 4, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 70, current_a: -20}
