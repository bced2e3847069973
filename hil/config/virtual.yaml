# The bench without a devices.yaml. It says the same as the one at the top of the repository.
format_version: 1
devices:
  supply: {driver: rigol-dp832, port: virtual}
  load: {driver: rigol-dl3021, port: virtual}
  voltmeter: {driver: keysight-34401a, port: virtual}
  thermometer: {driver: keysight-34401a, port: virtual, role: thermometer, options: {nplc: 0.02}}
  awg: {driver: keysight-33500, port: virtual}
  scope: {driver: keysight-infiniium, port: virtual}
  tag: {driver: dwm1001, port: virtual}
  korad: {driver: korad-ka3005p, port: virtual, role: spare}
  ea-supply: {driver: ea-ps9000, port: virtual, role: spare}
  ea-load: {driver: ea-el9000, port: virtual, role: spare}
  bk-load: {driver: bk-8500, port: virtual, role: spare}
  agilent: {driver: agilent-33220a, port: virtual, role: spare}
  rigol-scope: {driver: rigol-ds1000z, port: virtual, role: spare}
  dwm3001: {driver: dwm3001cdk, port: virtual, role: spare}
  cycler: {driver: zketech-ebc-a20, port: virtual, role: spare}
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
  battery: {soc: 0.7}
