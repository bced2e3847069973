# ./run bittrue sweep examples/sweeps/track_smearing.yaml --report sweep.html
format_version: 1
title: Smearing, outliers and energy loss
description: "The stages that the talk plans: smearing on one, two and three axes, outliers, and energy loss."
model: track
set: {tracks: 300, min_pt_gev: 0.3, max_pt_gev: 0.3}
grid:
  smear_axes: [x, "y", z, yz, xyz]
  case:
    Gaussian: {stage: gaussian}
    Cauchy: {stage: cauchy}
    Cauchy, gated: {stage: cauchy, gate: 12, sigma_yz_cm: 0.3, sigma_x_cm: 0.3}
    energy loss: {stage: energy-loss}
    energy loss, allowed for: {stage: energy-loss, curvature_wander: 0.05}
plots:
  - {title: Resolution, x: smear_axes, y: pt_core_resolution, log_y: true, y_label: 68% of relative pT errors are under}
  - {title: χ² per degree of freedom, x: smear_axes, y: chi_square_per_degree, log_y: true, levels: {right errors: 1}}
