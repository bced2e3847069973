"""What the bench is to do: the sources, and cases of input codes with their expected outputs."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from .interface import Interface

FORMAT_VERSION = 1
PLAN_VARIABLE = "BENCH_PLAN"
"""Tells the simulator's Python where the plan is."""
NOTES_VARIABLE = "BENCH_NOTES"
"""Names the folder for `CASE.json` outcomes, `ports.json` and the `heartbeat` file."""


@dataclass(frozen=True)
class Sources:
    """A module and all that a simulator needs to build it."""

    top: str
    files: Sequence[str]
    include_folders: Sequence[str] = ()
    defines: Mapping[str, str] = field(default_factory=dict)
    module_parameters: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Burst:
    """A reset if asked for, then parameter codes by index, then steps."""

    reset: bool
    parameters: Mapping[int, int]
    inputs: Any
    expected: Any
    """Like `inputs`, a row of codes for each step."""
    pause_cycles: int = 0
    """After the last input is taken, so that the next burst meets the pipeline at any stage."""


@dataclass(frozen=True)
class Case:
    name: str
    bursts: Sequence[Burst]
    idle: float = 0.0
    stall: float = 0.0
    checks_timing: bool = False

    @property
    def steps(self) -> int:
        return sum(len(burst.inputs) for burst in self.bursts)


@dataclass(frozen=True)
class Plan:
    sources: Sources
    """Relative paths start from the plan's folder."""
    interface: Interface | None = None
    """Without one, the bench only lists the module's ports."""
    cases: Sequence[Case] = ()
    seed: int = 0

    def to_json(self) -> str:
        content = {"format_version": FORMAT_VERSION, **asdict(self)}
        return json.dumps(content, default=lambda array: array.tolist()) + "\n"

    @classmethod
    def read(cls, path: Path) -> Plan:
        data = json.loads(path.read_text(encoding="utf-8"))
        if data["format_version"] > FORMAT_VERSION:
            raise ValueError(f"{path} is newer than this bench")
        return cls(
            Sources(**data["sources"]),
            data["interface"] and Interface.from_json(data["interface"]),
            [
                Case(**{**case, "bursts": list(map(_burst, case["bursts"]))})
                for case in data["cases"]
            ],
            data["seed"],
        )


def _burst(data: Mapping[str, Any]) -> Burst:
    parameters = {int(index): code for index, code in data["parameters"].items()}
    return Burst(**{**data, "parameters": parameters})
