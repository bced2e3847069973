"""The records of a MAT, NPZ or NPY file."""

import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bittrue_support.arrays import Array, read_arrays
from bittrue_support.errors import InputError, listing
from bittrue_support.tables.columns import best_matches
from bittrue_support.tables.limits import MAX_ROWS
from bittrue_support.tables.units import conversion
from firmware_model.battery.logs.records import Floats, Records
from firmware_model.battery.logs.roles import UNITS, Choices
from firmware_model.battery.logs.testers import recognised

_MOST_MATRIX_COLUMNS = 100


def array_records(path: Path, part: str | None, choices: Choices) -> Records:
    """The one struct that holds a log, or the elements of one struct array end to end."""
    arrays = read_arrays(path)
    logs = {
        struct: records
        for struct, fields in _structs(arrays).items()
        if part is None or struct == part or struct.startswith((f"{part}.", f"{part}["))
        if (records := _records(f"{path}#{struct}".rstrip("#"), fields, choices)) is not None
    }
    if not logs:
        names = listing(name for name in arrays if name.startswith(part or "")) or "nothing"
        cause = f"has no time, current and voltage of one length among {names}"
        raise InputError.at(path, None, f"{cause}; name them, as in --column current=NAME")
    if len({re.sub(r"\[\d+\]", "", struct) for struct in logs}) > 1:
        cause = f"holds several logs ({listing(logs)}); pick one, as in {path}#{next(iter(logs))}"
        raise InputError.at(path, None, cause)
    records = _joined(str(path), logs, arrays) if len(logs) > 1 else next(iter(logs.values()))
    if len(records) > MAX_ROWS:
        raise records.error(f"has more than the limit of {MAX_ROWS:,} rows; split it")
    needed = [role for role in ("time", "current", "voltage") if role in records.numbers]
    blank = ~np.isfinite(np.sum([records.numbers[role] for role in needed], axis=0))
    if blank.mean() > 0.5:
        raise records.error("its time, current or voltage is mostly NaN")
    records.drop(blank, "time, current or voltage is NaN")
    return records


def _structs(arrays: Mapping[str, Array]) -> dict[str, dict[str, Array]]:
    structs: dict[str, dict[str, Array]] = defaultdict(dict)
    for name, values in arrays.items():
        struct, _, field = name.rpartition(".")
        if values.ndim == 1 and values.dtype.kind in "fiuU":
            structs[struct][field] = values
        elif values.ndim == 2 and values.dtype.kind in "fiu":
            columns = values.T if len(values) >= values.shape[1] else values
            if len(columns) <= _MOST_MATRIX_COLUMNS:
                structs[name] = {f"column {n}": column for n, column in enumerate(columns, 1)}
    return structs


def _records(where: str, fields: Mapping[str, Array], choices: Choices) -> Records | None:
    """The longest vectors that make a log. A workspace may hold longer ones of other things."""
    by_length: dict[int, dict[str, Array]] = defaultdict(dict)
    for name, values in fields.items():
        by_length[len(values)][name] = values
    longest = max(by_length)
    lengths = sorted((n for n in by_length if n > 1 or 0 < n == longest), reverse=True)
    logs = (_equal_fields(where, by_length[length], choices) for length in lengths)
    return next((records for records in logs if records is not None), None)


def _equal_fields(where: str, fields: Mapping[str, Array], choices: Choices) -> Records | None:
    names = list(fields)
    tester = recognised(names)
    records = Records(where, tester, {}, {}, {}, set())
    for role, column in choices.wanted(tester.headings).items():
        matches = best_matches(column, names)
        if not matches or names[matches[0].position] in records.headings.values():
            if column.required:
                return None
            continue
        name = names[matches[0].position]
        values, wanted = fields[name], UNITS[role]
        if wanted and values.dtype.kind != "U":
            unit = choices.unit(role, name, matches[0].unit) or tester.units.get(role)
            convert = conversion(unit or wanted, wanted)
            if convert is None:
                raise records.error(f"{name} is not in a unit of {role}")
            records.numbers[role] = convert(values.astype(np.float64))
            records.unitless |= set() if unit else {role}
        elif role == "step" or (not wanted and values.dtype.kind == "U"):
            records.texts[role] = values.astype(object)
        elif column.required:
            return None
        else:
            continue
        records.headings[role] = name
    return records if {"time", "step_time", "date"} & set(records.headings) else None


def _joined(where: str, logs: Mapping[str, Records], arrays: Mapping[str, Array]) -> Records:
    first, *_ = parts = list(logs.values())
    roles = [role for role in first.numbers if all(role in part.numbers for part in parts)]
    if "time" not in roles:
        raise InputError.at(where, None, f"holds several logs; pick one, as in {first.where}")
    times = [part.numbers["time"] for part in parts]
    starts_s = [_start_s(arrays.get(f"{struct.rpartition('.')[0]}.time")) for struct in logs]
    dated = None not in starts_s and "time" not in first.unitless
    end, shifted = times[0][0], []
    for time, start_s in zip(times, starts_s, strict=True):
        offset = (start_s or 0.0) - (starts_s[0] or 0.0) if dated else 0.0
        shifted.append(time + max(offset, end - time[0]))
        end = np.fmax.reduce(shifted[-1])
    numbers: dict[str, Floats] = {
        role: np.concatenate([part.numbers[role] for part in parts]) for role in roles
    }
    numbers["time"] = np.concatenate(shifted)
    how = "at their start dates" if dated else "in order"
    notes = [f"{len(parts)} parts were joined {how}; {first.where} picks one"]
    return Records(where, first.tester, first.headings, numbers, {}, first.unitless, notes=notes)


def _start_s(vector: Array | None) -> float | None:
    """The seconds since 1970 of a MATLAB date vector."""
    if vector is not None and vector.shape == (6,) and vector.dtype.kind in "fiu":
        with suppress(ValueError, OverflowError):
            year, month, day, hour, minute = map(int, vector[:5].tolist())
            start = datetime(year, month, day, hour, minute, tzinfo=UTC)
            return start.timestamp() + float(vector.tolist()[5])
    return None
