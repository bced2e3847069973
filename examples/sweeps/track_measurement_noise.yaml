# ./run bittrue sweep examples/sweeps/track_measurement_noise.yaml --report sweep.html
format_version: 1
title: The measurement noise R
description: "The talk's last study: as R shrinks, both filters follow the hits, here after only ten of them."
model: track
set: {talk_helix: true, tracks: 1, hits: 10, start: talk, stage: fixed-step}
grid:
  sigma_yz_cm: [4, 1, 0.1, 0.01, 1.0e-4, 1.0e-6]
  method: [kinematic, standard]
plots:
  - {title: Following the hits, x: sigma_yz_cm, y: yz_error_cm, log_x: true, log_y: true, x_label: Σyz (cm), y_label: distance from the last hit in yz (cm)}
