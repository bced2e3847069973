"""Which way the current flows: from a mode column, the make of tester, or the voltage."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from bittrue_support.files import shown
from firmware_model.battery.logs.records import Floats, Records, held, running_total
from firmware_model.battery.logs.step_list import listed_directions
from firmware_model.battery.logs.testers import PLAIN, ZKETECH

_DISCHARGE = re.compile(r"^d(-\w+)?$|dch|disch|dsch|^dis$|entlad|放电")
_CHARGE = re.compile(r"^c(-\w+)?$|chg|^cha$|chrg|charg|^lad|充电")
_SIGNS = {"discharge": 1, "charge": -1}
_OPTION = "--positive discharge or --positive charge"
_NEGLIGIBLE = 0.01
_CONVINCING_STEPS = 5


class _Evidence(NamedTuple):
    sign: int
    """1 if the voltage behaves as if positive were discharge, -1 if charge, 0 if it is unclear."""
    steps: int = 0


def discharge_current_a(records: Records, positive: str | None) -> Floats:
    current_a, tester = records.numbers["current"], records.tester
    if positive or not current_a.any():
        return current_a * _SIGNS[positive or "discharge"]
    if tester is ZKETECH and (directions := listed_directions(records)) is not None:
        records.notes.append("the direction of the current was taken from the list of steps")
        return np.abs(current_a) * directions
    if (directed_a := _by_mode(records)) is not None:
        return directed_a
    evidence = _evidence(records)
    if tester.may_be_unsigned and _is_one_sided(current_a):
        _refuse_if_unsigned(records)
    elif tester.positive:
        return current_a * _by_convention(records, tester.positive, evidence)
    if not evidence.sign:
        cause = f"nothing shows which way {records.heading('current')} flows; give {_OPTION}"
        raise records.error(cause)
    way = "discharge" if evidence.sign > 0 else "charge"
    records.notes.append(
        f"positive current was taken as {way}, as the voltage suggests; --positive overrides that"
    )
    return current_a * evidence.sign


def _by_convention(records: Records, positive: str, evidence: _Evidence) -> int:
    rule = f"positive current is {positive} in {records.tester.name} logs"
    if evidence.sign == -_SIGNS[positive]:
        doubt = f"{rule}, but the voltage moves as if it were not"
        if evidence.steps >= _CONVINCING_STEPS:
            raise records.error(f"{doubt}; give {_OPTION}")
        records.notes.append(f"{doubt}; --positive overrides the rule")
    elif records.tester is not PLAIN:
        records.notes.append(f"{rule}, so its sign was turned")
    return _SIGNS[positive]


def _is_one_sided(current_a: Floats) -> bool:
    return bool(-current_a.min() <= _NEGLIGIBLE * current_a.max())


def _by_mode(records: Records) -> Floats | None:
    if "mode" not in records.texts:
        return None
    current_a, words = records.numbers["current"], records.texts["mode"].tolist()
    meaning = {word: _direction(word) for word in set(words)}
    directions = np.array([meaning[word] for word in words])
    discharging, charging = (current_a[directions == way].sum() for way in (1, -1))
    if abs(discharging) + abs(charging) <= _NEGLIGIBLE * np.abs(current_a).sum():
        return None
    heading = records.heading("mode")
    if not _is_one_sided(current_a):
        sign = 1 if discharging > charging else -1
        if sign < 0:
            records.notes.append(f"{heading} shows that charge is positive, so the sign was turned")
        return current_a * sign
    undirected_a = np.where(directions == 0, np.abs(current_a), 0)
    flowing = undirected_a > _NEGLIGIBLE * current_a.max()
    # The row that ends or pauses a step has a mode of its own, and the step's current.
    if (lasting := flowing[2:] & flowing[1:-1] & flowing[:-2]).any():
        row = int(lasting.argmax())
        cause = f"{heading} {shown(words[row])} does not say which way the current flows"
        raise records.error(f"{cause}; if all flows one way, give {_OPTION}", row)
    records.notes.append(f"the current has no sign, so its direction was taken from {heading}")
    latest = held(directions)
    latest[latest == 0] = directions[np.argmax(directions != 0)]
    between_a = current_a * latest
    return np.where(directions != 0, np.abs(current_a) * directions, between_a)


def _direction(word: str) -> int:
    word = unicodedata.normalize("NFKC", word).casefold()
    return 1 if _DISCHARGE.search(word) else -1 if _CHARGE.search(word) else 0


def _evidence(records: Records) -> _Evidence:
    """More discharge current lowers the voltage at once, and so does more charge drawn."""
    current_a, voltage_v = records.numbers["current"], records.numbers["voltage"]
    change_a, change_v = np.diff(current_a), np.diff(voltage_v)
    steps = (np.abs(change_a) > 0.1 * np.abs(current_a).max()) & (change_v != 0)
    if steps.any():
        votes = -change_a[steps] * np.sign(change_v[steps])
        if abs(votes.sum()) > 0.6 * np.abs(votes).sum():
            return _Evidence(int(np.sign(votes.sum())), int(steps.sum()))
    drawn = running_total(current_a[1:] * np.diff(records.numbers["time"]))
    if len(drawn) > 3 and np.ptp(drawn) > 0 and np.ptp(voltage_v) > 0:
        with np.errstate(all="ignore"):
            correlation = np.corrcoef(drawn, voltage_v)[0, 1]
        if abs(correlation) > 0.8:
            return _Evidence(-int(np.sign(correlation)))
    return _Evidence(0)


def _refuse_if_unsigned(records: Records) -> None:
    """Of a current with no sign, some steps pull the voltage down and others push it up."""
    current_a, voltage_v = records.numbers["current"], records.numbers["voltage"]
    # A slow charge between fast discharges is small in amperes, but not in ampere-hours.
    passed = np.abs(current_a) * np.diff(
        records.numbers["time"], prepend=records.numbers["time"][0]
    )
    order = np.argsort(current_a)
    slow_a = current_a[order[np.searchsorted(np.cumsum(passed[order]), 0.1 * passed.sum())]]
    flowing = current_a > min(0.05 * current_a.max(), 0.5 * slow_a)
    edges = np.flatnonzero(np.diff(flowing, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2] - 1
    start_v = voltage_v[np.maximum(starts - 1, 0)]
    highest_v = np.maximum.reduceat(np.where(flowing, voltage_v, -np.inf), starts)
    lowest_v = np.minimum.reduceat(np.where(flowing, voltage_v, np.inf), starts)
    rise_v = np.maximum(highest_v - start_v, voltage_v[ends] - lowest_v)
    # Under a varying discharge the voltage recovers too, but never past where it rested.
    steady = np.abs(current_a[ends] - current_a[starts]) < 0.05 * current_a[starts]
    rise_v = np.where(steady, rise_v, highest_v - start_v)
    fall_v = np.maximum(start_v - lowest_v, np.where(steady, highest_v - voltage_v[ends], 0))
    enough_v = max(0.2 * max(rise_v.max(), fall_v.max()), 0.005 * float(np.abs(voltage_v).max()))
    if rise_v.max() > enough_v and fall_v.max() > enough_v:
        raise records.error(
            f"{records.heading('current')} has no sign, yet the voltage shows both charge and "
            f"discharge; give --column mode=HEADING, or if all flows one way {_OPTION}"
        )
