# The counter of rack-3 has drifted: it says 35 % of cells that are as full as the others, at 70 %.
# soc_drift comes after a minute.
version: 1
buses:
  - name: rack
    packs:
      - {name: rack-2, protocol: pace, address: 2, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 70}
      - {name: rack-3, protocol: pace, address: 3, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 70, remaining_ah: 35}
      - {name: rack-4, protocol: pace, address: 4, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 70}
