# ./run bittrue sweep examples/sweeps/soc_word_length.yaml --report sweep.html
format_version: 1
title: Word length of the state-of-charge observer
description: One word length for every signal, with 8 bits more for states, on simulated drive cycles.
model: soc
set: {steps: 3600}
grid:
  word_length: {from: 10, to: 20, step: 2}
  tuning: [default, slow, fast]
seeds: 4
plots:
  - x: word_length
    y: soc.max_error
    statistic: max
    log_y: true
    title: Fixed point against float
    x_label: Word length, bits
    y_label: Largest SoC difference
    levels: {0.05% SoC: 5e-4}
  - {x: total_bits, y: soc.rms_error, log_y: true, title: What the bits buy}
