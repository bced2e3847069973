"""`bittrue battery`: from a tester's log to a cell model and its state of charge."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from bittrue.commands import battery_convert
from bittrue.commands.battery_convert import (
    ColumnOption,
    LogArgument,
    PositiveOption,
    UnitOption,
    mapped_log,
)
from bittrue.console import finish, labelled_lines
from bittrue.options import FormatsOption, JsonFlag, On, OnOption, ReportOption, SeedOption
from bittrue.overwriting import check_kept

app = typer.Typer(
    help="Identify a battery cell and estimate its state of charge.", no_args_is_help=True
)
app.command()(battery_convert.convert)


class Estimator(StrEnum):
    SOC = "soc"
    SOC_EKF = "soc-ekf"


class Tuning(StrEnum):
    DEFAULT = "default"
    SLOW = "slow"
    FAST = "fast"


@app.command()
def identify(
    log: LogArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="cell.yaml", help="Where to write the cell.")
    ] = None,
    capacity_ah: Annotated[
        float | None,
        typer.Option(metavar="AH", help="Default: the charge from the fullest to emptiest row."),
    ] = None,
    initial_soc: Annotated[
        float | None,
        typer.Option(metavar="SOC", help="Of the first row. Default: the fullest row is 1."),
    ] = None,
    columns: ColumnOption = None,
    units: UnitOption = None,
    positive: PositiveOption = None,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find a cell's OCV maps, R0 and two RC pairs from a pulse test."""
    from bittrue.reports.battery_cell import figures, write_report
    from firmware_model import battery

    check_kept(log, "the log", (out, report))
    found = battery.identify(mapped_log(log, columns, units, positive), capacity_ah, initial_soc)
    if out:
        battery.write_cell(out, found.cell)
    if report:
        write_report(report, found)
    result = found.cell.model_dump(exclude={"points"}) | {
        "time_constants_s": found.cell.pair_time_s,
        "voltage_rms_mv": 1000 * found.voltage_rms_v,
        "current_steps": len(found.test.steps),
        "rests": len(found.test.rests),
        "notes": found.notes,
        "out": out,
    }
    finish(result, labelled_lines(figures(found), found.notes, (out, report)), as_json=as_json)


@app.command()
def estimate(
    log: LogArgument,
    cell: Annotated[Path, typer.Option(metavar="cell.yaml", help="From battery identify.")],
    out: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Where to write a row for each step.")
    ] = None,
    initial_soc: Annotated[
        float, typer.Option(metavar="SOC", help="The estimator's first guess, 0 to 1.")
    ] = 0.5,
    model: Annotated[Estimator, typer.Option(help="Steady gain, or an EKF.")] = Estimator.SOC,
    tuning: Annotated[
        Tuning, typer.Option(help="Of soc. Slow and fast are the paper's.")
    ] = Tuning.DEFAULT,
    step_s: Annotated[float, typer.Option(metavar="S", help="The estimator's step.")] = 1.0,
    true_initial_soc: Annotated[
        float | None,
        typer.Option(metavar="SOC", help="For scoring. Default: the counter reads 0 when full."),
    ] = None,
    current_noise_a: Annotated[
        float, typer.Option(metavar="A", help="Add this much RMS noise to each step's current.")
    ] = 0.0,
    current_offset_a: Annotated[
        float, typer.Option(metavar="A", help="Add this to the current.")
    ] = 0.0,
    voltage_noise_v: Annotated[
        float, typer.Option(metavar="V", help="Add this much RMS noise to each step's voltage.")
    ] = 0.0,
    seed: SeedOption = 0,
    on: OnOption = On.FIXED,
    formats: FormatsOption = None,
    columns: ColumnOption = None,
    units: UnitOption = None,
    positive: PositiveOption = None,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Estimate the state of charge along a log, and score it if the log has a charge counter."""
    from bittrue.reports.battery_soc import figures, write_report
    from bittrue.targets import target_for
    from bittrue_support.tables import write_table
    from firmware_model import battery
    from fixed_point import read_formats

    check_kept(log, "the log", (out, report))
    check_kept(cell, "the cell file", (out, report))
    circuit = battery.read_cell(cell)
    found = battery.estimate(
        mapped_log(log, columns, units, positive),
        circuit,
        model.value,
        initial_soc=initial_soc,
        step_s=step_s,
        tuning=tuning.value,
        true_initial_soc=true_initial_soc,
        sensors=battery.Sensors(current_noise_a, current_offset_a, voltage_noise_v),
        seed=seed,
        formats=read_formats(formats) if formats else None,
        target=target_for(on),
    )
    if out:
        truth = {f"true_{name}": values for name, values in found.scenario.truth.items()}
        write_table(
            out, {"time_s": found.time_s, **found.outputs, **found.scenario.inputs, **truth}
        )
    if report:
        write_report(report, found, f"{model} on {on}, {log.name}")
    result = {
        "model": model,
        "on": on,
        "steps": len(found.time_s),
        "step_s": step_s,
        "final_soc": found.soc[-1],
        **found.scores,
        "overflows": sum(found.overflows.values()),
        "notes": found.notes,
        "out": out,
    }
    finish(result, labelled_lines(figures(found), found.notes, (out, report)), as_json=as_json)
