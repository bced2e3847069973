"""Picks the boards' reports out of a terminal's lines, and counts what it passes over."""

import re
from collections import Counter

from firmware_model.uwb.logs import dwm1001, dwm3001
from firmware_model.uwb.logs.rounds import GarbledError, Round

LONGEST_REPORT = 4096
_ESCAPE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00\r]")
_SPELLED_END = re.compile(r"(?:\\[rn]|\^M|[␍␊]){1,3}'?$")
"""A line's end as Python's print of bytes, `cat -v` and CuteCom write it."""
_LEFTOVER = re.compile(r"AN\d,|\d\.\d\d[,\]]|le_us=|mac_address|D_cm")
_CUT_CSV = re.compile(r"AN\d,|,-?\d+\.\d\d,$")


class Scanner:
    def __init__(self) -> None:
        self.skipped: Counter[str] = Counter()
        """Counts of "prompts", "garbled", "nan_positions" and "other" lines."""
        self.prefix = ""
        """What stood before the last report on its line, such as a terminal's time stamp."""
        self._record = ""

    def take(self, line: str) -> Round | None:
        """The report that this line completes, if any."""
        line = _ESCAPE.sub("", line[: LONGEST_REPORT + 1]).strip()
        line = _SPELLED_END.sub("", line)
        try:
            report = self._report(line)
        except GarbledError:
            self.skipped["garbled"] += 1
            return None
        if report and report.position_failed:
            self.skipped["nan_positions"] += 1
        return report

    def finish(self) -> None:
        """Counts a notification that was cut off."""
        if self._record:
            self._record = ""
            self.skipped["garbled"] += 1

    def _report(self, line: str) -> Round | None:
        if start := dwm3001.REPORT_START.search(line):
            self.finish()
            self.prefix = line[: start.start()]
            return self._continued(line[start.start() :])
        if self._record and (start := dwm3001.CONTINUATION.search(line)):
            return self._continued(line[start.start() :])
        prompted = dwm1001.PROMPT.strip() in line
        self.skipped.update(["prompts"] * prompted)
        if start := dwm1001.REPORT_START.search(line):
            self.prefix = line[: start.start()]
            if _CUT_CSV.search(self.prefix):
                raise GarbledError("the line has lost its start")
            return dwm1001.decode_line(line[start.start() :].removesuffix('"'))
        if line and not prompted:
            self.skipped["garbled" if _LEFTOVER.search(line) else "other"] += 1
        return None

    def _continued(self, text: str) -> Round | None:
        record, self._record = self._record + text, ""
        unfinished = record.startswith(dwm3001.NOTIFICATION) and "}" not in text
        if unfinished and len(record) < LONGEST_REPORT:
            self._record = record + " "
            return None
        return dwm3001.decode_record(record)
