"""Area and speed on FPGAs: the table of docs/synthesis.md. It needs the synth extra."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from benchmarks.measuring import Figure
from firmware_model.catalogue import model_factory
from fixed_point import emit_rtl
from rtl_tests.synthesis.devices import DEVICES, RESOURCES
from rtl_tests.synthesis.flow import synthesise


class Case(NamedTuple):
    model: str
    multipliers: int | None
    device: str
    options: Mapping[str, object] = {}
    route: bool = True
    """Routing the large designs takes far longer than all the other benchmarks."""
    least_mhz: float | None = None


_CASES = (
    Case("soc", 1, "up5k", least_mhz=25),
    Case("soc", None, "ecp5-45k"),
    Case("soc-ekf", 1, "ecp5-25k", least_mhz=25),
    Case("ds-twr", 1, "ecp5-25k"),
    Case("icp", 1, "ecp5-25k", route=False),
    Case("track", 4, "ecp5-85k", route=False),
    Case("carrier-ukf", None, "ecp5-85k", {"lanes": 8}, route=False),
    Case("carrier-ukf", None, "ecp5-85k", {"lanes": 8, "steady_gain": True}, route=False),
)


def measure() -> Iterator[Figure]:
    for case in _CASES:
        rtl = emit_rtl(model_factory(case.model)(**case.options).design, case.multipliers)
        found = synthesise(rtl, DEVICES[case.device], route=case.route)
        options = "".join(f" {name}={value}" for name, value in case.options.items())
        title = f"{case.model}{options}, multipliers: {rtl.multipliers}, {found.device.title}"
        for resource, count in found.used.items():
            most = found.device.available[resource]
            yield Figure(f"{title}, {RESOURCES[resource]}", count, at_most=most)
        yield Figure(f"{title}, cycles per step", found.cycles_per_step)
        if case.route:
            yield Figure(f"{title}, Fmax", found.fmax_mhz or 0, "MHz", at_least=case.least_mhz)
            yield Figure(f"{title}, speed", (found.steps_per_s or 0) / 1e6, "million steps/s")
