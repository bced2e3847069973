"""How far fixed point may be from float."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from bittrue_support import InputError
from bittrue_support.errors import suggestion
from fixed_point.design import row_names
from fixed_point.graph import Graph

Limit = float | Mapping[str, float] | None
"""One limit for all, or limits by name."""


@dataclass(frozen=True, kw_only=True)
class Tolerance:
    """Every limit that is given must hold, on every stimulus."""

    max_error: Limit = None
    """Like the next two, it is for outputs: an array's name stands for each of its elements."""
    rms_error: Limit = None
    sqnr_db: Limit = None
    metric_error: Limit = None
    """How far the model's own metrics may move, either way. A bare number is for the main one."""
    relative_metric_error: Limit = None
    """The same, as a part of the metric's value in float."""
    settling_steps: int = 0
    """Outputs are not compared during these first steps."""

    def __post_init__(self) -> None:
        if not self.limits:
            raise InputError("a tolerance needs at least one limit")
        for kind, _, limit in self.limits:
            if not math.isfinite(limit) or (limit < 0 and kind != "sqnr_db"):
                raise InputError(f"{_WORDS[kind]} must be a finite number from 0, not {limit:g}")
        if self.settling_steps < 0:
            raise InputError(f"settling_steps must be 0 or more, not {self.settling_steps}")

    @property
    def limits(self) -> list[tuple[str, str | None, float]]:
        """Each limit's field, the name that it is for, and its value."""
        found: list[tuple[str, str | None, float]] = []
        for kind in _WORDS:
            given = getattr(self, kind)
            pairs = given.items() if isinstance(given, Mapping) else [(None, given)]
            found += [(kind, name, limit) for name, limit in pairs if limit is not None]
        return found

    def __str__(self) -> str:
        parts = [describe_limit(*limit) for limit in self.limits]
        after = f", after {self.settling_steps:,} steps" if self.settling_steps else ""
        return "; ".join(parts) + after


_WORDS = {
    "max_error": "max error",
    "rms_error": "RMS error",
    "sqnr_db": "SQNR",
    "metric_error": "change",
    "relative_metric_error": "change",
}


def limited_outputs(graph: Graph, name: str | None) -> list[int]:
    """The places among the outputs that a limit's name stands for."""
    found = [at for at, each in enumerate(graph.outputs) if name in (None, *row_names(each.key))]
    if not found:
        hint = suggestion(str(name), [port.name for port in graph.output_ports])
        raise InputError(f'{graph.name} has no output "{name}"; {hint}')
    return found


def describe_limit(kind: str, name: str | None, limit: float) -> str:
    subject = name or ("the main metric" if "metric" in kind else "each output")
    bound = "at least" if kind == "sqnr_db" else "at most"
    return f"{describe_measure(kind, subject)} {bound} {describe_value(kind, limit)}"


def describe_measure(kind: str, name: str) -> str:
    return f"{_WORDS[kind]} of {name}"


def describe_value(kind: str, value: float) -> str:
    if kind == "relative_metric_error":
        return f"{100 * value:.3g}%"
    return f"{value:.4g} dB" if kind == "sqnr_db" else f"{value:.3g}"
