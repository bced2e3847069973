"""`carrier-ukf` and `carrier-lkf` as models."""

from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path

from firmware_model.carrier import scenario
from firmware_model.carrier.kernel import carrier
from firmware_model.carrier.options import structure_and_link
from firmware_model.carrier.settings import Filter, Structure
from fixed_point import Design, Format, Kernel, Model, read_formats
from fixed_point.design import unused_rows


def carrier_ukf_model(
    modulation: str = "16qam",
    lanes: int = 44,
    observation: str = "all",
    steady_gain: bool = False,
    **link: object,
) -> Model:
    """The unscented filter. Further options are the fields of `Link` and `Fibre`."""
    options = {"lanes": lanes, "observation": observation, "steady_gain": steady_gain}
    return _model({"filter": Filter.UKF, "modulation": modulation, **options}, link)


def carrier_lkf_model(
    modulation: str = "16qam", lanes: int = 44, steady_gain: bool = False, **link: object
) -> Model:
    """The linear filter. Further options are the fields of `Link` and `Fibre`."""
    options = {"lanes": lanes, "steady_gain": steady_gain}
    return _model({"filter": Filter.LKF, "modulation": modulation, **options}, link)


@cache
def design_of(structure: Structure) -> Design:
    return Design(_kernel(structure), _shipped_formats(structure))


def _model(filter_options: Mapping[str, object], link_options: Mapping[str, object]) -> Model:
    structure, link = structure_and_link(**{**link_options, **filter_options})
    return Model(
        _kernel(structure),
        _shipped_formats(structure),
        partial(scenario.simulated, structure, link),
        partial(scenario.score, structure),
        partial(scenario.from_file, structure, link.tuning),
    )


@cache
def _kernel(structure: Structure) -> Kernel:
    return carrier.with_options(structure=structure).renamed(structure.filter.replace("-", "_"))


@cache
def _shipped_formats(structure: Structure) -> Mapping[str, Format]:
    """The rows that this circuit has a use for."""
    formats = read_formats(Path(__file__).with_name("formats.yaml"))
    unused = unused_rows(_kernel(structure).graph, formats)
    return {row: fmt for row, fmt in formats.items() if row not in unused}
