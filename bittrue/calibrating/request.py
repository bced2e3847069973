"""The options of a calibration, as changes to a rig plan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bittrue_support import InputError
from bittrue_support.yaml_files import YamlFile
from firmware_model.calibration.plan import RigPlan
from firmware_model.calibration.pose import parameter_mask


@dataclass(frozen=True, kw_only=True)
class Request:
    """Each field but `changes` has the name of its option."""

    site: Sequence[Path]
    bag: Path | None
    rig: Path | None
    simulate: bool
    initial: Sequence[float] | None
    initial_sigma: Sequence[float] | None
    hold: Sequence[str]
    reference: str | None
    sensor: Sequence[str]
    motion: str | None
    static: bool
    seed: int
    changes: Mapping[str, object]
    """To the settings and the trigger, by dotted name."""

    def __post_init__(self) -> None:
        if bool(self.site) + bool(self.bag or self.rig) + self.simulate != 1:
            raise InputError("give --site REF MOVING, or --bag or --rig or both, or --simulate")
        if len(self.site) % 2:
            raise InputError("--site takes two files: the reference's cloud, then the sensor's")
        for is_broken, needed, options in (
            (not self.bag, "--bag", "reference motion static"),
            (not (self.bag or self.rig or self.simulate), "--bag, --rig or --simulate", "sensor"),
            (bool(self.rig), "a bag that has no --rig", "reference"),
            (self.static, "a rig that moves, not --static", "motion"),
        ):
            for option in options.split():
                if is_broken and getattr(self, option):
                    raise InputError(f"--{option} goes with {needed}")
        parameter_mask(self.hold)

    def applied_to(self, plan: RigPlan) -> RigPlan:
        data = plan.model_dump()
        if self.initial and len(plan.sensors) > 1:
            raise InputError(
                "--initial suits one sensor; name it with --sensor, or use a --rig file"
            )
        for sensor in data["sensors"].values():
            sensor["initial"] = self.initial or sensor["initial"]
            sensor["hold"] = [*sensor["hold"], *self.hold]
            if self.initial_sigma:
                sigmas = self.initial_sigma
                sensor["initial_sigma"] = [None if each == math.inf else each for each in sigmas]
        for name, value in self.changes.items():
            *parents, last = (name if name.startswith("trigger.") else f"settings.{name}").split(
                "."
            )
            section: dict[str, Any] = data
            for parent in parents:
                if not isinstance(section.get(parent), dict):
                    section[parent] = {}
                section = section[parent]
            section[last] = value
        return YamlFile(Path("options"), data, 1, dict.fromkeys(_places(data), 0)).validated(
            RigPlan
        )


def _places(data: Mapping[str, Any], above: tuple[str, ...] = ()) -> list[tuple[str | int, ...]]:
    """Every path of keys, so that a message can name the one at fault."""
    places: list[tuple[str | int, ...]] = []
    for key, value in data.items():
        places += [
            (*above, key),
            *(_places(value, (*above, key)) if isinstance(value, dict) else ()),
        ]
    return places
