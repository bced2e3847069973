"""The static and moving states of the paper's figure 2, and the clouds gathered at each stop."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from pydantic import Field

from bittrue_support.yaml_files import Section
from firmware_model.calibration.clouds.cloud import Cloud

MOST_POINTS_PER_SENSOR = 5_000_000


class TriggerSettings(Section):
    still_speed_m_s: float = Field(default=0.02, gt=0)
    still_turn_deg_s: float = Field(default=1.0, gt=0)
    settle_s: float = Field(default=2.0, ge=0)
    accumulate_s: float = Field(default=2.0, gt=0)
    confirm_s: float = Field(default=1.0, ge=0)
    """The rig must stay still this much longer, since a gentle start is noticed late."""
    longest_silence_s: float = Field(default=2.0, gt=0)
    """After a longer gap in the motion data, the rig may have moved."""


@dataclass(frozen=True)
class Motion:
    time_s: float
    speed_m_s: float
    turn_deg_s: float = 0.0
    speed_sigma_m_s: float = 0.0


@dataclass(frozen=True)
class Scan:
    time_s: float
    sensor: str
    read: Callable[[], Cloud]
    """Called only for the few scans that are wanted."""


@dataclass(frozen=True)
class Site:
    """What the sensors saw from one place, by their names."""

    label: str
    clouds: Mapping[str, Cloud]


class Accumulation:
    def __init__(self) -> None:
        self._clouds: dict[str, list[Cloud]] = defaultdict(list)

    def add(self, scan: Scan) -> None:
        if sum(map(len, self._clouds[scan.sensor])) < MOST_POINTS_PER_SENSOR:
            self._clouds[scan.sensor].append(scan.read())

    def site(self, label: str) -> Site:
        return Site(label, {name: Cloud.joined(part, name) for name, part in self._clouds.items()})


def still_sites(
    events: Iterable[Motion | Scan], settings: TriggerSettings | None = None
) -> Iterator[Site]:
    """A site for each stop that is long enough, as soon as it is complete. Events come in order."""
    settings = settings or TriggerSettings()
    first_s = still_since_s = None
    heard_s, gathered = -math.inf, None
    opens_s, closes_s = settings.settle_s, settings.settle_s + settings.accumulate_s
    for event in events:
        first_s = event.time_s if first_s is None else first_s
        if abs(event.time_s - heard_s) > settings.longest_silence_s:
            still_since_s = gathered = None
        if isinstance(event, Scan):
            if gathered and still_since_s is not None:  # noqa: SIM102
                if opens_s <= event.time_s - still_since_s < closes_s:
                    gathered.add(event)
            continue
        heard_s = event.time_s
        if not _is_still(event, settings):
            still_since_s = gathered = None
        elif still_since_s is None:
            still_since_s, gathered = event.time_s, Accumulation()
        elif gathered and event.time_s - still_since_s >= closes_s + settings.confirm_s:
            yield gathered.site(f"stop at {still_since_s - first_s:.0f} s")
            gathered = None


def _is_still(motion: Motion, settings: TriggerSettings) -> bool:
    most_m_s = settings.still_speed_m_s + 2 * motion.speed_sigma_m_s
    return abs(motion.speed_m_s) <= most_m_s and abs(motion.turn_deg_s) <= settings.still_turn_deg_s
