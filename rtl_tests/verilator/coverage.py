"""Line and toggle coverage, merged from Verilator's coverage files."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

_POINT = re.compile(r"^C '(.*)' (\d+)$", re.MULTILINE)


@dataclass(frozen=True)
class Coverage:
    """A line point is a block or a branch. A toggle point is one bit rising, or falling."""

    line_points: int
    lines_hit: int
    toggle_points: int
    toggles_hit: int
    missed_lines: tuple[str, ...]
    """Such as "biquad.sv:41 (else)"."""
    missed_toggles: tuple[str, ...]
    """The signals that have a bit which did not both rise and fall."""

    def __str__(self) -> str:
        return (
            f"line {_share(self.lines_hit, self.line_points)}, "
            f"toggle {_share(self.toggles_hit, self.toggle_points)}"
        )


def read_coverage(paths: Iterable[Path]) -> Coverage:
    """A point is hit if any run hit it, in any instance of its module."""
    lines: Counter[tuple[str, int, str, str]] = Counter()
    toggles: Counter[tuple[str, str]] = Counter()
    for path in paths:
        for key, count in _POINT.findall(path.read_text(encoding="utf-8", errors="replace")):
            fields = dict(field.split("\x02", 1) for field in key.split("\x01")[1:])
            kind, _, module = fields["page"].partition("/")
            if kind == "v_toggle":
                toggles[module, fields["o"]] += int(count)
            elif kind in ("v_line", "v_branch"):
                lines[fields["f"], int(fields["l"]), fields["n"], fields["o"]] += int(count)
    missed_lines = [point for point, count in sorted(lines.items()) if not count]
    missed_toggles = [point for point, count in toggles.items() if not count]
    signals = (f"{module}.{re.split(r'[:[]', bit)[0]}" for module, bit in missed_toggles)
    return Coverage(
        len(lines),
        len(lines) - len(missed_lines),
        len(toggles),
        len(toggles) - len(missed_toggles),
        tuple(f"{Path(file).name}:{line} ({what})" for file, line, _, what in missed_lines),
        tuple(sorted(set(signals))),
    )


def _share(hit: int, points: int) -> str:
    # Rounded down, so that 100% means all.
    return f"{hit * 100 // points}% ({hit:,} of {points:,})" if points else "has no points"
