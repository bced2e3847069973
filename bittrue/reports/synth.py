"""The result of `bittrue synth`, in words and as a page."""

from dataclasses import dataclass

from bittrue.reports import Page, Plot
from fixed_point.emit.sources import RtlSource
from rtl_tests.synthesis.devices import RESOURCES
from rtl_tests.synthesis.flow import Synthesis

HEADER = ("resource", "used", "available", "%")


@dataclass(frozen=True)
class Telling:
    model: str
    architecture: str
    rtl: RtlSource
    found: Synthesis
    wanted_mhz: float | None

    @property
    def passed(self) -> bool:
        return not self.found.shortage and (self.found.fmax_mhz or 0) >= (self.wanted_mhz or 0)

    @property
    def verdict(self) -> str:
        found, device = self.found, self.found.device.title
        if found.shortage:
            advice = "--multipliers N, " if self.rtl.multipliers > 1 else ""
            return (
                f"{self.model} does not fit the {device}: {found.shortage}. "
                f"Try {advice}shorter formats or a larger --device."
            )
        if found.fmax_mhz is None:
            return f"{self.model} is within the resources of the {device}; it was not routed."
        speed = f"{found.fmax_mhz:.1f} MHz"
        if not self.passed:
            return (
                f"{self.model} reaches {speed} on the {device}, short of {self.wanted_mhz:g} MHz. "
                "Try a lower --logic-depth."
            )
        return (
            f"{self.model} fits the {device} at {speed}: {found.steps_per_s:,.0f} steps a second."
        )

    @property
    def rows(self) -> list[tuple[str, int, int, int | None]]:
        available = self.found.device.available
        return [
            (RESOURCES[key], used, have, round(100 * used / have) if have else None)
            for key, used in self.found.used.items()
            for have in [available[key]]
        ]

    @property
    def notes(self) -> list[str]:
        rtl, path = self.rtl, self.found.critical_path
        timing = f"latency in cycles {rtl.latency_cycles}, cycles per step {rtl.cycles_per_step}"
        lines = [f"The {self.architecture}: {timing}"]
        return lines + ([f"Slowest path: from {' to '.join(path)}"] if path else [])

    def page(self) -> Page:
        found = self.found
        page = Page(
            f"Synthesis of {self.model}",
            verdict=self.verdict,
            passed=self.passed,
            subtitle=f"{found.device.title}, by Yosys and nextpnr",
        )
        speed = {}
        if found.fmax_mhz and found.steps_per_s:
            speed = {
                "Fmax (MHz)": round(found.fmax_mhz, 1),
                "Steps a second": round(found.steps_per_s),
            }
        cycles = {"Cycles per step": found.cycles_per_step, "Latency": self.rtl.latency_cycles}
        page.figures({**speed, **cycles})
        for note in self.notes:
            page.text(note)
        if rows := [row for row in self.rows if row[2]]:
            over = [index for index, row in enumerate(self.rows) if row[1] > row[2]]
            page.table(HEADER, self.rows, flagged=over)
            names, shares = [row[0] for row in rows], [100 * row[1] / row[2] for row in rows]
            plot = Plot("Share of the device", "", "%").bars(names, shares, "used")
            page.plot(plot.level(100, "all of it"))
        return page
