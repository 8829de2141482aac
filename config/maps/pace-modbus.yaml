# PACE boards with their RS485 port set to PACE_MODBUS, after the vendor's document V1.3.
# That document numbers its registers in decimal, and so does this file.
version: 1
boards: PACE boards set to PACE_MODBUS
baud: 9600
gap: 110ms
timeout: 200ms
address: {least: 1, most: 16, dip_switches: 4, scan_most: 15}

reads:
  - {function: 3, start: 0, count: 37}
  - {function: 3, start: 150, count: 20}
  - {function: 3, start: 60, count: 55}

own_conditions: [charger_overvoltage, cell_fault]

fields:
  current_a:     {register: 0, type: s16, scale: 0.01}
  voltage_v:     {register: 1, scale: 0.01}
  soc_percent:   {register: 2}
  soh_percent:   {register: 3}
  remaining_ah:  {register: 4, scale: 0.01}
  full_ah:       {register: 5, scale: 0.01}
  design_ah:     {register: 6, scale: 0.01}
  cycles:        {register: 7}
  charge_enabled:    {register: 11, bit: 10}
  discharge_enabled: {register: 11, bit: 11}
  charge_limiter_on: {register: 11, bit: 12}
  balancing_cells:   {register: 12, count: 16}
  # The board gives no cell or probe count, and the document does not say what an empty slot holds.
  cells_v:               {register: 15, count: 16, scale: 0.001, absent: 0xFFFF, unused: 0}
  temperatures_c:        {register: 31, count: 4, type: s16, scale: 0.1, range: [-50, 150]}
  mos_temperature_c:     {register: 35, type: s16, scale: 0.1, range: [-50, 150]}
  ambient_temperature_c: {register: 36, type: s16, scale: 0.1, range: [-50, 150]}

  warnings:
    - register: 9
      bits:
        0: cell_overvoltage
        1: cell_undervoltage
        2: pack_overvoltage
        3: pack_undervoltage
        4: charge_overcurrent
        5: discharge_overcurrent
        8: charge_overtemperature
        9: discharge_overtemperature
        10: charge_undertemperature
        11: discharge_undertemperature
        12: ambient_overtemperature
        13: ambient_undertemperature
        14: mos_overtemperature
        15: soc_low

  protections:
    - register: 10
      bits:
        0: cell_overvoltage
        1: cell_undervoltage
        2: pack_overvoltage
        3: pack_undervoltage
        4: charge_overcurrent
        5: discharge_overcurrent
        6: short_circuit
        7: charger_overvoltage
        8: charge_overtemperature
        9: discharge_overtemperature
        10: charge_undertemperature
        11: discharge_undertemperature
        12: mos_overtemperature # 12 to 14 are in another order than among the warnings
        13: ambient_overtemperature
        14: ambient_undertemperature
    - register: 11
      bits:
        0: switch_fault
        1: switch_fault
        2: sensor_fault
        4: cell_fault
        5: frontend_fault
        14: reverse_polarity

identity:
  firmware:      {register: 150, bytes: 20}
  serial_number: {register: 160, bytes: 20}

# With an inverter's protocol selected, the port answers these reads from another table.
reject:
  - {field: voltage_v, below: 0.001, because: set the port's protocol to PACE_MODBUS with the vendor's tool}
  - {field: cells_v, above: 5, because: set the port's protocol to PACE_MODBUS with the vendor's tool}
  - {field: soc_percent, above: 255, because: set the port's protocol to PACE_MODBUS with the vendor's tool}

parameters:
  # The document bounds only the delays and the SOC. The other ranges are ours, and no pack limit fits above 65.535 V.
  pack_overvoltage.warn_v:              {register: 60, scale: 0.001, range: [5, 65.535], simulated: 57.6}
  pack_overvoltage.trip_v:              {register: 61, scale: 0.001, range: [5, 65.535], simulated: 58.4}
  pack_overvoltage.release_v:           {register: 62, scale: 0.001, range: [5, 65.535], simulated: 54}
  pack_overvoltage.delay_s:             {register: 63, scale: 0.1, range: [0.1, 25.5], simulated: 1}
  cell_overvoltage.warn_v:              {register: 64, scale: 0.001, range: [1.5, 4.5], simulated: 3.6}
  cell_overvoltage.trip_v:              {register: 65, scale: 0.001, range: [1.5, 4.5], simulated: 3.7}
  cell_overvoltage.release_v:           {register: 66, scale: 0.001, range: [1.5, 4.5], simulated: 3.38}
  cell_overvoltage.delay_s:             {register: 67, scale: 0.1, range: [0.1, 25.5], simulated: 1}
  pack_undervoltage.warn_v:             {register: 68, scale: 0.001, range: [5, 65.535], simulated: 44.8}
  pack_undervoltage.trip_v:             {register: 69, scale: 0.001, range: [5, 65.535], simulated: 43.2}
  pack_undervoltage.release_v:          {register: 70, scale: 0.001, range: [5, 65.535], simulated: 47.2}
  pack_undervoltage.delay_s:            {register: 71, scale: 0.1, range: [0.1, 25.5], simulated: 1}
  cell_undervoltage.warn_v:             {register: 72, scale: 0.001, range: [1.5, 4.5], simulated: 2.8}
  cell_undervoltage.trip_v:             {register: 73, scale: 0.001, range: [1.5, 4.5], simulated: 2.7}
  cell_undervoltage.release_v:          {register: 74, scale: 0.001, range: [1.5, 4.5], simulated: 2.95}
  cell_undervoltage.delay_s:            {register: 75, scale: 0.1, range: [0.1, 25.5], simulated: 1}
  charge_overcurrent.warn_a:            {register: 76, range: [1, 500], simulated: 104}
  charge_overcurrent.trip_a:            {register: 77, range: [1, 500], simulated: 110}
  charge_overcurrent.delay_s:           {register: 78, scale: 0.1, range: [0.1, 25.5], simulated: 1}
  charge_overcurrent.trip2_a:           {register: 113, range: [1, 1000], simulated: 150}
  charge_overcurrent.delay2_s:          {register: 114, scale: 0.025, range: [0.025, 6.375], simulated: 0.1}
  discharge_overcurrent.warn_a:         {register: 79, range: [1, 500], simulated: 104}
  discharge_overcurrent.trip_a:         {register: 80, range: [1, 500], simulated: 110}
  discharge_overcurrent.delay_s:        {register: 81, scale: 0.1, range: [0.1, 25.5], simulated: 1}
  discharge_overcurrent.trip2_a:        {register: 82, range: [1, 1000], simulated: 150}
  discharge_overcurrent.delay2_s:       {register: 83, scale: 0.025, range: [0.025, 6.375], simulated: 0.1}
  charge_overtemperature.warn_c:        {register: 84, type: s16, scale: 0.1, range: [-50, 150], simulated: 50}
  charge_overtemperature.trip_c:        {register: 85, type: s16, scale: 0.1, range: [-50, 150], simulated: 55}
  charge_overtemperature.release_c:     {register: 86, type: s16, scale: 0.1, range: [-50, 150], simulated: 50}
  discharge_overtemperature.warn_c:     {register: 87, type: s16, scale: 0.1, range: [-50, 150], simulated: 55}
  discharge_overtemperature.trip_c:     {register: 88, type: s16, scale: 0.1, range: [-50, 150], simulated: 60}
  discharge_overtemperature.release_c:  {register: 89, type: s16, scale: 0.1, range: [-50, 150], simulated: 55}
  charge_undertemperature.warn_c:       {register: 90, type: s16, scale: 0.1, range: [-50, 150], simulated: 5}
  charge_undertemperature.trip_c:       {register: 91, type: s16, scale: 0.1, range: [-50, 150], simulated: 0}
  charge_undertemperature.release_c:    {register: 92, type: s16, scale: 0.1, range: [-50, 150], simulated: 5}
  discharge_undertemperature.warn_c:    {register: 93, type: s16, scale: 0.1, range: [-50, 150], simulated: -15}
  discharge_undertemperature.trip_c:    {register: 94, type: s16, scale: 0.1, range: [-50, 150], simulated: -20}
  discharge_undertemperature.release_c: {register: 95, type: s16, scale: 0.1, range: [-50, 150], simulated: -15}
  mos_overtemperature.warn_c:           {register: 96, type: s16, scale: 0.1, range: [-50, 150], simulated: 90}
  mos_overtemperature.trip_c:           {register: 97, type: s16, scale: 0.1, range: [-50, 150], simulated: 110}
  mos_overtemperature.release_c:        {register: 98, type: s16, scale: 0.1, range: [-50, 150], simulated: 85}
  ambient_overtemperature.warn_c:       {register: 99, type: s16, scale: 0.1, range: [-50, 150], simulated: 65}
  ambient_overtemperature.trip_c:       {register: 100, type: s16, scale: 0.1, range: [-50, 150], simulated: 70}
  ambient_overtemperature.release_c:    {register: 101, type: s16, scale: 0.1, range: [-50, 150], simulated: 65}
  ambient_undertemperature.warn_c:      {register: 102, type: s16, scale: 0.1, range: [-50, 150], simulated: -20}
  ambient_undertemperature.trip_c:      {register: 103, type: s16, scale: 0.1, range: [-50, 150], simulated: -25}
  ambient_undertemperature.release_c:   {register: 104, type: s16, scale: 0.1, range: [-50, 150], simulated: -20}
  balance.start_v:                      {register: 105, scale: 0.001, range: [1.5, 4.5], simulated: 3.4}
  balance.spread_v:                     {register: 106, scale: 0.001, range: [0.001, 1], simulated: 0.03}
  full.pack_v:                          {register: 107, scale: 0.001, range: [5, 65.535], simulated: 56}
  full.current_a:                       {register: 108, scale: 0.001, range: [0, 65.535], simulated: 2}
  sleep.cell_v:                         {register: 109, scale: 0.001, range: [1.5, 4.5], simulated: 3.1}
  sleep.delay_s:                        {register: 110, scale: 60, range: [60, 86400], simulated: 300}
  short_circuit.delay_us:               {register: 111, scale: 25, range: [25, 500], simulated: 300}
  soc_low.warn_percent:                 {register: 112, range: [0, 100], simulated: 5}
