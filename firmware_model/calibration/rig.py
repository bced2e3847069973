"""Several sensors, each calibrated against one reference as the sites come."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bittrue_support import InputError
from firmware_model.calibration.drives.trigger import Site
from firmware_model.calibration.sequence import Calibration, SiteResult
from firmware_model.calibration.state import read_state, write_state
from fixed_point import Executor


@dataclass(eq=False)
class Rig:
    reference: str
    calibrations: dict[str, Calibration]
    """By the name of the sensor."""
    _absent: dict[str, Calibration] = field(default_factory=dict, init=False)

    @property
    def finished(self) -> bool:
        return all(calibration.finished for calibration in self.calibrations.values())

    def add_site(self, site: Site, executor: Executor | None = None) -> dict[str, SiteResult]:
        """The result for each sensor that is not yet finished."""
        results = {}
        for name, calibration in self.calibrations.items():
            if calibration.finished:
                continue
            if missing := [each for each in (self.reference, name) if each not in site.clouds]:
                results[name] = SiteResult(site.label, "", f"has no cloud of {missing[0]}")
                calibration.sites.append(results[name])
            else:
                clouds = site.clouds[self.reference], site.clouds[name]
                results[name] = calibration.add_site(*clouds, executor, site.label)
        return results

    def save(self, path: Path | str) -> None:
        write_state(path, self.reference, self._absent | self.calibrations)

    def resume(self, path: Path | str) -> None:
        """Continues from a saved state. A sensor keeps its saved prior unless it has a new one."""
        self._absent = read_state(path, self.reference)
        for name in self.calibrations.keys() & self._absent.keys():
            saved, new = self._absent.pop(name), self.calibrations[name]
            is_new = new.prior.known.any() or new.prior.pose.parameters.any()
            prior = new.prior if is_new else saved.prior
            moved = saved.prior.pose.parameters_to(prior.pose)[prior.held]
            if saved.evidence and not (
                (prior.held == saved.prior.held).all() and np.allclose(moved, 0, atol=1e-7)
            ):
                cause = f"its sites of {name} were solved with other parameters or values held"
                raise InputError.at(path, None, f"{cause}; hold the same, or start afresh")
            self.calibrations[name] = replace(saved, prior=prior, settings=new.settings)
