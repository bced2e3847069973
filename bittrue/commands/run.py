"""`bittrue run`: a model's outputs, a row per step."""

from pathlib import Path
from typing import Annotated

import typer

from bittrue.console import finish
from bittrue.mcu_options import (
    BaudOption,
    CoreOption,
    CountOption,
    ImageOption,
    PortOption,
    TimeoutOption,
    mcu_arguments,
)
from bittrue.options import (
    FormatsOption,
    InputOption,
    JsonFlag,
    ModelArgument,
    MultipliersOption,
    On,
    OnOption,
    ParameterOption,
    SeedOption,
    SetOption,
    StepsOption,
)
from bittrue_support import InputError


def run(
    model: ModelArgument,
    out: Annotated[Path, typer.Option("--out", metavar="F.csv", help="Where the outputs go.")],
    on: OnOption = On.FIXED,
    input_file: InputOption = None,
    formats: FormatsOption = None,
    settings: SetOption = None,
    parameters: ParameterOption = None,
    steps: StepsOption = None,
    seed: SeedOption = 0,
    multipliers: MultipliersOption = None,
    core: CoreOption = None,
    port: PortOption = None,
    baud: BaudOption = None,
    timeout: TimeoutOption = None,
    image: ImageOption = None,
    count: CountOption = None,
    codes: Annotated[
        bool, typer.Option("--codes", help="Write integer codes, which are exact at any width.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a model in float, in fixed point, as RTL or as firmware."""
    from dataclasses import asdict

    from bittrue.models import load_job
    from bittrue.running import write_run
    from bittrue.targets import announce_alarms, target_for

    if multipliers is not None and on is not On.RTL:
        raise InputError("--multipliers needs --on rtl")
    if codes and on is On.FLOAT:
        raise InputError("float has no codes; leave out --codes, or choose another --on")
    options = mcu_arguments(on is On.MCU, core, port, baud, timeout, image, count)
    options |= {"multipliers": multipliers} if multipliers is not None else {}
    if out.suffix.lower() in (".npy", ".npz", ".mat", ".xlsx"):
        raise InputError.at(out, None, "run writes CSV; name a .csv file")
    job = load_job(
        model,
        input_file=input_file,
        formats=formats,
        settings=settings,
        parameters=parameters,
        steps=steps,
        seed=seed,
        written=[out],
    )
    with target_for(on)(job.design, **options) as executor:
        metrics = job.model.score(job.scenario, write_run(out, executor, job.scenario, codes=codes))
        figures = executor.figures() if hasattr(executor, "figures") else None
    announce_alarms(executor)
    result = {
        "model": model,
        "on": on,
        "steps": job.scenario.steps,
        "out": out,
        "overflows": executor.overflows,
        "undefined": executor.undefined,
        "metrics": metrics,
        "mcu": figures and asdict(figures),
    }
    lines = [f"Wrote {job.scenario.steps:,} steps of {model} on {on} to {out}"]
    lines += [f"{name}: {value:.4g}" for name, value in metrics.items()]
    lines += str(figures or "").splitlines()
    finish(result, "\n".join(lines), as_json=as_json)
