"""Calendar time stamps, in the forms that testers write them."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from firmware_model.battery.logs.records import Floats

DAY_S = 86_400

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(\d{1,4})[-/.](\d\d?|[a-z]{3})[-/.](\d{1,4})"
    r"(?:[ t_]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?(z|[-+]\d\d:?\d\d)?)?",
    re.ASCII,
)


class DateError(ValueError):
    def __init__(self, row: int) -> None:
        self.row = row


def is_date(cell: str) -> bool:
    return ":" in cell and _STAMP.fullmatch(cell.casefold()) is not None


def elapsed_s(cells: Sequence[str]) -> tuple[Floats, bool]:
    """The seconds since the first stamp, and whether the order of day and month was a choice.

    The wrong order turns each midnight into a jump of a month, so the smoother reading is taken.
    """
    readings, failures = [], []
    for day_first in (False, True):
        values = np.array([_seconds(cell, day_first) for cell in cells])
        if np.isnan(values).any():
            failures.append(int(np.isnan(values).argmax()))
        else:
            readings.append(values - values[0])
    if not readings:
        raise DateError(max(failures))
    best = min(readings, key=lambda values: float(np.abs(np.diff(values)).sum()))
    return best.round(6), not np.array_equal(readings[0], readings[-1])


def _seconds(cell: str, day_first: bool) -> float:
    if (stamp := _STAMP.fullmatch(cell.casefold())) is None:
        return float(cell) if re.fullmatch(r"\d{10}(\.\d+)?", cell, re.ASCII) else np.nan
    first, second, third, hours, minutes, seconds, half, zone = stamp.groups("")
    hour = int(hours or 0) % 12 + 12 * (half == "pm") if half else int(hours or 0)
    minute = int(minutes or 0)
    if len(zone) > 1:
        minute -= int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[-2:]))
    clock_s = 3600 * hour + 60 * minute + float(seconds.replace(",", ".") or 0)
    return _day(first, second, third, day_first) * DAY_S + clock_s


@lru_cache(maxsize=256)
def _day(first: str, second: str, third: str, day_first: bool) -> float:
    if len(first) == 4:
        year, month, day = first, second, third
    else:
        year, month, day = (third, second, first) if day_first else (third, first, second)
    try:
        number = _MONTHS.index(month) + 1 if month.isalpha() else int(month)
        calendar_day = date(int(year) + 2000 * (len(year) < 3), number, int(day))
    except ValueError:
        return np.nan
    return (calendar_day - date(1970, 1, 1)).days
