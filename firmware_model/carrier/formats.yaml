# One table for both filters, every modulation and any number of lanes.
# The phase loop truncates and wraps, which costs no logic; its ranges leave no room to overflow.
format_version: 1
signals:
  sample: s10f8 half_even
  start_phase_turns: s18f18 floor wrap
  start_frequency: s28f28
  predicted_turns: s18f18 floor wrap
  frequency: s28f28 floor wrap

  lane.sample: s10f8
  lane.offset_symbols: s9f1
  lane.frequency: s18f18 floor wrap
  lane.middle_turns: s14f14 floor wrap
  lane.phase_turns: u9f9 floor wrap
  lane.cosine: s11f9
  lane.sine: s11f9
  lane.derotated: s12f9 floor wrap
  lane.corner_power: u10f8
  lane.threshold: u9f9
  lane.stripped_i: s16f9 floor wrap
  lane.stripped_q: s16f9 floor wrap

  mean: s15f11 floor wrap
  angle_turns: s14f13 floor wrap
  error: s18f12 floor wrap

  process_variance: u30f30
  observation_variance: u32f27
  p: s32f30 floor
  advance_spread: u33f27 floor
  advance_gain: s22f20 floor
  p_tilted: s32f30 floor
  sigma_variance: u14f14 floor
  fourth_order: u8f11
  series: u14f14 floor
  slope: u15f14 floor
  cross: s32f30 floor
  explained: s22f20 floor
  phase_spread: u32f29 floor
  sine_gain: s22f20 floor
  p_updated: s32f30 floor
  gain: s22f20

  turns_per_error: u16f18
  per_lane: u17f19
  gain_turns: s23f23
  phase_gain: s18f17
  frequency_gain: s23f26

  correction_turns: u14f14 floor wrap
  cosine: s11f9
  sine: s11f9
  trim.derotated: s12f9
  trim.rotor: s11f9
  trim.symbol: s12f9 half_up wrap
  phase_turns: s14f14 floor wrap
