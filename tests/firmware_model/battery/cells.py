"""Simulated cells that are as unlike the demo cell as real ones get."""

from firmware_model.battery import DEMO_CELL, Cell, CellPoint


def _cell(capacity_ah, max_current_a, r0_ohm, pairs, ocv_v, hysteresis_v=0.0, empty_factor=1.0):
    (r1_ohm, time1_s), (r2_ohm, time2_s) = pairs
    return Cell(
        capacity_ah=capacity_ah,
        max_current_a=max_current_a,
        r0_ohm=r0_ohm,
        r1_ohm=r1_ohm,
        c1_f=time1_s / r1_ohm,
        r2_ohm=r2_ohm,
        c2_f=time2_s / r2_ohm,
        switch_current_a=capacity_ah / 50,
        points=[
            CellPoint(
                soc=soc,
                discharge_v=voltage_v,
                charge_v=voltage_v + hysteresis_v,
                resistance_factor=1 + (empty_factor - 1) * max(1 - soc / 0.3, 0),
            )
            for soc, voltage_v in ocv_v.items()
        ],
    )


_NICKEL_V = {0: 3.0, 0.03: 3.3, 0.1: 3.5, 0.3: 3.7, 0.5: 3.85, 0.7: 3.95, 0.9: 4.08, 1: 4.18}
_PHOSPHATE_V = {
    0: 2.5,
    0.02: 2.95,
    0.06: 3.17,
    0.1: 3.205,
    0.3: 3.27,
    0.6: 3.29,
    0.7: 3.32,
    0.95: 3.335,
    0.985: 3.36,
    1: 3.55,
}

CELLS = {
    "demo": DEMO_CELL,
    "car": _cell(280.0, 600.0, 3e-4, [(1e-4, 9.0), (2e-4, 150.0)], _NICKEL_V, empty_factor=3.0),
    "phosphate": _cell(2.3, 20.0, 0.01, [(0.012, 120.0), (0.004, 6.0)], _PHOSPHATE_V, 0.02, 2.0),
    "coin": _cell(2e-4, 1e-4, 400.0, [(500.0, 600.0), (200.0, 15.0)], _NICKEL_V, 0.01),
}
