"""The whole flow on a simulated cell. Each stage is a command that the user can run again."""

import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bittrue.comparing import Findings, Limits
from bittrue.models import load_job
from bittrue.verifying import running, summary
from bittrue.verifying.request import Request, Subject
from bittrue_support.progress import announce
from bittrue_support.tables import write_table
from firmware_model import battery
from firmware_model.battery.scenario import Sensors, simulated_log, simulated_pulse_test

_R0_TOLERANCE = 0.03
_SOC_TOLERANCE_PERCENT = 2.0


@dataclass(frozen=True)
class Stage:
    name: str
    passed: bool
    finding: str
    command: str


@dataclass(frozen=True)
class Demo:
    stages: list[Stage]
    identification: battery.Identification
    estimate: battery.SocEstimate
    findings: Findings
    verifications: list[running.Outcome]

    @property
    def passed(self) -> bool:
        return all(stage.passed for stage in self.stages)


def run_demo(folder: Path, seed: int) -> Demo:
    pulses, drive, cell_file = (folder / name for name in ("pulses.csv", "drive.csv", "cell.yaml"))
    _simulate(pulses, drive, seed)
    stages = []

    def record(name: str, passed: bool, finding: str, *words: object) -> None:
        stages.append(Stage(name, passed, finding, shlex.join(["bittrue", *map(str, words)])))

    announce("1 of 5: identifying the cell from a simulated pulse test")
    found = battery.identify(battery.read_log(pulses))
    battery.write_cell(cell_file, found.cell)
    r0_error = abs(found.cell.r0_ohm / battery.DEMO_CELL.r0_ohm - 1)
    finding = f"R0 is {1000 * found.cell.r0_ohm:.1f} mΩ, within {r0_error:.2%} of the truth"
    words: tuple[object, ...] = ("battery", "identify", pulses, "--out", cell_file)
    record("Identify", r0_error <= _R0_TOLERANCE, finding, *words)

    announce("2 of 5: estimating its state of charge on a drive cycle, from a wrong start")
    estimate = battery.estimate(battery.read_log(drive), battery.read_cell(cell_file))
    error_percent = estimate.scores["soc_rmse_percent"]
    finding = f"The SoC error is {error_percent:.2f}% RMS, after a start at 50% on a full cell"
    words = ("battery", "estimate", drive, "--cell", cell_file, "--out", folder / "soc.csv")
    record("Estimate", error_percent <= _SOC_TOLERANCE_PERCENT, finding, *words)

    announce("3 of 5: comparing fixed point with float")
    settings = [f"cell={cell_file}"]
    findings = Findings(load_job("soc", input_file=drive, settings=settings), Limits(strict=True))
    worst, overflows = findings.comparison.signals["soc"].max_error, findings.comparison.overflows
    finding = f"Fixed is within {100 * worst:.2g}% SoC of float, with {overflows} overflows"
    words = ("compare", "soc", "--input", drive, "--set", *settings)
    record("Compare", not findings.failures, finding, *words)

    verifications = []
    for number, name, on in ((4, "RTL", Subject.RTL), (5, "firmware", Subject.MCU)):
        announce(f"{number} of 5: verifying the {name}")
        request = Request("soc", on=on, input=drive, set=settings)
        verifications.append(outcome := running.verify(request, folder / "waves"))
        finding = summary.failure_text(outcome) or summary.verdict(outcome)
        stages.append(Stage(f"Verify {name}", not outcome.exit_status, finding, request.command))
    return Demo(stages, found, estimate, findings, verifications)


def _simulate(pulses: Path, drive: Path, seed: int) -> None:
    cell = battery.DEMO_CELL
    current_a = battery.drive_cycle(cell, seed)
    driven = simulated_log(cell, np.ones(len(current_a)), current_a)
    logs = {
        pulses: simulated_pulse_test(cell, seed),
        drive: Sensors.typical_for(cell).measure(driven, seed),
    }
    for path, log in logs.items():
        names = ("time_s", "current_a", "voltage_v", "ah")
        write_table(path, {name: getattr(log, name) for name in names})
