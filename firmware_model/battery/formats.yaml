# The formats of soc and soc-ekf, for the demo cell and steps of 1 s.
# For another cell or step, scaling.py moves the binary points of currents, constants and tables.
format_version: 1
signals:
  # Ports
  current_a: s20f12
  voltage_v: u20f17
  initial_soc: u21f20
  innovation_v: s22f18

  # At 10 Hz a step moves these by a few parts in a million, so shorter words would stall.
  soc: u31f30
  predicted_soc: u31f30
  pair_v: s31f28
  predicted_pair_v: s31f28

  # The circuit
  soc_per_a: u18f31
  r0_ohm: u16f20
  pair_ohm_0: u16f21
  pair_ohm_1: u16f23
  pair_rate_0: u16f26
  pair_rate_1: u16f16
  switch_current_a: u19f12
  factor_table: u16f15
  factor_table_rise: s14f14
  factor: u18f14
  load_a: s22f12
  lag_v: s22f18
  ocv_table: u20f17
  ocv_table_rise: u16f18
  ocv_v: u21f18
  hysteresis_table: s14f20
  hysteresis_table_rise: s12f18
  hysteresis_v: s20f18

  # soc only
  gain_0: s22f29
  gain_1: s22f22
  gain_2: s22f27
  start_up_gain: u20f16
  start_up_decay: u22f22
  start_up: u23f22 floor  # so that it reaches zero
  early_innovation_v: s24f20

  # soc-ekf only
  soc_noise: u16f36
  pair_noise: u16f38
  pair_noise_per_v2: u16f24
  voltage_noise: u18f24
  voltage_noise_per_v2: u18f14
  polarisation_v: s18f15
  polarisation_v2: u24f20
  pair_decay: u24f24
  ocv_table_slope: u20f16
  slope_v: u23f16
  covariance: s36f38
  prior_product: s36f38
  prior_covariance: s36f38
  posterior_covariance: s36f38
  posterior_cross: s34f30
  posterior_spread: u35f24
  posterior_gain: s30f23
  excess_step: u17f16
