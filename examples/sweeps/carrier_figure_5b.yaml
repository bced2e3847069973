# ./run bittrue sweep examples/sweeps/carrier_figure_5b.yaml --report sweep.html
format_version: 1
title: Cost against block length
description: >-
  The paper's figure 5b: clock cycles of the parallel RTL, and time of the bit-true C.
  The time is measured, so it differs from run to run.
function: firmware_model.carrier:measure_cost
set: {modulation: qpsk}
grid:
  receiver:
    UKF: {filter: carrier-ukf}
    UKF, middle sample: {filter: carrier-ukf, observation: middle}
    LKF: {filter: carrier-lkf}
    UKF, steady gain: {filter: carrier-ukf, steady_gain: true}
    LKF, steady gain: {filter: carrier-lkf, steady_gain: true}
  lanes: [8, 20, 44, 142, 198]
plots:
  - {x: lanes, y: cycles_per_symbol, log_y: true, x_label: Block length, title: RTL cycles a symbol}
  - {x: lanes, y: c_ns_per_symbol, log_y: true, x_label: Block length, title: "C, ns a symbol"}
