# The fuse of rack-3 blew when the bank was full, and the others have since been drawn down a little. Its
# switches are closed, yet it reads more than a volt higher: voltage_mismatch comes after 30 seconds.
version: 1
buses:
  - name: rack
    packs:
      - {name: rack-2, protocol: pace, address: 2, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 86}
      - {name: rack-3, protocol: pace, address: 3, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 99.5}
      - {name: rack-4, protocol: pace, address: 4, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 86}
