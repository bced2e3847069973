"""`bittrue tune`: the shortest words that keep a model within a tolerance."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from bittrue.console import finish, labelled_lines, text_table
from bittrue.options import (
    FormatsOption,
    JsonFlag,
    MaxErrorOption,
    ModelArgument,
    ParameterOption,
    ReportOption,
    RmsErrorOption,
    SeedOption,
    SetOption,
    SqnrOption,
    StepsOption,
)
from bittrue.overwriting import check_kept


class CostName(StrEnum):
    BITS = "bits"
    FPGA = "fpga"
    MCU = "mcu"


def tune(
    model: ModelArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="formats.yaml", help="Where to write the formats.")
    ] = None,
    max_error: MaxErrorOption = None,
    rms_error: RmsErrorOption = None,
    sqnr_db: SqnrOption = None,
    metric_error: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[METRIC=]X", help="How far the model's own metric may move: 0.01, or 5%."
        ),
    ] = None,
    settling_steps: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Ignore the outputs of the first steps.")
    ] = None,
    cost: Annotated[CostName, typer.Option(help="What to make least.")] = CostName.BITS,
    pins: Annotated[
        list[str] | None,
        typer.Option("--pin", metavar="NAME[=FORMAT]", help="Keep a format, or set and keep it."),
    ] = None,
    pin_ports: Annotated[
        bool, typer.Option("--pin-ports", help="Keep the formats of all inputs and outputs.")
    ] = False,
    tune_parameters: Annotated[
        bool,
        typer.Option("--tune-parameters", help="Also shorten parameters, for their values now."),
    ] = False,
    margin_bits: Annotated[
        int, typer.Option(metavar="N", help="Integer bits beyond a range that is only observed.")
    ] = 1,
    input_files: Annotated[
        list[Path] | None,
        typer.Option("--input", metavar="F", help="A stimulus to search on. Repeat it for more."),
    ] = None,
    validation_files: Annotated[
        list[Path] | None,
        typer.Option("--validate", metavar="F", help="A stimulus that the search must not see."),
    ] = None,
    seeds: Annotated[
        int | None,
        typer.Option(
            min=1, max=100, metavar="N", help="Generated stimuli to search on, beside --input."
        ),
    ] = None,
    seed: SeedOption = 0,
    steps: StepsOption = None,
    formats: FormatsOption = None,
    settings: SetOption = None,
    parameters: ParameterOption = None,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Search for the shortest word lengths that meet a tolerance."""
    import fixed_point
    from bittrue import tuning
    from bittrue.models import load_model
    from bittrue.settings import parse_assignments

    files, held_back = input_files or [], validation_files or []
    for path in (*files, *held_back):
        check_kept(path, "a stimulus", (out, report))
    options = parse_assignments("--set", settings)
    loaded = load_model(model, options, formats, written=[report], formats_out=out)
    loaded, pinned = tuning.with_pins(loaded, pins or [], pin_ports)
    values = parse_assignments("--param", parameters)
    loaded, stimuli = tuning.gather(model, loaded, files, held_back, values, steps, seed, seeds)
    limits = {
        "max_error": max_error,
        "rms_error": rms_error,
        "sqnr_db": sqnr_db,
        "metric_error": metric_error,
    }
    found = fixed_point.tune(
        loaded,
        stimuli,
        tuning.tolerance_from(limits, settling_steps, loaded, stimuli),
        pinned=pinned,
        cost=cost.value,
        margin_bits=margin_bits,
        tune_parameters=tune_parameters,
    )

    from bittrue.reports import tune as shown

    verdict, notes = shown.verdict(found), shown.notes(found)
    if out:
        comment = (
            f"From bittrue tune {loaded.kernel.name}. Tolerance: {found.tolerance}.\n{verdict}"
        )
        fixed_point.write_formats(out, found.formats, comment=comment)
    if report:
        shown.write_report(report, model, found)
    parts = [
        text_table(shown.SIGNAL_HEADER, shown.signal_rows(found)),
        text_table(shown.CHECK_HEADER, shown.check_rows(found, most=3)),
        labelled_lines(
            {"Tolerance": found.tolerance, **shown.figures(found)}, notes, (out, report)
        ),
        verdict if found.passed else f"FAILED: {verdict}",
    ]
    result = {
        "model": model,
        **tuning.as_json(found),
        "verdict": verdict,
        "notes": notes,
        "out": out,
    }
    finish(result, "\n\n".join(parts), as_json=as_json, passed=found.passed)
