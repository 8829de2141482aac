# A JBD pack and a rack of three PACE packs. Cell 7 of the JBD pack runs away while it charges: a warning
# comes after about 5 seconds, and after about 7 the board cuts off. At 40 seconds the cell recovers.
version: 1
buses:
  - name: relay-board
    packs:
      - name: shed
        protocol: jbd
        profile: jbd-ap21s002
        capacity_ah: 280
        soc_percent: 82
        current_a: 45
        sensor_noise: true
        faults:
          - {fault: runaway, cell: 7, rate_v_per_s: 0.09, for: 40s}
  - name: rack
    packs:
      - name: "rack-{address}"
        protocol: pace
        addresses: 2-4
        profile: lfp
        soc_percent: 64
        current_a: -18
        sensor_noise: true
