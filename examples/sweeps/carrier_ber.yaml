# ./run bittrue sweep examples/sweeps/carrier_ber.yaml --report sweep.html
format_version: 1
title: BER against OSNR
description: >-
  The whole blind receiver in fixed point, on the simulated link at 10 GBd with two 100 kHz lasers.
function: firmware_model.carrier:measure_link
set: {symbols: 200000}
grid:
  modulation: [qpsk, 16qam]
  osnr_db: {from: 4, to: 16, step: 1}
seeds: 2
plots:
  - {x: osnr_db, y: ber, log_y: true, x_label: "OSNR, dB", levels: {FEC limit: 3.8e-3}}
  - {x: osnr_db, y: [q_ber_db, theory_q_db], x_label: "OSNR, dB", title: Q from BER and in theory}
