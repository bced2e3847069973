format_version: 1
title: Naming one blocked anchor of five
function: firmware_model.uwb.trials:screening
grid:
  excess_m: [0.2, 0.3, 0.4, 0.5, 0.75, 1.0]
  range_sigma_m: [0.05, 0.1]
plots:
  - {x: excess_m, y: named, x_label: Excess range (m), y_label: Share of fixes that name it}
