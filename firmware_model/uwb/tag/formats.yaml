# What the tag adds to the tables of ranging, fix and ukf.
format_version: 1
signals:
  anchor: u16f0
  slot_anchor: s17f0
  oldest_slot: u3f0
  anchor_bias_gain: u20f20
  anchor_bias_m: s25f22
  own_bias_m: s25f22
  learned_bias_m: s25f22
  unbiased_m: s27f16
  doubt: u17f16

  slot.anchor_m: s32f19
  slot.range_m: s27f16
  slot.travel_m: s23f19
  slot.fading: u25f24
  slot.place_m: s32f19
  slot.heard_m: s27f16
  slot.freshness: u25f24
  slot.weight: u13f12
