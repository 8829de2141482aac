# A rack on a line that misbehaves. bmsd should read the three sound packs, and say what ails the others.
version: 1
buses:
  - name: rack
    faults:
      - echo
      - {fault: noise, every: 3}
      - {fault: split, every: 4}
      - {fault: glue, every: 7}
      - {fault: bad_checksum, every: 23}
    packs:
      - {name: "sound-{address}", protocol: pace, addresses: 2-4, current_a: -20}
      - {name: slow, protocol: pace, address: 5, faults: [{fault: late, every: 10, delay: 1.5s}]}
      - {name: bumped, protocol: pace, address: 6, faults: [{fault: wrong_address, address: 7}]}
      - {name: loose, protocol: pace, address: 8, faults: [{fault: silent, after: 20s, for: 30s}]}
