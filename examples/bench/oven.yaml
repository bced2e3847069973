format_version: 1
devices:
  oven:
    driver: oven.py:Oven
    port: virtual
    twin: {noise_c: 0.02}
limits:
  max_temperature_c: 80
simulation:
  chamber: {room_c: 20}
