# ./run bittrue sweep examples/sweeps/carrier_word_length.yaml --report sweep.html
format_version: 1
title: Word lengths of a lane
description: >-
  The input and the sine table are the words that every lane pays for. 16-QAM at the FEC limit.
model: carrier-ukf
set: {osnr_db: 11.5}
grid:
  formats.sample: [s5f3, s6f4, s7f5, s8f6, s10f8]
  table:
    6 bits: {formats.lane.cosine: s6f4, formats.lane.sine: s6f4}
    11 bits: {formats.lane.cosine: s11f9, formats.lane.sine: s11f9}
seeds: 2
plots:
  - {x: formats.sample, y: evm, x_label: Input format, title: EVM}
  - {x: formats.sample, y: ber, x_label: Input format, title: BER}
