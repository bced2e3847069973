"""`bittrue export`: a folder to take into an FPGA or firmware project."""

from pathlib import Path
from typing import Annotated

import typer

from bittrue.console import finish
from bittrue.options import (
    FormatsOption,
    InputOption,
    JsonFlag,
    LogicDepthOption,
    ModelArgument,
    MultipliersOption,
    ParameterOption,
    SeedOption,
    SetOption,
    StepsOption,
)
from bittrue_support import InputError

_MOST_VECTOR_CODES = 10**7


def export(
    model: ModelArgument,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")],
    multipliers: MultipliersOption = None,
    logic_depth: LogicDepthOption = None,
    steps: StepsOption = None,
    seed: SeedOption = 0,
    input_file: InputOption = None,
    formats: FormatsOption = None,
    settings: SetOption = None,
    parameters: ParameterOption = None,
    force: Annotated[
        bool, typer.Option("--force", help="Overwrite files that were changed by hand.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a model's C, RTL, firmware, test vectors and a bench that needs no bittrue."""
    from bittrue.models import load_job
    from bittrue.targets import rtl_of
    from fixed_point.formats.table import formats_text
    from hil.mcu import firmware_project
    from rtl_tests.exporting.contents import exported_files
    from rtl_tests.exporting.folder import write_folder
    from rtl_tests.verification.budget import steps_for_cocotb
    from rtl_tests.verification.planner import typical_run

    job = load_job(
        model,
        input_file=input_file,
        formats=formats,
        settings=settings,
        parameters=parameters,
        steps=steps,
        seed=seed,
    )
    design = job.design
    rtl, architecture = rtl_of(design, multipliers, logic_depth)
    scenario = job.scenario.head(steps or steps_for_cocotb(rtl.cycles_per_step))
    most_steps = _MOST_VECTOR_CODES // (len(design.graph.inputs) + len(design.graph.outputs))
    if scenario.steps > most_steps:
        raise InputError(f"an export of {model} holds at most {most_steps:,} steps of vectors")
    files = exported_files(design, rtl, typical_run(design, scenario, seed), seed)
    files |= {f"firmware/{path}": text for path, text in firmware_project(design).items()}
    files["formats.yaml"] = formats_text(design.formats)
    write_folder(out, files, force=force)
    result = {
        "model": model,
        "out": out,
        "files": sorted(files),
        "top": rtl.top,
        "steps": scenario.steps,
        "multipliers": rtl.multipliers,
        "latency_cycles": rtl.latency_cycles,
        "cycles_per_step": rtl.cycles_per_step,
    }
    text = (
        f"Wrote the C, the firmware and the {architecture} to {out}, with "
        f"{scenario.steps:,} steps of vectors and corner cases.\n"
        f"{out / 'README.md'} says how to check them."
    )
    finish(result, text, as_json=as_json)
