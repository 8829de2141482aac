# Three PACE packs and a larger JBD pack in parallel, each carrying its share. No alarm comes.
version: 1
buses:
  - name: rack
    packs:
      - {name: "rack-{address}", protocol: pace, addresses: 2-4, bank: main, profile: lfp, sensor_noise: true,
         soc_percent: 70, current_a: -20, cycling: true}
  - name: floor-line
    packs:
      - {name: floor, protocol: jbd, bank: main, profile: lfp, sensor_noise: true,
         capacity_ah: 280, soc_percent: 70, current_a: -56, cycling: true}
