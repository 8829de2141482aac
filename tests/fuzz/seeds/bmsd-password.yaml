buses: [{name: a, port: /dev/ttyUSB0, packs: [{name: a, protocol: jbd, password_file: input.yaml}]}]
