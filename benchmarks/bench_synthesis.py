"""Area and speed on FPGAs: the table of docs/synthesis.md. It needs the synth extra."""

from collections.abc import Iterator

from benchmarks.measuring import Figure
from firmware_model.catalogue import model_factory
from fixed_point import emit_rtl
from rtl_tests.synthesis.devices import DEVICES, RESOURCES
from rtl_tests.synthesis.flow import synthesise

_CASES = (("soc", "up5k"), ("soc-ekf", "ecp5-25k"))


def measure() -> Iterator[Figure]:
    for name, device in _CASES:
        found = synthesise(emit_rtl(model_factory(name)().design, 1), DEVICES[device])
        title = f"{name}, one multiplier, {found.device.title}"
        for resource, count in found.used.items():
            most = found.device.available[resource]
            yield Figure(f"{title}, {RESOURCES[resource]}", count, at_most=most)
        yield Figure(f"{title}, Fmax", found.fmax_mhz or 0, "MHz", at_least=25)
        yield Figure(f"{title}, cycles per step", found.cycles_per_step)
        yield Figure(f"{title}, speed", (found.steps_per_s or 0) / 1e6, "million steps/s")
