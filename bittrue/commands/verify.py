"""`bittrue verify`: does the RTL or the firmware give the model's bits?"""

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
)
from bittrue.options import (
    FormatsOption,
    InputOption,
    JsonFlag,
    JunitOption,
    LogicDepthOption,
    MultipliersOption,
    OptionalModelArgument,
    ParameterOption,
    ReportOption,
    SeedOption,
    SetOption,
    StepsOption,
)
from bittrue.overwriting import check_kept
from bittrue.verifying.request import Request, Subject
from bittrue_support import InputError


def verify(
    model: OptionalModelArgument = None,
    every_model: Annotated[
        bool, typer.Option("--all", help="Verify every built-in model.")
    ] = False,
    on: Annotated[Subject, typer.Option("--on", help="What is checked.")] = Subject.RTL,
    steps: StepsOption = None,
    seed: SeedOption = 0,
    input_file: InputOption = None,
    formats: FormatsOption = None,
    settings: SetOption = None,
    parameters: ParameterOption = None,
    multipliers: MultipliersOption = None,
    logic_depth: LogicDepthOption = None,
    simulator: Annotated[
        str | None,
        typer.Option("--sim", metavar="NAME", help="verilator, icarus, or another of cocotb's."),
    ] = None,
    rtl: Annotated[
        list[Path] | None,
        typer.Option("--rtl", metavar="F.sv", help="Check your own RTL. Repeat for more files."),
    ] = None,
    top: Annotated[
        str | None,
        typer.Option("--top", metavar="NAME", help="Its top module, if not the first file's name."),
    ] = None,
    ports: Annotated[
        Path | None, typer.Option("--ports", metavar="F.yaml", help="Which of its ports is which.")
    ] = None,
    coverage: Annotated[
        bool | None,
        typer.Option(
            "--coverage/--no-coverage", help="Line and toggle coverage. On by default with --rtl."
        ),
    ] = None,
    core: CoreOption = None,
    port: PortOption = None,
    baud: BaudOption = None,
    timeout: TimeoutOption = None,
    image: ImageOption = None,
    count: CountOption = None,
    waves: Annotated[
        Path, typer.Option("--waves", metavar="DIR", help="Where a failure leaves its waveform.")
    ] = Path("bittrue-out"),
    junit: JunitOption = None,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Check that RTL or firmware gives the same bits as the fixed-point model."""
    from bittrue.junit import write_junit
    from bittrue.verifying import running, summary

    if every_model == (model is not None):
        raise InputError("name one MODEL, or give --all")
    request = Request(
        model or "",
        on=on,
        steps=steps,
        seed=seed,
        input=input_file,
        formats=formats,
        set=settings,
        param=parameters,
        multipliers=multipliers,
        logic_depth=logic_depth,
        sim=simulator,
        rtl=rtl,
        top=top,
        ports=ports,
        coverage=coverage,
        core=core,
        port=port,
        baud=baud,
        timeout=timeout,
        image=image,
        count=count,
    )
    request.check_usage()
    for source in (ports, image, *(rtl or ())):
        check_kept(source, "an input", (junit, report))
    outcomes = (
        running.verify_all(request, waves)
        if every_model
        else [running.verify(request, waves, [junit, report])]
    )
    if junit:
        write_junit(junit, "bittrue verify", summary.junit_cases(outcomes))
    if report:
        from bittrue.reports.verify import verification_page

        verification_page(outcomes).write(report)
    if every_model:
        result, text = summary.all_as_json(outcomes), summary.all_as_text(outcomes)
    else:
        result, text = summary.as_json(outcomes[0]), summary.as_text(outcomes[0])
    text += f"\nReport: {report}" if report else ""
    finish(result, text, as_json=as_json)
    if status := max(outcome.exit_status for outcome in outcomes):
        raise typer.Exit(status)
