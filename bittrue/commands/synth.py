"""`bittrue synth`: the area and speed of a model's RTL on an FPGA."""

from typing import Annotated

import typer

from bittrue.console import finish, text_table
from bittrue.options import (
    FormatsOption,
    InputOption,
    JsonFlag,
    LogicDepthOption,
    ModelArgument,
    MultipliersOption,
    ReportOption,
    SeedOption,
    SetOption,
)
from bittrue_support import InputError

_DEVICES = "up5k, hx8k, ecp5-25k, ecp5-45k or ecp5-85k."


def synth(
    model: ModelArgument,
    device: Annotated[str, typer.Option("--device", metavar="NAME", help=_DEVICES)] = "ecp5-25k",
    multipliers: MultipliersOption = None,
    logic_depth: LogicDepthOption = None,
    clock_mhz: Annotated[
        float | None, typer.Option("--clock-mhz", help="Aim for this clock, and fail below it.")
    ] = None,
    route: Annotated[
        bool, typer.Option("--route/--no-route", help="Without routing there is no Fmax.")
    ] = True,
    seed: SeedOption = 0,
    input_file: InputOption = None,
    formats: FormatsOption = None,
    settings: SetOption = None,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Place and route a model's RTL with Yosys and nextpnr, for its area and speed."""
    from bittrue.models import load_job
    from bittrue.reports import synth as telling
    from bittrue.targets import rtl_of
    from rtl_tests.synthesis.devices import device_named
    from rtl_tests.synthesis.flow import DEFAULT_CLOCK_MHZ, synthesise

    fpga = device_named(device)
    if clock_mhz is not None and not (route and 0 < clock_mhz <= 1000):
        raise InputError("--clock-mhz is above 0 and at most 1000, and needs routing")
    design = load_job(
        model, input_file=input_file, formats=formats, settings=settings, written=[report]
    ).design
    rtl, architecture = rtl_of(design, multipliers, logic_depth)
    found = synthesise(rtl, fpga, clock_mhz=clock_mhz or DEFAULT_CLOCK_MHZ, seed=seed, route=route)
    told = telling.Telling(model, architecture, rtl, found, clock_mhz)
    if report:
        told.page().write(report)
    table = [text_table(telling.HEADER, told.rows)] if found.used else []
    lines = [*table, *told.notes, told.verdict, *([f"Report: {report}"] if report else [])]
    result: dict[str, object] = {
        "model": model,
        "device": fpga.title,
        "fits": found.shortage is None,
        "shortage": found.shortage,
        "passed": told.passed,
        **{resource: found.used.get(resource) for resource in fpga.available},
        "available": fpga.available,
        "multipliers": rtl.multipliers,
        "latency_cycles": rtl.latency_cycles,
        "cycles_per_step": rtl.cycles_per_step,
        "fmax_mhz": found.fmax_mhz,
        "steps_per_s": found.steps_per_s,
        "critical_path": found.critical_path,
        "logs": found.logs,
    }
    finish(result, "\n".join(lines), as_json=as_json, passed=told.passed)
