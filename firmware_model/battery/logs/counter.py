"""One net count of charge, from counters that restart, lack a sign, or come in pairs."""

import numpy as np

from firmware_model.battery.log import Log
from firmware_model.battery.logs.records import Floats, Records, held, running_total
from firmware_model.battery.logs.roles import COUNTERS
from firmware_model.battery.logs.testers import PLAIN

_MOST_DISAGREEMENT = 0.1  # Of all the charge that passed, both ways.


def net_ah(records: Records, log: Log) -> Floats | None:
    """The charge drawn since the first row, if the file counts it and the current agrees."""
    counters = {role: records.numbers[role] for role in COUNTERS if role in records.numbers}
    if "ah" not in counters and len(counters) < 2:
        return None
    names = " and ".join(map(records.heading, counters))
    if not all(np.isfinite(values).all() for values in counters.values()):
        records.notes.append(f"the charge counter ({names}) has empty cells and was left out")
        return None
    expected = (log.current_a * log.interval_s / 3600)[1:]
    logged = ~log.after_gap[1:]
    if "ah" in counters:
        ways = (np.ones(1), -np.ones(1), np.sign(held(log.current_a))[1:])
        readings = [way * _increases(counters["ah"], way * expected) for way in ways]
    else:
        drawn = _increases(np.abs(counters["discharge_ah"]), np.maximum(expected, 0))
        readings = [drawn - _increases(np.abs(counters["charge_ah"]), np.maximum(-expected, 0))]

    def drift_ah(increases: Floats) -> float:
        return float(np.abs(np.cumsum((increases - expected) * logged)).max())

    best = min(readings, key=drift_ah)
    passed_ah, counted_ah = np.abs(expected[logged]).sum(), np.abs(best[logged]).sum()
    # The current of a step's first row may have flowed for only part of the time since the last.
    doubt_ah = np.abs(np.diff(log.current_a) * log.interval_s[1:]).max() / 3600
    allowed_ah = _MOST_DISAGREEMENT * passed_ah + min(doubt_ah, passed_ah / 2)
    is_own = records.tester is PLAIN and "ah" in counters
    if is_own and drift_ah(np.diff(counters["ah"])) <= allowed_ah:
        return counters["ah"]  # Its zero is kept, because it may say where the cell is full.
    if drift_ah(best) <= allowed_ah:
        return running_total(best).round(12) + 0.0
    guessed = sorted(records.unitless & {"time", "step_time", "current"})
    checkable = counted_ah and passed_ah and not records.unitless & set(counters)
    if guessed and checkable and not 0.2 < counted_ah / passed_ah < 5:
        options = " or ".join(f"--unit {role}=UNIT" for role in guessed)
        cause = f"{names} counts {counted_ah:.3g} Ah where the current gives {passed_ah:.3g} Ah"
        raise records.error(f"{cause}; give {options}")
    records.notes.append(f"the charge counter ({names}) does not follow the current; left out")
    return None


def _increases(counter: Floats, expected: Floats) -> Floats:
    """Row by row. Where a restart explains a value better, the increase is from zero."""
    changes = np.diff(counter)
    restarted = (changes != 0) & (np.abs(counter[1:] - expected) < np.abs(changes - expected) / 2)
    return np.where(restarted, counter[1:], changes)
