format_version: 1
signals:
  poll_tx: u40f0
  poll_rx: u40f0
  resp_tx: u40f0
  resp_rx: u40f0
  final_tx: u40f0
  final_rx: u40f0
  antenna_delay_ticks: s26f8
  # Exact, because their products cancel to a ten-thousandth of a millionth.
  first_round: u40f0
  first_reply: u40f0
  second_round: u40f0
  second_reply: u40f0
  flight_ticks: s32f8
  metres_per_tick: u31f38
  range_m: s32f16
