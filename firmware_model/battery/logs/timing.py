"""One rising time in seconds, from a test time, a step time or dates."""

import re

import numpy as np
from numpy.typing import NDArray

from bittrue_support.files import shown
from firmware_model.battery.logs.dates import DAY_S, DateError, elapsed_s
from firmware_model.battery.logs.records import Floats, Records, running_total
from firmware_model.battery.logs.testers import UNKNOWN

_MINUTES_AND_SECONDS = re.compile(r"([0-5]?\d):([0-5]\d[.,]\d+)", re.ASCII)
_SECONDS_IN = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0}
_LONGEST_GLITCH_ROWS = 3
_MOST_GLITCHES = 0.02
_SHORTEST_USUAL_S, _LONGEST_USUAL_S = 0.009, 90.0


def is_minutes_and_seconds(cell: str) -> bool:
    """What a spreadsheet leaves of h:mm:ss.f when it saves a file again."""
    return _MINUTES_AND_SECONDS.fullmatch(cell) is not None


def settle_time(records: Records) -> None:
    """Leaves the seconds under the role "time", and drops rows whose stamp is plainly lost."""
    role = next((each for each in ("time", "step_time", "date") if each in records.headings), None)
    if role is None:
        raise records.error("has no column of time; name it, as in --column time=HEADING")
    if role == "date":
        time = _from_dates(records)
    elif role in records.texts:
        time = _with_lost_hours(records, role)
    else:
        time = records.numbers[role]
    if role == "step_time" or (role == "time" and _restarts_with_steps(records, time)):
        time = _accumulated(records, time)
        records.notes.append(f"{records.heading(role)} restarts at each step, and was added up")
    if role in records.unitless:
        time = time * _seconds_per_unit(records, role, time)
    midnights = np.diff(time) < -0.95 * DAY_S
    if midnights.any() and time.min() >= 0 and time.max() < DAY_S and not _glitches(time).any():
        time = time + DAY_S * running_total(midnights)
        records.notes.append(f"{records.heading(role)} was taken as the time of day")
    records.numbers["time"] = time
    records.drop(_glitches(time), "the time falls back there and then carries on")
    time = records.numbers["time"]
    if (backward := np.diff(time) < 0).any():
        row = int(backward.argmax()) + 1
        cause = f"time runs backward, from {time[row - 1]:.10g} s to {time[row]:.10g} s"
        if role == "time" and time[row] < time[row - 1] / 2:
            cause += (
                f"; if it restarts at each step, give --column step_time={records.heading(role)}"
            )
        raise records.error(cause, row)


def _from_dates(records: Records) -> Floats:
    cells = records.texts["date"].tolist()
    try:
        time_s, ambiguous = elapsed_s(cells)
    except DateError as error:
        cause = f"{records.heading('date')} {shown(cells[error.row])} is not a date and time"
        raise records.error(f"{cause}; --column time=HEADING names another", error.row) from None
    if len(cells) > 10 and not (time_s % 60).any() and np.mean(np.diff(time_s) == 0) > 0.3:
        raise records.error(f"{records.heading('date')} has lost its seconds; export it again")
    order = ", with day and month in the order that leaves no jump of months" * ambiguous
    records.notes.append(f"time was taken from the dates in {records.heading('date')}{order}")
    return time_s


def _with_lost_hours(records: Records, role: str) -> Floats:
    seconds = []
    for row, cell in enumerate(records.texts[role]):
        if (clock := _MINUTES_AND_SECONDS.fullmatch(cell)) is None:
            raise records.error(f"{records.heading(role)} {shown(cell)} is not mm:ss.f", row)
        seconds.append(60 * int(clock[1]) + float(clock[2].replace(",", ".")))
    if role == "step_time":
        raise records.error(f"{records.heading(role)} has lost its hours; export the log again")
    records.notes.append(
        f"{records.heading(role)} has lost its hours, so rows were taken to be under an hour apart"
    )
    return np.array(seconds) + 3600 * running_total(np.diff(seconds) < 0)


def _new_steps(records: Records) -> NDArray[np.bool_]:
    steps = records.texts.get("step", np.zeros(len(records), dtype=object))
    return np.asarray(steps[1:] != steps[:-1], dtype=np.bool_).ravel()


def _restarts_with_steps(records: Records, time: Floats) -> bool:
    falls, new_steps = np.diff(time) < 0, _new_steps(records)
    if not falls.any() or (falls & ~new_steps).any() or falls.sum() < new_steps.sum() / 2:
        return False
    lost = _glitches(time)
    return bool((np.diff(time[~lost]) < 0).any())


def _accumulated(records: Records, time: Floats) -> Floats:
    restarts = (np.diff(time) < 0) | _new_steps(records)
    return (time + running_total(np.where(restarts, time[:-1], 0))).round(9)


def _seconds_per_unit(records: Records, role: str, time: Floats) -> float:
    heading, option = records.heading(role), f"--unit {role}=UNIT"
    if "date" in records.texts and len(time) > 1:
        rows = np.linspace(0, len(time) - 1, min(len(time), 50)).astype(int)
        try:
            dated_s, _ = elapsed_s(records.texts["date"][rows].tolist())
        except DateError:
            dated_s = np.zeros(len(rows))
        # The calendar runs on while a test is paused, so most stretches must agree, not all.
        usable = (np.diff(dated_s) > 0) & (np.diff(time[rows]) > 0)
        totals = np.diff(dated_s)[usable], np.diff(time[rows])[usable]
        ratios = [dated_s[-1] / (time[-1] - time[0])] if time[-1] > time[0] else []
        ratios += [np.median(totals[0] / totals[1])] if usable.any() else []
        for ratio in ratios:
            for unit, size_s in _SECONDS_IN.items():
                if 0.7 < ratio / size_s < 1.4:
                    dates = records.heading("date")
                    records.notes.append(f"{heading} states no unit; {dates} shows it is in {unit}")
                    records.unitless.remove(role)
                    return size_s
    if records.tester is not UNKNOWN or np.abs(time).max() > 1e11:
        raise records.error(f"{heading} states no unit, and nothing shows it; give {option}")
    intervals = np.diff(time)[np.diff(time) > 0]
    usual = np.median(intervals) if len(intervals) else 1.0
    if not _SHORTEST_USUAL_S < usual < _LONGEST_USUAL_S:
        cause = f"{heading} states no unit, and rows {usual:.3g} apart are seldom in seconds"
        raise records.error(f"{cause}; give {option}, with s, ms, min, h or d")
    records.notes.append(f"{heading} states no unit and was taken to be in s; else give {option}")
    return 1.0


def _glitches(time: Floats) -> NDArray[np.bool_]:
    """Short runs of rows that are earlier than a row before them, if they are rare or at zero."""
    behind = (time < np.maximum.accumulate(time)).ravel()
    edges = np.flatnonzero(np.diff(behind, prepend=False, append=False))
    short = (edges[1::2] - edges[::2] <= _LONGEST_GLITCH_ROWS).all() and not behind[-1]
    rare = behind.mean() <= _MOST_GLITCHES or (behind.mean() < 0.2 and not time[behind].any())
    return behind if short and rare else np.zeros_like(behind)
