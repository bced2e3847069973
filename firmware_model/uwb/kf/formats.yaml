format_version: 1
signals:
  fix_m: s32f19
  fix_variance_m2: u32f24
  step_s: u27f24
  noise_m2_s3: u30f16
  position_m: s32f19
  velocity_m_s: s32f19
  variance_m2: u40f24

  axis.fix_m: s32f19
  axis.variance_m2: u32f24
  axis.step_s: u27f24
  axis.noise_m2_s3: u30f16
  axis.two_thirds: u24f24
  axis.mean: s32f19
  axis.position_variance_m2: u40f24
  axis.prior_mean: s36f19
  axis.post_mean: s36f19
  axis.post_innovation: s36f19
  axis.post_gain: s36f26
  # A long gap between fixes makes these span 1e-5 to 1e6.
  axis.velocity_noise: u52f32
  axis.mixed_noise: u52f32
  axis.position_noise: u52f32
  axis.covariance: s54f32
  axis.prior_product: s54f32
  axis.prior_covariance: s54f32
  axis.post_spread: s54f32
  axis.post_covariance: s54f32
