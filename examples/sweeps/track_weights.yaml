# ./run bittrue sweep examples/sweeps/track_weights.yaml --report sweep.html
format_version: 1
title: The weights of the kinematic fit
description: "The talk's main study: from a bad start, x recovers only if σyz is large enough beside σx."
model: track
set: {talk_helix: true, tracks: 1, start: talk, sigma_yz_cm: 4}
grid:
  weight_yz_cm: [0.5, 1, 2, 4, 8, 16, 64, 1000]
  filter:
    kinematic, σx 0.5 cm: {method: kinematic, weight_x_cm: 0.5}
    kinematic, σx 1 cm: {method: kinematic, weight_x_cm: 1}
    standard: {method: standard}
  stage: [fixed-step, random-step]
plots:
  - {title: Error in x, x: weight_yz_cm, y: x_error_cm, panels: stage, log_x: true, x_label: σyz (cm), y_label: error in x at the last hit (cm)}
  - {title: Error in pT, x: weight_yz_cm, y: pt_resolution, panels: stage, log_x: true, x_label: σyz (cm), y_label: relative error in pT}
