# ./run bittrue sweep examples/sweeps/carrier_figure_7.yaml --report sweep.html
format_version: 1
title: Q against launch power
description: >-
  The paper's figure 7, through 10 × 80 km of simulated fibre.
  Data is differential, so that a cycle slip does not spoil Q. The LKF's line hides the UKF's.
function: firmware_model.carrier:measure_link
set: {differential: true, symbols: 16384}
grid:
  modulation: [qpsk, 16qam]
  receiver:
    UKF: {filter: carrier-ukf}
    UKF, middle sample: {filter: carrier-ukf, observation: middle}
    LKF: {filter: carrier-lkf}
  launch_dbm: [-24, -21, -18, -15, -12, -9, -6, -3, 0, 3]
plots:
  - x: launch_dbm
    y: q_snr_db
    x_label: Launch power, dBm
    title: Q from SNR
    y_label: dB
    panels: modulation
    levels: {QPSK's FEC limit: 8.53, 16-QAM's FEC limit: 15.19}
