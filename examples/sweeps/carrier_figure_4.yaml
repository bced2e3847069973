# ./run bittrue sweep examples/sweeps/carrier_figure_4.yaml --report sweep.html
format_version: 1
title: Q against OSNR for QPSK
description: >-
  The paper's figure 4, on the simulated link at 10 GBd with two 100 kHz lasers.
  Data is differential, so that a cycle slip does not spoil Q. The LKF's line hides the UKF's.
function: firmware_model.carrier:measure_link
set: {modulation: qpsk, differential: true, symbols: 100000}
grid:
  lanes: [44, 142, 198]
  receiver:
    UKF: {filter: carrier-ukf}
    UKF, middle sample: {filter: carrier-ukf, observation: middle}
    LKF: {filter: carrier-lkf}
  osnr_db: {from: 3, to: 12, step: 1.5}
seeds: 2
plots:
  - {x: osnr_db, y: q_snr_db, title: Q from SNR, y_label: dB, x_label: "OSNR, dB", panels: lanes, levels: {FEC limit: 8.53}}
