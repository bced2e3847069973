# ./run bittrue sweep examples/sweeps/carrier_figure_5a_6b.yaml --report sweep.html
format_version: 1
title: Q against block length
description: >-
  The paper's figures 5a and 6b, on the simulated link at 10 GBd with two 100 kHz lasers.
  Data is differential, so that a cycle slip does not spoil Q. The LKF's line hides the UKF's.
function: firmware_model.carrier:measure_link
set: {differential: true, symbols: 100000}
grid:
  signal:
    QPSK at 10 dB: {modulation: qpsk, osnr_db: 10}
    16-QAM at 19 dB: {modulation: 16qam, osnr_db: 19}
  receiver:
    UKF: {filter: carrier-ukf}
    UKF, middle sample: {filter: carrier-ukf, observation: middle}
    LKF: {filter: carrier-lkf}
  lanes: [8, 12, 20, 32, 44, 80, 142, 198]
seeds: 2
plots:
  - {x: lanes, y: q_snr_db, title: Q from SNR, y_label: dB, x_label: Block length, panels: signal}
