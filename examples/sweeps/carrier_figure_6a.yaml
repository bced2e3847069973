# ./run bittrue sweep examples/sweeps/carrier_figure_6a.yaml --report sweep.html
format_version: 1
title: Q against OSNR for 16-QAM
description: >-
  The paper's figure 6a, on the simulated link at 10 GBd with two 100 kHz lasers.
  Data is differential, so that a cycle slip does not spoil Q. The LKF's line hides the UKF's.
function: firmware_model.carrier:measure_link
set: {modulation: 16qam, differential: true, symbols: 100000}
grid:
  receiver:
    UKF: {filter: carrier-ukf}
    UKF, middle sample: {filter: carrier-ukf, observation: middle}
    LKF: {filter: carrier-lkf}
  osnr_db: {from: 10, to: 22, step: 1.5}
seeds: 2
plots:
  - {x: osnr_db, y: q_snr_db, title: Q from SNR, y_label: dB, x_label: "OSNR, dB", levels: {FEC limit: 15.19}}
