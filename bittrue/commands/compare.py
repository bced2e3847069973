"""`bittrue compare`: how far is fixed point from float, and where does it lose?"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bittrue.console import finish, text_table
from bittrue.options import (
    FormatsOption,
    InputOption,
    JsonFlag,
    JunitOption,
    MaxErrorOption,
    OptionalModelArgument,
    ParameterOption,
    ReportOption,
    RmsErrorOption,
    SeedOption,
    SetOption,
    SqnrOption,
    StepsOption,
)
from bittrue_support import InputError
from bittrue_support.progress import announce

if TYPE_CHECKING:
    from bittrue.comparing import Findings


def compare(
    model: OptionalModelArgument = None,
    every_model: Annotated[
        bool, typer.Option("--all", help="Compare every built-in model. Implies --strict.")
    ] = False,
    input_file: InputOption = None,
    formats: FormatsOption = None,
    settings: SetOption = None,
    parameters: ParameterOption = None,
    steps: StepsOption = None,
    seed: SeedOption = 0,
    max_error: MaxErrorOption = None,
    rms_error: RmsErrorOption = None,
    sqnr_db: SqnrOption = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Fail on any overflow or stalled state.")
    ] = False,
    save_formats: Annotated[
        Path | None,
        typer.Option(metavar="F.yaml", help="Write the formats used, proposed ones included."),
    ] = None,
    junit: JunitOption = None,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare fixed point with float, signal by signal."""
    from bittrue import comparing
    from bittrue.junit import JunitCase, write_junit
    from bittrue.models import load_job
    from bittrue.tuning import parse_tolerance
    from firmware_model.catalogue import model_names
    from fixed_point import write_formats

    if every_model == (model is not None):
        raise InputError("name one MODEL, or give --all")
    if every_model and (input_file or formats or settings or parameters or save_formats):
        raise InputError("--input, --formats, --save-formats, --set and --param need one MODEL")
    tolerance = parse_tolerance(
        {"max_error": max_error, "rms_error": rms_error, "sqnr_db": sqnr_db}
    )
    limits = comparing.Limits(tolerance, strict or every_model)
    results, cases = [], []
    for name in [model] if model is not None else model_names():
        if every_model:
            announce(f"Comparing {name}")
        start_s = time.monotonic()
        job = load_job(
            name,
            input_file=input_file,
            formats=formats,
            settings=settings,
            parameters=parameters,
            steps=steps,
            seed=seed,
            written=[report, junit],
            formats_out=save_formats,
        )
        results.append(found := comparing.Findings(job, limits))
        failure = "\n".join(found.failures) or None
        cases.append(JunitCase(name, "compare", time.monotonic() - start_s, failure))
    if save_formats:
        write_formats(save_formats, results[0].job.model.formats)
    if junit:
        write_junit(junit, "bittrue compare", cases)
    if report:
        from bittrue.reports.compare import comparison_page, summary_page

        (summary_page(results) if every_model else comparison_page(results[0])).write(report)

    passed = not any(found.failures for found in results)
    if every_model:
        result = {"passed": passed, "models": [found.as_json() for found in results]}
        lines = [text_table(comparing.SUMMARY_HEADER, [found.summary_row() for found in results])]
        lines += [f"{each.job.name}: {failure}" for each in results for failure in each.failures]
    else:
        result, lines = results[0].as_json(), _lines(results[0])
    lines += [f"Report: {report}"] if report else []
    finish(result, "\n".join(lines), as_json=as_json, passed=passed)


def _lines(found: "Findings") -> list[str]:
    from bittrue.comparing import SIGNAL_HEADER

    lines = [text_table(SIGNAL_HEADER, found.signal_rows()), ""]
    if rows := found.metric_rows():
        lines += [text_table(["Metric", "Float", "Fixed"], rows), ""]
    lines += [f"warning: {text}" for text in found.warnings if text not in found.failures]
    return lines + ([f"FAILED: {text}" for text in found.failures] or [found.verdict])
