"""Runs a calibration site by site, saving its state as it goes."""

from dataclasses import dataclass
from pathlib import Path

from bittrue.calibrating.request import Request
from bittrue.calibrating.sources import Source, opened_source
from bittrue.options import On
from bittrue.targets import announce_alarms, target_for
from bittrue_support import CheckError
from bittrue_support.progress import announce
from firmware_model.calibration import Rig, SiteResult, icp_model


@dataclass(frozen=True)
class Outcome:
    source: Source
    on: On
    rig: Rig

    @property
    def failures(self) -> dict[str, str]:
        found = {name: each.failure() for name, each in self.rig.calibrations.items()}
        return {name: failure for name, failure in found.items() if failure}

    @property
    def passed(self) -> bool:
        return not self.failures

    def frame_of(self, sensor: str) -> str:
        return self.source.frames.get(sensor, sensor)


def calibrated(request: Request, on: On, state: Path | None) -> Outcome:
    with opened_source(request) as source:
        rig = source.plan.rig()
        if state and state.exists():
            rig.resume(state)
            announce(f"Continuing from {state}")
        if not rig.finished:
            _add_sites(rig, source, on, state)
    if rig.finished:
        announce("The precision is reached, so no more sites are needed")
    return Outcome(source, on, rig)


def _add_sites(rig: Rig, source: Source, on: On, state: Path | None) -> None:
    site = None
    with target_for(on)(icp_model().design) as executor:
        for site in source.sites:
            for name, result in rig.add_site(site, executor).items():
                sensor = f", {name}" if len(rig.calibrations) > 1 else ""
                announce(f"{site.label}{sensor}: {_in_words(result)}")
            if state:
                rig.save(state)
            if rig.finished:
                break
    announce_alarms(executor)
    if site is None:
        trigger = source.plan.trigger
        needed_s = trigger.settle_s + trigger.accumulate_s + trigger.confirm_s
        raise CheckError(
            f"in {source.description} the rig never stands still for {needed_s:g} s; shorten "
            "trigger.settle_s or raise trigger.still_speed_m_s with --set, or give --static"
        )


def _in_words(site: SiteResult) -> str:
    if site.rejection:
        return f"rejected: {site.rejection}"
    return f"{site.correspondences:,} correspondences, residual sigma {site.residual_sigma_m:.3g} m"
