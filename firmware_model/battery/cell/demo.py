"""The cell that the demo, the scenarios and the virtual bench simulate."""

from firmware_model.battery.cell.circuit import Cell, CellPoint

# The paper only plots its OCV, so this curve is our own, shaped like a cobalt oxide cell's.
_DISCHARGE_OCV_V = {
    0.00: 3.000,
    0.025: 3.290,
    0.05: 3.420,
    0.10: 3.530,
    0.20: 3.630,
    0.30: 3.695,
    0.40: 3.750,
    0.50: 3.805,
    0.60: 3.870,
    0.70: 3.940,
    0.80: 4.015,
    0.90: 4.095,
    1.00: 4.185,
}
_HYSTERESIS_V = 0.006

DEMO_CELL = Cell(
    capacity_ah=4.4,
    max_current_a=15.0,
    r0_ohm=0.0441,
    r1_ohm=0.0186,
    c1_f=69176.0,
    r2_ohm=0.0040,
    c2_f=138.0,
    switch_current_a=0.1,
    points=tuple(
        CellPoint(soc=soc, discharge_v=ocv_v, charge_v=round(ocv_v + _HYSTERESIS_V, 3))
        for soc, ocv_v in _DISCHARGE_OCV_V.items()
    ),
)
"""The circuit values of the paper's Table 2."""
