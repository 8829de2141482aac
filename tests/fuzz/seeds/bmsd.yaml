mqtt:
  host: broker.example.com
  prefix: bms
  username: cabinet-07

buses:

  - name: relay-board
    port: /dev/serial/by-id/usb-FTDI_FT232R-if00-port0
    packs:
      - {name: shed, protocol: jbd, profile: jbd-ap21s002}

  - name: van
    port: /dev/serial/by-path/platform-3f980000.usb-usb-0:1.2:1.0-port0
    packs:
      - {name: van, protocol: daly, variant: host-0x80, invert_current: true, profile: lfp}

  - name: rack
    port: /dev/ttyAMA0
    baud: 9600
    interval: 2s
    read_only: true   # refuse every change to these packs
    packs:
      - {name: "rack-{address}", protocol: pace, addresses: 2-9, profile: lfp}
      - {name: top, protocol: pace, dip: "0101", profile: lfp}   # switch 1 first, 1 is ON: address 10

  - name: inverter-line
    port: tcp://192.0.2.20:4196
    listen_only: true
    packs:
      - {name: "wall-{address}", protocol: pylontech, addresses: "2,3"}

  - name: cart
    port: can:can0
    bitrate: 500000
    packs:
      - {name: cart, protocol: jbd-can, profile: nmc}

alarms:
  - {name: cabinet_hot, field: temperature_max_c, above: 45, release: 40, delay: 30s, severity: warning}
