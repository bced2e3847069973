"""From a table of time stamps to ranges, working out what kind of stamps they are."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from firmware_model.uwb.logs.stamps import Stamps
from firmware_model.uwb.ranging.model import ds_twr_model
from firmware_model.uwb.ranging.reference import Exchange
from firmware_model.uwb.records import Floats
from fixed_point import FixedExecutor, Interpreter, Scenario, Target

_TRIAL_ROWS = 200


@dataclass(frozen=True)
class Ranged:
    range_m: Floats
    """NaN where the stamps cannot be of one exchange."""
    exchange: Exchange
    stamp_bits: int


def range_stamps(
    stamps: Stamps,
    exchange: Exchange | None = None,
    stamp_bits: int | None = None,
    antenna_delay_ticks: float = 0.0,
    target: Target = FixedExecutor,
) -> Ranged:
    def ranged(kind: Exchange, on: Target, rows: int | None = None) -> Ranged:
        bits = stamp_bits or stamps.likely_bits(kind)
        ticks = {name: values[:rows] for name, values in stamps.ticks.items()}
        scenario = Scenario(ticks, {"antenna_delay_ticks": antenna_delay_ticks})
        outputs = ds_twr_model(kind, bits).run(scenario, on)
        return Ranged(np.where(outputs["valid"], outputs["range_m"], np.nan), kind, bits)

    def invalid_rows(kind: Exchange) -> int:
        return int(np.isnan(ranged(kind, Interpreter, _TRIAL_ROWS).range_m).sum())

    # Read as the other exchange, stamps of two clocks are subtracted, which is not valid.
    kinds: tuple[Exchange, ...] = (exchange,) if exchange else get_args(Exchange)
    return ranged(min(kinds, key=invalid_rows), target)
