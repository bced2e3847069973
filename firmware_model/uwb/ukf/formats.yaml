format_version: 1
signals:
  # Inputs
  step_s: u24f24
  anchor_m: s32f19
  range_m: s32f16
  force_m_s2: s26f17
  rotation_rad_s: s24f17
  start_m: s32f19
  start_sigma_m: u20f15

  # Parameters
  height_known: u1f0
  height_m: s32f19
  range_sigma_m: u24f22
  bias_sigma_m: u22f22
  velocity_noise_m_s: u24f18
  acceleration_noise_m_s2: u24f18
  climb_noise_m: u18f16
  speed_noise_per_s2: u21f18
  turn_noise_rad_s2: u21f18
  acceleration_decay_per_s: u22f16
  imu_noise_share: u21f20

  # States. The covariance is only ever added to, so it can be wide; its root is multiplied, and
  # has 30 bits so that a row's products add up within 64.
  velocity_m_s: s30f22
  acceleration_m_s2: s30f22
  position_m: s32f19
  bias_m: s26f22
  alignment: s26f22
  covariance: s62f44
  unaided_s: u27f24
  root_pivot: u62f44
  root: s30f22
  predicted_root: s30f22
  variance_m2: u40f24
  covariance_xy_m2: s41f24

  # Prediction
  held_step_s: u21f24
  root_step: u21f22
  step_s2: u23f30
  sixth_step_s2: u20f30
  imu_distrust: u21f20
  imu_distrust_squared: u21f20
  noise_share: u21f20
  noise_scale: u24f24
  noise_sigma: u27f22
  forgetting: u26f28
  climb_variance_m2_s: u24f16
  decay: u25f24
  root_of_3: u27f26
  pair_weight: u25f26
  sixth: u24f26
  sigma_offset: s29f20
  mean_change_m_s2: s32f22
  pair_change_m_s2: s30f22
  mean_step: s32f22

  ctrum.point: s30f20
  ctrum.step_s: u21f24
  ctrum.decay: u25f24
  ctrum.rate_real: s32f20
  ctrum.rate_imag: s32f20
  ctrum.growth_per_s: s24f20
  ctrum.turn_rad_s: s24f20
  ctrum.turn_rad: s26f26
  ctrum.swung_real: s31f18
  ctrum.swung_imag: s31f18
  ctrum.change_m_s2: s32f22

  # Update
  sight_m: s30f19
  length: u30f19
  direction: s26f24
  innovation_m: s30f19
  range_root_m: s30f22
  innovation_sigma_m: u30f22
  inverse_sigma_per_m: u31f21
  whitened: s28f26
  gain: s30f22
  surprise: s25f22
  correction: s32f22

  # Levelling
  held_force_m_s2: s24f17
  last_force_m_s2: s24f17
  up: s28f26
  east: s28f26
  north: s28f26
  turned_north: s29f26
  expected_m_s2: s24f17
  gravity_m_s2: s26f17
  gyro_bias_rad_s: s27f28
  imu_silent_s: u23f24
  imu_running_s: u26f24
  imu_interval_s: u23f24
  angle_rad: s28f27
  per_gravity: u24f27
  tilt_error: s29f24
  tilt_torque: s27f24
  levelling_gain: u25f24
  east_lean: s29f26
  force_change_m_s2: s26f17
  level_change_m_s2: s26f17

  turn_axes.vector: s28f26
  turn_axes.angle_rad: s28f27
  turn_axes.swept: s28f26
  turn_axes.turned: s29f26

  normalise.vector: s31f26
  normalise.length: u31f26
  normalise.direction: s28f26
