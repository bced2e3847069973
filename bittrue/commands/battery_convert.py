"""`bittrue battery convert`, and the options by which every battery command maps a log."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bittrue.console import finish, labelled_lines
from bittrue.options import JsonFlag, ReportOption
from bittrue.overwriting import check_kept
from bittrue_support import InputError

if TYPE_CHECKING:
    from firmware_model.battery import Log


class Positive(StrEnum):
    DISCHARGE = "discharge"
    CHARGE = "charge"


LogArgument = Annotated[
    Path,
    typer.Argument(metavar="LOG", help="A tester's export. FILE#NAME picks a sheet or a struct."),
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=HEADING",
        help="The log's column, by heading or number, for time, current, voltage, temperature, "
        "ah, mode, step, step_time or date. Repeat it for each.",
    ),
]
UnitOption = Annotated[
    list[str] | None,
    typer.Option("--unit", metavar="ROLE=UNIT", help="A column's unit, as in current=mA."),
]
PositiveOption = Annotated[
    Positive | None, typer.Option("--positive", help="What a positive current is in the log.")
]


def mapped_log(
    path: Path, columns: list[str] | None, units: list[str] | None, positive: Positive | None
) -> "Log":
    from firmware_model.battery import read_log

    return read_log(
        path, columns=_pairs("--column", columns), units=_pairs("--unit", units), positive=positive
    )


def convert(
    log: LogArgument,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="F.csv", help="Where to write the plain log.")
    ] = None,
    columns: ColumnOption = None,
    units: UnitOption = None,
    positive: PositiveOption = None,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Turn a tester's export into time_s,current_a,voltage_v with discharge positive."""
    import numpy as np

    from bittrue_support.tables import write_table
    from firmware_model.battery.logs import read_export

    export = read_export(
        log, columns=_pairs("--column", columns), units=_pairs("--unit", units), positive=positive
    )
    read = export.log
    check_kept(log, "the log", (out, report))
    if out:
        names = ("time_s", "current_a", "voltage_v", "temperature_c", "ah")
        write_table(
            out, {name: values for name in names if (values := getattr(read, name)) is not None}
        )
    net_ah = float(np.trapezoid(read.current_a, read.time_s)) / 3600
    counter_ah = None if read.ah is None else float(read.ah[-1] - read.ah[0])
    figures = {
        "Rows": f"{len(read.time_s):,}",
        "Duration": f"{read.duration_s:,.6g} s",
        "Voltage": f"{read.voltage_v.min():.4f} to {read.voltage_v.max():.4f} V",
        "Current": f"{read.current_a.min():.4g} to {read.current_a.max():.4g} A",
        "Net discharge": f"{net_ah:.6g} Ah",
    } | ({} if counter_ah is None else {"Tester's counter": f"{counter_ah:.6g} Ah"})
    if report:
        from bittrue.reports.battery_log import write_report

        write_report(report, export, figures)
    result = {
        "tester": export.tester,
        "columns": export.columns,
        "rows": len(read.time_s),
        "duration_s": read.duration_s,
        "voltage_min_v": read.voltage_v.min(),
        "voltage_max_v": read.voltage_v.max(),
        "net_ah": net_ah,
        "counter_ah": counter_ah,
        "notes": export.notes,
        "out": out,
    }
    used = ", ".join(f"{role}={heading}" for role, heading in export.columns.items())
    lines = {"Layout": export.tester, "Columns": used, **figures}
    finish(result, labelled_lines(lines, export.notes, (out, report)), as_json=as_json)


def _pairs(option: str, given: list[str] | None) -> dict[str, str]:
    pairs = {}
    for text in given or ():
        role, _, value = text.partition("=")
        if not value.strip():
            example = "current=mA" if option == "--unit" else "current=Amps"
            raise InputError(f"{option} takes a role and a value, as in {option} {example}")
        pairs[role.strip().casefold()] = value.strip()
    return pairs
