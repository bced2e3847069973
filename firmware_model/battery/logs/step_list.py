"""ZKETECH's current has no sign, but its title lists each step with its mode and charge."""

import re
from itertools import groupby

import numpy as np

from firmware_model.battery.logs.records import Floats, Records

_MODE = re.compile(r"\b([CD])-[A-Z]{2}", re.IGNORECASE)
_STEP = re.compile(r"\d+-\d+\W+([CD])-\w+\W+(\d+(?:\.\d+)?)", re.IGNORECASE)
_MOST_MISMATCH = 0.05


def listed_directions(records: Records) -> Floats | None:
    """1 for each row of discharge and -1 for each of charge, or None if no modes are listed."""
    modes = {mode.upper() for line in records.title for mode in _MODE.findall(line)}
    if len(modes) == 1:
        return np.full(len(records), 1.0 if "D" in modes else -1.0)
    commas_are_decimal = any(mark in line for line in records.title for mark in ";\t")
    lines = [line.replace(",", ".") if commas_are_decimal else line for line in records.title]
    steps = [step for line in lines if (step := _STEP.search(line))]
    if not steps:
        return None
    phases = [
        (1.0 if mode == "D" else -1.0, sum(float(step[2]) for step in same))
        for mode, same in groupby(steps, key=lambda step: step[1].upper())
    ]
    time_s, current_a = records.numbers["time"], np.abs(records.numbers["current"])
    rows_ah = np.r_[0, current_a[1:] * np.diff(time_s)] / 3600
    passed_ah = np.cumsum(rows_ah)
    # Small testers list mAh. The smaller unit would be a thousand times too much for the log.
    scale = 1e-3 if sum(charge for _, charge in phases) > 100 * passed_ah[-1] else 1.0
    change_v = np.diff(records.numbers["voltage"])
    jump_v = 0.005 + 5 * np.median(np.abs(change_v)) if len(change_v) else 0
    pause = (np.diff(time_s) == 0) | (current_a[1:] == 0)
    last_rows = {way: np.flatnonzero(pause | (way * change_v > jump_v)) for way in (1.0, -1.0)}
    directions, start = np.full(len(records), phases[-1][0]), 0
    for way, charge in phases[:-1]:
        end_ah = passed_ah[max(start - 1, 0)] + charge * scale
        leeway_ah = _MOST_MISMATCH * charge * scale + 3 * rows_ah.max()
        candidates = last_rows[way][last_rows[way] >= start]
        misses_ah = np.abs(passed_ah[candidates] - end_ah)
        if len(candidates) and misses_ah.min() <= leeway_ah:
            end = int(candidates[misses_ah.argmin()]) + 1
        elif passed_ah[-1] <= end_ah + leeway_ah:
            end = len(records)
        else:
            cause = "the step that starts here does not pass the charge that the title lists"
            raise records.error(f"{cause}, so the direction of the current is unknown", start)
        directions[start:end], start = way, end
    return directions
