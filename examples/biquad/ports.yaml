# Which port of biquad.sv is which. The clock and the reset could also be found by their names.
format_version: 1
clock: clk
reset: rst_n
reset_active: low
input_valid: sample_strobe
output_valid: filtered_strobe
latency_cycles: 2
inputs: {x: sample}
outputs: {y: filtered}
# Inner wires are optional. With them, a failure names the first signal that went wrong.
signals:
  feedforward: {wire: feedforward, cycle: 1}
