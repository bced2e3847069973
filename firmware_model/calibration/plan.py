"""A rig file: the sensors, what is known of their mountings, the settings and the sites."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from bittrue_support.errors import suggestion
from bittrue_support.yaml_files import Section, load_yaml
from firmware_model.calibration.clouds.files import read_cloud
from firmware_model.calibration.drives.trigger import Site, TriggerSettings
from firmware_model.calibration.pose import Pose, parameter_mask
from firmware_model.calibration.registration.adjustment import Prior
from firmware_model.calibration.registration.settings import Filters, Settings
from firmware_model.calibration.rig import Rig
from firmware_model.calibration.sequence import Calibration
from firmware_model.calibration.state import Sigmas, Six, filled


class SensorPlan(Section):
    initial: Six | None = None
    initial_sigma: Sigmas | None = None
    hold: list[Literal["rx", "ry", "rz", "tx", "ty", "tz"]] = Field(default_factory=list)
    filters: Filters | None = None
    """In place of the settings' `moving`."""

    def prior(self) -> Prior:
        sigma = filled(self.initial_sigma or [None] * 6, np.inf)
        sigma[parameter_mask(self.hold)] = 0
        return Prior(Pose.from_parameters(self.initial or [0] * 6), tuple(sigma))


class RigPlan(Section):
    """In a bag, the names of the reference and the sensors are their topics."""

    reference: str
    sensors: dict[str, SensorPlan] = Field(min_length=1)
    settings: Settings = Settings()
    trigger: TriggerSettings = TriggerSettings()
    sites: list[dict[str, Path]] = Field(default_factory=list)
    """Each has a cloud file by the name of its sensor."""

    def rig(self) -> Rig:
        calibrations = {}
        for name, sensor in self.sensors.items():
            settings = self.settings.model_copy(
                update={"moving": sensor.filters or self.settings.moving}
            )
            calibrations[name] = Calibration(sensor.prior(), settings)
        return Rig(self.reference, calibrations)

    def read_sites(self) -> Iterator[Site]:
        """Each is labelled with the file of its first sensor."""
        for files in self.sites:
            label = next((files[name] for name in self.sensors if name in files), "no file")
            yield Site(str(label), {name: read_cloud(path) for name, path in files.items()})


def read_plan(path: Path) -> RigPlan:
    """The paths of its sites are taken from the file's own folder."""
    file = load_yaml(path)
    plan = file.validated(RigPlan)
    if plan.reference in plan.sensors:
        raise file.error(["sensors", plan.reference], "the reference is not one of the sensors")
    for name, sensor in plan.sensors.items():
        try:
            sensor.prior()
        except ValueError as error:
            raise file.error(["sensors", name], str(error)) from None
    names = [plan.reference, *plan.sensors]
    for index, files in enumerate(plan.sites):
        for name in files:
            if name not in names:
                cause = f'"{name}" is not a sensor; {suggestion(name, names)}'
                raise file.error(["sites", index, name], cause)
    sites = [{name: path.parent / each for name, each in files.items()} for files in plan.sites]
    return plan.model_copy(update={"sites": sites})
