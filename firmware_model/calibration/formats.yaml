# 32-bit words into every multiplier and 64-bit sums. Coordinates reach 128 m along each axis, and
# the sums hold 30,000 correspondences at that range.
format_version: 1
signals:
  rotation: s32f30
  translation_m: s32f23
  moving_m: s32f23
  reference_m: s32f23
  normal: s32f30
  weight: u31f30
  moved_m: s32f23
  gap_m: s32f23
  residual_m: s32f23
  moment_m: s32f23
  weighted_moment_m: s32f23
  weighted_normal: s32f30
  weighted_residual_m: s32f23
  matrix_term: s49f32
  gradient_term: s49f32
  squares_term: s49f32
  matrix: s64f32
  gradient: s64f32
  squares: s64f32
