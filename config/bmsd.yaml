# bmsd's configuration. Every key is described in `man bmsd.yaml`.
#
#   bmsctl scan --port /dev/serial/by-id/...   finds the packs on a port and prints a bus to paste below
#   bmsd --check                               checks this file
#   systemctl reload bmsd                      applies it; a bad file leaves the old one running
#
# Indent with spaces. Durations read 250ms, 2s, 5m, 12h or 30d. To use an example, remove the "#" before its lines.
version: 1

# The name in MQTT topics. It must be unique in a fleet. The default is the host name.
#gateway: cabinet-07

# Where bmsctl reaches bmsd, and where history and backups are kept. The systemd unit allows only these folders.
#control_socket: /run/bmsd/bmsd.sock
#state_dir: /var/lib/bmsd

# Only root and bmsd's own user may change packs, and the members of this group.
#control_group: adm

# Without this section bmsd publishes to localhost:1883, under bms/<gateway>/.
#mqtt:
#  host: broker.example.com
#  prefix: bms
#  username: cabinet-07
#  password_file: credential:mqtt-password   # the file /etc/bmsd/credentials/mqtt-password
#  tls:
#    ca_file: /etc/bmsd/ca.pem
#  publish_interval: 1m   # for a metered link; alarms still go at once
#  commands: [param-read, switch]   # remote commands; none by default

# Announces the packs to Home Assistant, through that broker.
#home_assistant: {enabled: true}

# A read-only status page and Prometheus metrics, with no login.
#http: {listen: "127.0.0.1:9470"}

# History and the backlog are always kept. These are the defaults.
#storage: {max_size: 512MiB, history_interval: 10s, history_keep: 7d}

# The position from gpsd, with an alarm if the cabinet is moved or leaves the yard.
#position:
#  parked: {when: always}
#  geofences:
#    - {name: yard, center: [52.52, 13.405], radius_m: 300}

# A bus is one port, and the packs that are wired to it.
buses:

# One board on its own adapter. The profile holds the board's limits, from which alarms follow.
# If a password guards its parameters, add password_file: credential:shed-password to the pack.
#  - name: relay-board
#    port: /dev/serial/by-id/usb-FTDI_FT232R-if00-port0
#    packs:
#      - {name: shed, protocol: jbd, profile: jbd-ap21s002}

# A board with quirks: it answers only an older form of request, and has the current's sign backwards.
#  - name: van
#    port: /dev/serial/by-path/platform-3f980000.usb-usb-0:1.2:1.0-port0
#    packs:
#      - {name: van, protocol: daly, variant: host-0x80, invert_current: true, profile: lfp}

# Many packs on one RS485 pair, told apart by their address switches. Those of one bank are summed and compared.
#  - name: rack
#    port: /dev/ttyAMA0
#    baud: 9600
#    interval: 2s
#    read_only: true   # refuse every change to these packs
#    packs:
#      - {name: "rack-{address}", protocol: pace, addresses: 2-9, profile: lfp, bank: main}
#      - {name: top, protocol: pace, dip: "0101", profile: lfp, bank: main}   # switch 1 first, 1 is ON: address 10

# A line that an inverter already polls, reached through a serial server. bmsd sends nothing.
#  - name: inverter-line
#    port: tcp://192.0.2.20:4196
#    listen_only: true
#    packs:
#      - {name: "wall-{address}", protocol: pylontech, addresses: "2,3"}

# A board on CAN.
#  - name: cart
#    port: can:can0
#    bitrate: 500000
#    packs:
#      - {name: cart, protocol: jbd-can, profile: nmc}

# Rules for every pack, beside those of its profile. A pack can have an `alarms` list of its own.
#alarms:
#  - {name: cabinet_hot, field: temperature_max_c, above: 45, release: 40, delay: 30s, severity: warning}

# A bank needs an entry only for alarms of its own, or if its packs are not simply in parallel.
#banks:
#  - name: main
#    alarms:
#      - {name: bank_low, field: soc_percent, below: 15, release: 20}

# Dry contacts on GPIO lines. These are the two of the Ginkgo board: low charge unless charging, and any protection.
#contacts:
#  - {name: low-charge, chip: gpiochip0, line: 17, alarms: [soc_low]}
#  - {name: protection, line: 27, severity: critical, fail_safe: true}   # also an alarm while bmsd is stopped

# Alarms that open a pack's switch. Without close_after, only a person closes it again.
#actions:
#  - {alarms: [protection_missed], packs: [shed], open: [charge, discharge]}
