"""The limits of devices.yaml, and the check of a sample against them."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from bittrue_support import CheckError
from bittrue_support.yaml_files import Section


def _no_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("a limit is a number")
    return value


_Number = Annotated[float, BeforeValidator(_no_flag)]
_Positive = Annotated[_Number, Field(gt=0)]


class LimitError(CheckError):
    """A measurement, or the length of the run, passed a limit."""


class Limits(Section):
    min_voltage_v: Annotated[_Number, Field(ge=0)] | None = None
    max_voltage_v: _Positive | None = None
    max_charge_current_a: _Positive | None = None
    max_discharge_current_a: _Positive | None = None
    min_temperature_c: _Number | None = None
    max_temperature_c: _Number | None = None
    max_time_s: _Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for column in ("voltage_v", "temperature_c"):
            low, high = getattr(self, f"min_{column}"), getattr(self, f"max_{column}")
            if low is not None and high is not None and low >= high:
                raise ValueError(f"min_{column} must be below max_{column}")
        return self

    def unset_for_power(self) -> list[str]:
        """Those that a real source or load needs and that are missing."""
        return [name for name, value in self if value is None and "temperature" not in name]

    def breach(self, sample: Mapping[str, object]) -> str | None:
        """What is wrong with a sample, going by its columns' names. Discharge is positive."""
        for column, sign, name in _CHECKS:
            limit, value = getattr(self, name), sample.get(column)
            if limit is None or not isinstance(value, int | float):
                continue
            is_lower = name.startswith("min")
            if not (value >= limit if is_lower else sign * value <= limit):
                return f"{column} {value:.6g} is past the limit {name}: {limit:g}"
        return None


_CHECKS = (
    ("voltage_v", 1, "min_voltage_v"),
    ("voltage_v", 1, "max_voltage_v"),
    ("current_a", -1, "max_charge_current_a"),
    ("current_a", 1, "max_discharge_current_a"),
    ("temperature_c", 1, "min_temperature_c"),
    ("temperature_c", 1, "max_temperature_c"),
    ("time_s", 1, "max_time_s"),
)
