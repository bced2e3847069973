"""Runs a request on the emitted RTL, on a user's RTL, or on the firmware."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from bittrue.mcu_options import Core
from bittrue.models import Job, load_job
from bittrue.targets import rtl_of
from bittrue.verifying.request import Request, Subject
from bittrue_support import BittrueError, CheckError
from bittrue_support.progress import announce
from firmware_model.catalogue import model_names
from fixed_point.corners import Run, corner_runs
from rtl_tests.module import Module
from rtl_tests.verification.budget import affordable_steps
from rtl_tests.verification.planner import typical_run
from rtl_tests.verification.result import Check, Verification
from rtl_tests.verification.verify import verify_module

if TYPE_CHECKING:
    from hil.mcu import McuFigures

_MCU_CORNER_STEPS = 400


@dataclass(frozen=True)
class Outcome:
    request: Request
    seconds: float
    subject: str = ""
    """What was checked, in words."""
    job: Job | None = None
    found: Verification | None = None
    error: BittrueError | None = None
    """Why nothing was found. Only a run of all the models goes on after one."""
    figures: "McuFigures | None" = None

    @property
    def exit_status(self) -> int:
        if self.error:
            return self.error.exit_status
        return 0 if self.found and self.found.passed else CheckError.exit_status


def verify(request: Request, waves_folder: Path, written: Sequence[Path | None] = ()) -> Outcome:
    started_s = time.monotonic()
    job = load_job(
        request.model,
        input_file=request.input,
        formats=request.formats,
        settings=request.set,
        parameters=request.param,
        steps=request.steps,
        seed=request.seed,
        written=written,
    )
    typical = typical_run(job.design, job.scenario, request.seed)
    if request.on is Subject.MCU:
        outcome = _on_mcu(request, job, typical)
    else:
        outcome = _on_rtl(request, job, typical, waves_folder)
    return replace(outcome, seconds=time.monotonic() - started_s)


def verify_all(request: Request, waves_folder: Path) -> list[Outcome]:
    outcomes, names = [], list(model_names())
    for number, name in enumerate(names, 1):
        announce(f"{name} ({number} of {len(names)})")
        own, started_s = replace(request, model=name), time.monotonic()
        try:
            outcomes.append(verify(own, waves_folder))
        except BittrueError as error:
            outcomes.append(Outcome(own, time.monotonic() - started_s, error=error))
    return outcomes


def _on_rtl(request: Request, job: Job, typical: Run, waves_folder: Path) -> Outcome:
    coverage = bool(request.rtl) if request.coverage is None else request.coverage
    if request.rtl:
        from rtl_tests.own.loading import own_module

        sources = (request.rtl, request.top, request.ports)
        module = own_module(job.design, *sources, simulator=request.simulator, coverage=coverage)
        subject = f"module {module.sources.top}"
    else:
        rtl, subject = rtl_of(job.design, request.multipliers, request.logic_depth)
        module = Module.from_emitted(job.design, rtl)
    parameters, inputs = typical
    most_steps = affordable_steps(module, request.simulator)
    if len(inputs) > most_steps and not (request.steps or request.input):
        announce(f"checking {most_steps:,} of the scenario's {len(inputs):,} steps; see --steps")
        inputs = inputs[:most_steps]
    found = verify_module(
        job.design,
        module,
        (parameters, inputs),
        simulator=request.simulator,
        seed=request.seed,
        coverage=coverage,
        waves_folder=waves_folder,
    )
    return Outcome(request, 0, subject, job, found)


def _on_mcu(request: Request, job: Job, typical: Run) -> Outcome:
    from hil.mcu import McuExecutor, verify_on_mcu

    core = request.core or Core.M4
    subject = f"firmware on {request.port}" if request.port else f"firmware on an emulated {core}"
    corners = corner_runs(job.design, typical, _MCU_CORNER_STEPS, request.seed)
    checks, costs = [], []
    with McuExecutor(job.design, **request.mcu_arguments()) as mcu:
        for name, runs in (("scenario", [typical]), ("corners", corners)):
            done = verify_on_mcu(mcu, runs)
            checks.append(Check(name, "MCU", done.steps, done.mismatches, done.first_mismatch))
            costs.append(done.figures)
            if done.mismatches:
                break
    # The mean is the scenario's, and the worst and the stack take in the corners too.
    figures = replace(costs[-1], instructions_mean=costs[0].instructions_mean)
    found = Verification(job.design.name, tuple(checks))
    return Outcome(request, 0, subject, job, found, figures=figures)
