"""`ds-twr` as a model."""

from functools import partial
from pathlib import Path

import numpy as np

from firmware_model.uwb.ranging.kernel import ds_twr
from firmware_model.uwb.ranging.reference import Exchange
from firmware_model.uwb.ranging.scenario import exchanges_in, random_exchanges
from fixed_point import Model, Outputs, Scenario, read_formats

FORMATS = Path(__file__).with_name("formats.yaml")


def ds_twr_model(exchange: Exchange = "final", stamp_bits: int = 40) -> Model:
    """The range from the time stamps of a double-sided exchange."""
    return Model(
        ds_twr.with_options(exchange=exchange, stamp_bits=stamp_bits),
        read_formats(FORMATS),
        partial(random_exchanges, exchange=exchange, stamp_bits=stamp_bits),
        _errors,
        exchanges_in,
    )


def _errors(scenario: Scenario, outputs: Outputs) -> dict[str, float]:
    if not scenario.truth:
        return {}
    errors_m = outputs["range_m"] - scenario.truth["range_m"]
    return {"rmse_m": float(np.sqrt(np.mean(errors_m**2))), "max_m": float(np.abs(errors_m).max())}
