format_version: 1
signals:
  # The site: 4 km each way.
  anchors_m: s32f19
  ranges_m: s32f16
  weights: u13f12
  height_known: u1f0
  height_m: s32f19
  threshold_m: u20f16
  position_m: s32f19
  fix_m: s32f19
  centre_m: s29f16
  anchor_count: u4f0
  shares: u25f24
  # About the anchors' mean: 1 km each way, to 15 micrometres.
  offsets_m: s27f16
  heard_m: s27f16
  likely_z_m: s24f16
  scale_m: u26f16
  price_m2: u24f16
  error_gain: s28f17
  misses_m: s23f16
  misfit_m: u24f16
  dop: u26f16

  radical_plane.anchor_m: s27f16
  radical_plane.range_m: s27f16
  radical_plane.weight: u13f12
  radical_plane.scale_m: u26f16
  radical_plane.excess_m: s29f16
  radical_plane.row: s26f24
  radical_plane.residual_m: s30f16

  sight_line.position_m: s27f16
  sight_line.anchor_m: s27f16
  sight_line.range_m: s27f16
  sight_line.weight: u13f12
  sight_line.length: u28f16
  sight_line.direction: s26f24
  sight_line.row: s26f24
  sight_line.residual_m: s30f16

  least_squares.rows: s26f24
  least_squares.residuals_m: s30f16
  least_squares.position_m: s27f16
  least_squares.likely_z_m: s24f16
  least_squares.firmness: u21f8
  least_squares.root_pivot: u61f48
  least_squares.root: s32f24
  least_squares.reduced_m: s32f16
  least_squares.whole_step_m: s42f16
  least_squares.step_m: s27f16
  least_squares.next_m: s27f16
  least_squares.left_m: s23f16

  whiten.root: s32f24
  whiten.row: s26f24
  whiten.whitened: s26f24

  leave_out.leverage: s26f24
  leave_out.residuals_m: s23f16
  leave_out.price_m2: u24f16
  leave_out.redundancy: s26f24
  leave_out.determinant: s26f24
  leave_out.scaled_excess_m: s25f16
  leave_out.fall_m2: s40f16
  leave_out.gain_m2: s40f16
