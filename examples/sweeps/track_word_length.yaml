# ./run bittrue sweep examples/sweeps/track_word_length.yaml --report sweep.html
format_version: 1
title: Word length of the curvature
description: "How many bits the curvature needs before the resolution suffers, at three momenta."
model: track
set: {tracks: 300}
grid:
  formats.curvature_per_cm: [s14f14, s16f16, s18f18, s20f20, s22f22, s32f32]
  pT:
    0.05 GeV/c: {min_pt_gev: 0.05, max_pt_gev: 0.05}
    0.5 GeV/c: {min_pt_gev: 0.5, max_pt_gev: 0.5}
    5 GeV/c: {min_pt_gev: 5, max_pt_gev: 5}
plots:
  - {title: Resolution, x: formats.curvature_per_cm, y: pt_resolution, log_y: true, y_label: RMS relative error in pT}
