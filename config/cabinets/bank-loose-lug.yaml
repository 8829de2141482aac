# A loose lug keeps the load from rack-3, so it reads high and carries little. voltage_mismatch comes after
# 30 seconds and current_imbalance after a minute. Left alone, its charge drifts too.
version: 1
buses:
  - name: rack
    packs:
      - {name: rack-2, protocol: pace, address: 2, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 62, current_a: -100}
      - {name: rack-3, protocol: pace, address: 3, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 75, current_a: -10}
      - {name: rack-4, protocol: pace, address: 4, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 62, current_a: -100}
