# The bench. As it stands every device is virtual. docs/bench.md explains each key.
#
# To use a real device, change its port. bittrue opens no port that is not named here.
#   port: /dev/ttyUSB0                 a serial port; COM3 on Windows
#   port: usb://0403:6001/A50285BI     a USB adapter by vendor, product and serial number
#   port: tcp://192.0.2.10:5555        a LAN port
#   port: visa://GPIB0::22::INSTR      USBTMC or GPIB, with the visa extra
format_version: 1

devices:
  supply:
    driver: rigol-dp832
    port: virtual
    # port: tcp://192.0.2.10:5555
    # options: {channel: 2}
  load:
    driver: rigol-dl3021
    port: virtual
  voltmeter:
    driver: keysight-34401a
    port: virtual
    # port: usb://0403:6001/A50285BI
    # serial: {baud: 9600, data_bits: 7, parity: even}
  thermometer: # A second meter, on a 10 kOhm thermistor.
    driver: keysight-34401a
    port: virtual
    role: thermometer
    options: {nplc: 0.02}
  awg: # It and the scope serve "bench run carrier"; see docs/carrier.md.
    driver: keysight-33500
    port: virtual
    # options: {amplitude_vpp: 0.5}
  scope:
    driver: keysight-infiniium
    port: virtual
    # options: {channels: [1, 2], range_v: 1}

  # No run uses a spare device. To try one, move "role: spare" to the one that it replaces.
  korad: {driver: korad-ka3005p, port: virtual, role: spare}
  ea-supply: {driver: ea-ps9000, port: virtual, role: spare}
  ea-load: {driver: ea-el9000, port: virtual, role: spare}
  bk-load: {driver: bk-8500, port: virtual, role: spare}
  agilent: {driver: agilent-33220a, port: virtual, role: spare}
  rigol-scope: {driver: rigol-ds1000z, port: virtual, role: spare}
  cycler: {driver: zketech-ebc-a20, port: virtual, role: spare}

# The board that runs the estimator is emulated, unless it has a port.
# firmware: {port: /dev/ttyACM0, baud: 115200}

# These suit the simulated 4.4 Ah cell. For a real cell, take them from its data sheet.
limits:
  min_voltage_v: 2.7
  max_voltage_v: 4.25
  max_charge_current_a: 3.3
  max_discharge_current_a: 15
  min_temperature_c: 0
  max_temperature_c: 45
  max_time_s: 172800

simulation:
  seed: 0
  # speed: 1 # Real time. Without it, as fast as the processor allows.
  battery:
    soc: 0.7
    # cell: cell.yaml
