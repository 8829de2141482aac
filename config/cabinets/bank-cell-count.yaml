# rack-3 has 15 cells, and the others 16. It has not been switched on yet. cell_count_mismatch comes after
# 10 seconds, and `bmsctl bank check` refuses the bank.
version: 1
buses:
  - name: rack
    packs:
      - {name: rack-2, protocol: pace, address: 2, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 70}
      - {name: rack-3, protocol: pace, address: 3, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 70, cells: 15, charge_enabled: false, discharge_enabled: false}
      - {name: rack-4, protocol: pace, address: 4, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 70}
