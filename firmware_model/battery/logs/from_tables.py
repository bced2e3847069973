"""The records of a text export or a workbook."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from bittrue_support.errors import InputError, listing
from bittrue_support.files import shown
from bittrue_support.tables import Column, Header, Table, TableFile
from bittrue_support.tables.header import NoHeaderError
from bittrue_support.tables.rows import RowFilter
from bittrue_support.tables.units import conversion
from firmware_model.battery.logs.dates import is_date
from firmware_model.battery.logs.records import Records
from firmware_model.battery.logs.roles import COUNTERS, UNITS, Choices
from firmware_model.battery.logs.testers import NEWARE, NOVONIX, Tester, recognised
from firmware_model.battery.logs.timing import is_minutes_and_seconds

_SUMMARY_SHEET = re.compile(r"statistic|statis_|(cycle|step|test|info|global)\b", re.IGNORECASE)
_TIMES = {"time", "step_time", "date"}
# A number, but not the ten digits of Unix time.
_COUNT = re.compile(r"(?!\d{10}\b)\d+([.,]\d+)?", re.ASCII)


def table_records(path: str, choices: Choices) -> Records:
    file = TableFile(path, quiet=True)
    needed = [
        replace(column, first_of_several=True)
        for column in choices.wanted().values()
        if column.required
    ]
    tester = recognised(_log_headers(file, needed)[0].names)
    wanted = choices.wanted(tester.headings)
    headers = _log_headers(file, list(wanted.values()))
    header = headers[0]
    if any(other.names != header.names for other in headers):
        raise _several_sheets(file, headers)
    wanted = {role: column for role, column in wanted.items() if column.name in header.positions}
    wanted = _needed(wanted, header, choices)
    columns, unitless = {}, set()
    for role, column in wanted.items():
        columns[role], has_unit = _as_read(role, column, header, choices, tester)
        if not has_unit:
            unitless.add(role)
    if not unitless & {"time", "step_time"} and {"time", "step_time"} & set(columns):
        columns.pop("date", None)  # Slow to read, and only needed to learn the unit of time.
    read = list(columns.values())
    if tester is NOVONIX:
        headers = list(map(_with_unnamed_columns, headers))
    parts = [file.read(each, read, _record_filter(each, tester)) for each in headers]
    if "time" in columns and columns["time"].kind == "number":
        times = [part[columns["time"].name] for part in parts]
        if any(later[0] < earlier[-1] for earlier, later in pairwise(times)):
            raise _several_sheets(file, headers)
    table = Table.joined(parts)
    notes = [note for part in parts for note in part.notes]
    if len(parts) > 1:
        notes.append(f"sheets {listing(shown(each.sheet) for each in headers)} were joined")
    return Records(
        header.where if len(parts) == 1 else str(file.path),
        tester,
        {role: header.heading(column.name) for role, column in columns.items()},
        {role: table[column.name] for role, column in columns.items() if column.kind != "text"},
        {
            role: table.columns[column.name].astype(object, copy=False)
            for role, column in columns.items()
            if column.kind == "text"
        },
        unitless,
        table.lines,
        header.title,
        list(dict.fromkeys(notes)),
    )


def _log_headers(file: TableFile, columns: Sequence[Column]) -> list[Header]:
    numbered = all(column.position is not None for column in columns if column.required)
    try:
        headers = file.headers(columns, headerless=numbered)
    except NoHeaderError as error:
        if not re.search("no column for|has no header", str(error)):
            raise
        hint = "name or number the columns, as in --column current=HEADING --column voltage=3"
        raise InputError(f"{error}; {hint}") from None
    return [header for header in headers if not _SUMMARY_SHEET.match(header.sheet)] or headers


def _several_sheets(file: TableFile, headers: Sequence[Header]) -> InputError:
    names = listing(shown(header.sheet) for header in headers)
    cause = f"sheets {names} hold separate logs; pick one, as in {headers[0].where}"
    return InputError.at(file.path, None, cause)


def _needed(wanted: dict[str, Column], header: Header, choices: Choices) -> dict[str, Column]:
    """Leaves out the columns that add nothing, so that a fault in one cannot stop the reading."""
    wanted = dict(wanted)
    if "time" in wanted and any(map(is_date, header.examples(wanted["time"].name)[:5])):
        wanted["date"] = wanted.pop("time")
    elif "time" in wanted and "time" not in choices.columns and len(wanted.keys() & _TIMES) > 1:
        name = wanted["time"].name
        in_seconds = conversion(header.units[name] or "", "s")
        if re.match(r"T\b", header.heading(name)) and not in_seconds:
            del wanted["time"]  # Beside another clock, it is the temperature.
    elif wanted.keys() & _TIMES == {"date"} and "date" not in choices.columns:
        stamps = header.examples(wanted["date"].name)[:5]
        if all(_COUNT.fullmatch(stamp) for stamp in stamps):
            wanted["time"] = replace(wanted.pop("date"), unit="s")
    if "time" in wanted:
        wanted.pop("step_time", None)
    paired = "charge_ah" in wanted and "discharge_ah" in wanted and "ah" not in choices.columns
    for role in ("ah",) if paired else ("charge_ah", "discharge_ah"):
        wanted.pop(role, None)
    if choices.columns.get("ah", "").casefold() == "none":
        wanted.pop("ah", None)
    for role in set(COUNTERS) & set(wanted) - set(choices.columns):
        name = wanted[role].name
        if conversion(choices.unit(role, header.heading(name), header.units[name]) or "Ah", "Ah"):
            continue
        del wanted[role]  # Such as a capacity in mAh/g.
    return wanted


def _as_read(
    role: str, column: Column, header: Header, choices: Choices, tester: Tester
) -> tuple[Column, bool]:
    """How to read a role's column, and whether its unit is known."""
    examples = header.examples(column.name)[:20]
    is_time = role in ("time", "step_time")
    if UNITS[role] is None or (is_time and any(map(is_minutes_and_seconds, examples))):
        return replace(column, kind="text", unit=None, gaps=True), True
    unit = choices.unit(role, header.heading(column.name), header.units[column.name])
    unit = unit or tester.units.get(role)
    if is_time and any(":" in cell for cell in examples) and not conversion(unit or "", "s"):
        unit = "s"
    if role == "temperature" and not conversion(unit or "", "degC"):
        unit = "degC"  # The degree sign is often mangled past recognition.
    gaps = role == "temperature" or role in COUNTERS
    return replace(column, stated_unit=unit or UNITS[role], gaps=gaps), unit is not None


def _with_unnamed_columns(header: Header) -> Header:
    """Some of Novonix's versions write more cells in each row than they have headings for."""
    width = max((len(row.cells) for row in header.sample), default=0)
    return replace(header, names=header.names + ("",) * (width - len(header.names)))


def _record_filter(header: Header, tester: Tester) -> RowFilter | None:
    """Neware's nested layout indents records further than the cycles and steps among them."""
    indent = next((place for place, name in enumerate(header.names) if name), 0)
    if tester is not NEWARE or indent < 2:
        return None
    return lambda cells: len(cells) > indent and not "".join(cells[:indent]).strip()
