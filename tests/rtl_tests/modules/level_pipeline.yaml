format_version: 1
clock: phi
clock_edge: falling
reset: clear_b
reset_active: low
latency_cycles: 2
module_parameters: {LEVEL_BITS: 12}
defines: {INITIAL_CODE: 2048}
