"""A captured terminal session of a DWM1001 or a DWM3001CDK."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bittrue_support import InputError
from bittrue_support.files import encoding_of, first_bytes, opened
from bittrue_support.progress import announce
from firmware_model.uwb.logs import dwm1001, dwm3001
from firmware_model.uwb.logs.rounds import Round
from firmware_model.uwb.logs.scanner import Scanner
from firmware_model.uwb.records import Floats

MOST_BYTES = 256 * 2**20
_DAY_S = 86_400
_CLOCK = re.compile(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)(?: ?([AP])M\b)?")
_SECONDS = re.compile(r"^\W*(\d{1,12}\.\d+)\b")
_SNIFFED_BYTES = 2**18


@dataclass(frozen=True)
class Capture:
    time_s: Floats
    rounds: list[Round]
    lines: list[int]
    skipped: Counter[str]


def is_capture(path: Path) -> bool:
    start = first_bytes(path, _SNIFFED_BYTES)
    text = start.decode(encoding_of(start[:4096])[0], "replace")
    marks = (dwm3001.REPORT_START, re.compile(rf"DIST,\d|POS,[-\dn]|\d\]=\d|{dwm1001.PROMPT}"))
    return any(mark.search(text) for mark in marks)


def read_capture(path: Path, rate_hz: float | None = None) -> Capture:
    """Times are the terminal's stamps, or else a count of rounds at `rate_hz`."""
    scanner, rounds, lines, stamps_s, garbled_before = Scanner(), list[Round](), [], [], []
    last_line = ""
    for number, line in enumerate(_lines(path), 1):
        if (report := scanner.take(line)) is None or not (report.ranges or report.sequence):
            continue
        # With `lec` and `les` both on, each round is printed twice.
        twice = ("DIST" in line) != ("DIST" in last_line)
        if not (twice and rounds and report.ranges == rounds[-1].ranges):
            rounds.append(report)
            lines.append(number)
            stamps_s.append(_stamp_s(scanner.prefix))
            garbled_before.append(scanner.skipped["garbled"])
            last_line = line
    scanner.finish()
    if not any(report.answered for report in rounds):
        cause = (
            "holds no ranges; capture the output of lec, les or INITF (lep gives only positions)"
        )
        raise InputError.at(path, None, f"{cause}; {scanner.skipped['garbled']} lines are garbled")

    if rounds[0].sequence is None:
        counts, usual_hz = np.arange(len(rounds)) + np.array(garbled_before), 10.0
    else:
        advances = np.diff([report.sequence or 0 for report in rounds], prepend=0)
        counts, usual_hz = np.cumsum(np.where(advances > 0, advances, 1), dtype=float), 5.0
    counts = counts - counts[0]
    time_s = None if rate_hz else _stamped_times(np.array(stamps_s), counts)
    if time_s is None:
        time_s = counts / (rate_hz or usual_hz)
        if not rate_hz:
            announce(f"{path}: has no time stamps, so {usual_hz:g} rounds a second were assumed")
    return Capture(time_s, rounds, lines, scanner.skipped)


def _lines(path: Path) -> Iterator[str]:
    encoding = encoding_of(first_bytes(path))[0]
    if path.stat().st_size > MOST_BYTES:
        raise InputError.at(path, None, f"is over {MOST_BYTES >> 20} MB; split it")
    with opened(path) as file:
        yield from io.TextIOWrapper(file, encoding, "replace")


def _stamp_s(prefix: str) -> float:
    if clock := _CLOCK.search(prefix):
        hours = int(clock[1]) % 12 + 12 * (clock[4] == "P") if clock[4] else int(clock[1])
        return hours * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    return float(seconds[1]) if (seconds := _SECONDS.match(prefix)) else np.nan


def _stamped_times(stamps_s: Floats, counts: Floats) -> Floats | None:
    stamped = np.isfinite(stamps_s)
    if stamped.mean() < 0.9 or stamped.sum() < 2:
        return None
    times_s = stamps_s[stamped]
    times_s += _DAY_S * np.cumsum(np.diff(times_s, prepend=times_s[0]) < -_DAY_S / 2)
    if times_s[-1] <= times_s[0]:
        return None
    # Whole seconds, or lines that came in a burst, share a stamp. Rounds are spread between stamps.
    times_s, first = np.unique(np.maximum.accumulate(times_s), return_index=True)
    known = counts[stamped][first]
    beyond = counts - np.clip(counts, known[0], known[-1])
    period_s = np.median(np.diff(times_s) / np.diff(known))
    spread_s: Floats = np.interp(counts, known, times_s) + beyond * period_s
    return spread_s
