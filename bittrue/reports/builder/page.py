"""A report: one HTML file that needs no network, with its verdict first."""

import base64
import gzip
import json
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from bittrue.reports.builder.plot import Plot
from bittrue_support.atomic import write_text

MOST_TABLE_ROWS = 2_000

# However many steps there are, the series of a page share this many points.
_PAGE_POINTS = 300_000
_SERIES_POINTS = (1_000, 20_000)


class _Cell(NamedTuple):
    text: str
    number: float | None = None


@dataclass
class Page:
    """Each method adds to the end of the page. All text is shown as it is, never as markup."""

    title: str
    _: KW_ONLY
    verdict: str
    passed: bool | None = None
    """None if nothing was checked."""
    subtitle: str = ""
    _blocks: list[dict[str, object]] = field(default_factory=list, init=False)
    _plots: list[Plot] = field(default_factory=list, init=False)

    def figures(self, values: Mapping[str, object]) -> None:
        """A row of headline values, by their labels."""
        self._add("figures", values={label: _cell(value).text for label, value in values.items()})

    def section(self, heading: str, text: str = "") -> None:
        self._add("section", text=heading)
        if text:
            self.text(text)

    def text(self, text: str) -> None:
        self._add("text", text=text)

    def note(self, text: str) -> None:
        """A warning or an assumption that the reader should not miss."""
        self._add("note", text=text)

    def code(self, text: str) -> None:
        self._add("code", text=text)

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[object]],
        *,
        flagged: Collection[int] = (),
    ) -> None:
        """A table that sorts on a click. `flagged` rows, counted from 0, are marked as faults."""
        marked, numbered = set(flagged), enumerate(rows)
        shown = list(islice(numbered, MOST_TABLE_ROWS))
        rest = list(numbered)
        shown += [(index, row) for index, row in rest if index in marked][:MOST_TABLE_ROWS]
        cells = [(index in marked, list(map(_cell, row))) for index, row in shown]
        if any(len(row) != len(header) for _, row in cells):
            raise ValueError(f"a row does not have the {len(header)} cells of its header")
        numeric = [
            any(row[place].number is not None for _, row in cells) for place in range(len(header))
        ]
        left_out = min(len(shown), MOST_TABLE_ROWS) + len(rest) - len(shown)
        self._add("table", header=header, rows=cells, numeric=numeric, left_out=left_out)

    def plot(self, *plots: Plot) -> None:
        """Plots side by side, as far as the window is wide enough."""
        tallest_px = max((_height_px(plot, 350) for plot in plots), default=0)
        self._add_plots("row", plots, [tallest_px] * len(plots))

    def stack(self, *plots: Plot) -> None:
        """Plots one above the other that zoom together along x."""
        self._add_plots("stack", plots, [_height_px(plot, 260) for plot in plots])

    def write(self, path: Path | str) -> None:
        fewest, most = _SERIES_POINTS
        share = _PAGE_POINTS // max(1, sum(plot.long_series for plot in self._plots))
        drawn = [plot.figure(min(most, max(fewest, share))) for plot in self._plots]
        figures = json.dumps([figure for figure, _ in drawn], allow_nan=False)
        environment = Environment(
            loader=PackageLoader(__package__, "."),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        text = environment.get_template("page.html").render(
            page=self,
            blocks=self._blocks,
            plots=self._plots,
            thinned=any(thinned for _, thinned in drawn),
            packed_figures=_packed(figures.encode()),
            packed_plotly=_packed_plotly() if drawn else "",
            version=version("bittrue"),
        )
        # A file name that is not valid Unicode must not cost the whole report.
        write_text(Path(path), text.encode(errors="replace").decode())

    def _add(self, kind: str, **content: object) -> None:
        self._blocks.append({"kind": kind, **content})

    def _add_plots(self, kind: str, plots: Sequence[Plot], heights_px: Sequence[int]) -> None:
        numbers = range(len(self._plots), len(self._plots) + len(plots))
        self._add(kind, numbers=numbers, heights_px=heights_px)
        self._plots += plots


def _height_px(plot: Plot, usual_px: int) -> int:
    return plot.height_px or (480 if plot.equal_axes else usual_px)


def _cell(value: object) -> _Cell:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        return _Cell("yes" if value else "no")
    if isinstance(value, Integral):
        return _Cell(f"{int(value):,}", float(value))
    if isinstance(value, Real) and not math.isnan(number := float(value)):
        text = f"{number:,.0f}" if 1e4 <= abs(number) < 1e9 else f"{number:.4g}"
        return _Cell(text.replace("inf", "∞"), max(-1e308, min(number, 1e308)))
    return _Cell("–" if value is None or isinstance(value, Real) else str(value))


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, 5, mtime=0)).decode()


@cache
def _packed_plotly() -> str:
    return _packed((files("plotly") / "package_data" / "plotly.min.js").read_bytes())
