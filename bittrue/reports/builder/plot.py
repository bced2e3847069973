"""One pair of axes and what is drawn on them."""

import base64
import html
import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from bittrue.reports.builder.thinning import Floats, cloud, peaks

Json = dict[str, object]
Colour = Literal["blue", "orange", "green", "purple", "red", "teal", "gold", "pink", "grey", "ink"]

_COLOURS: tuple[Colour, ...] = ("blue", "orange", "green", "purple", "red", "teal", "gold", "pink")
_MOST_MARKERS = 4_000  # Each is an element of the page, unlike the points of a line.


@dataclass(frozen=True)
class _Series:
    kind: Literal["line", "points", "band", "ready"]
    style: Json
    x: Floats = field(default_factory=lambda: np.empty(0))
    ys: tuple[Floats, ...] = ()


@dataclass
class Plot:
    """Each method adds a series and returns the plot. Series that share a name share a colour."""

    title: str
    x_label: str = ""
    y_label: str = ""
    _: KW_ONLY
    equal_axes: bool = False
    log_x: bool = False
    log_y: bool = False
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    """What is shown at first. The reader can zoom out."""
    height_px: int | None = None
    _series: list[_Series] = field(default_factory=list, init=False)
    _levels: list[Json] = field(default_factory=list, init=False)
    _colours: dict[str, Colour] = field(default_factory=dict, init=False)

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        *,
        colour: Colour | None = None,
        dashed: bool = False,
        steps: bool = False,
        markers: bool = False,
    ) -> Self:
        """Joined points. NaN leaves a gap."""
        style = self._named(name, colour) | {
            "mode": "lines+markers" if markers else "lines",
            "line": {"width": 1.6, "dash": "dash" if dashed else "solid"}
            | ({"shape": "hv"} if steps else {}),
        }
        return self._add("line", style, x, y)

    def points(
        self,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        *,
        colour: Colour | None = None,
        size_px: float | None = None,
        labels: Iterable[str] | None = None,
    ) -> Self:
        """Separate points. `labels` are written beside them, so keep those points few."""
        crowded = np.size(x) > 200
        style = self._named(name, colour) | {
            "mode": "markers",
            "marker": {"size": size_px or (3.5 if crowded else 8), "opacity": 1 - 0.45 * crowded},
        }
        if labels is None:
            return self._add("points", style, x, y)
        style |= {"mode": "markers+text", "textposition": "top center", "cliponaxis": False}
        return self._ready(style | {"text": list(map(_text, labels))}, x=x, y=y)

    def band(
        self,
        x: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        name: str = "",
        *,
        colour: Colour | None = None,
    ) -> Self:
        """A shaded range, such as a confidence interval."""
        style = self._named(name, colour) | {"mode": "none", "fill": "toself", "hoverinfo": "skip"}
        return self._add("band", style, x, low, high)

    def histogram(
        self, values: ArrayLike, name: str = "", *, bins: int = 60, colour: Colour | None = None
    ) -> Self:
        """How many of the finite values fall in each bin."""
        finite = _floats(values)[np.isfinite(_floats(values))]
        low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
        if high - low <= 1e-12 * max(abs(low), abs(high)):
            margin = abs(low) / 2 or 0.5
            low, high = low - margin, high + margin
        counts, edges = np.histogram(finite, bins, (low, high))
        style = self._named(name, colour) | {"type": "bar", "opacity": 0.7, "offset": 0}
        return self._ready(style | {"width": edges[1] - edges[0]}, x=edges[:-1], y=counts)

    def bars(
        self,
        labels: Iterable[object],
        values: ArrayLike,
        name: str = "",
        *,
        horizontal: bool = False,
        colour: Colour | None = None,
    ) -> Self:
        """A bar for each label. Long labels read best when `horizontal`."""
        along, across = "yx" if horizontal else "xy"
        texts = list(map(_text, labels))
        style = self._named(name, colour) | {"type": "bar", along: texts, "categories": along}
        if horizontal:
            style["orientation"] = "h"
            self.height_px = self.height_px or max(200, 100 + 22 * len(texts))
        return self._ready(style, **{across: values})

    def level(self, y: float, name: str = "", *, colour: Colour = "grey") -> Self:
        """A horizontal rule, such as a limit."""
        return self._rule("y", y, name, colour)

    def event(self, x: float, name: str = "", *, colour: Colour = "grey") -> Self:
        """A vertical rule, such as the moment of a fault."""
        return self._rule("x", x, name, colour)

    @property
    def long_series(self) -> int:
        return sum(len(series.x) > 1_000 for series in self._series)

    def figure(self, most_points: int) -> tuple[Json, bool]:
        """What page.js draws, and whether points were left out of it."""
        traces, thinned = [], False
        for series in self._series:
            data, count = self._thinned(series, most_points)
            thinned |= count < len(series.x)
            traces.append(series.style | {axis: _packed(values) for axis, values in data.items()})
        axes = {
            "x": _axis(self.x_label, self.log_x, self.x_range),
            "y": _axis(self.y_label, self.log_y, self.y_range),
        }
        return {"traces": traces, "rules": self._levels, "equal": self.equal_axes, **axes}, thinned

    def _thinned(self, series: _Series, most: int) -> tuple[Mapping[str, Floats], int]:
        x, ys = series.x, series.ys
        if series.kind == "ready":
            return {}, 0
        if series.kind == "points":
            with np.errstate(divide="ignore", invalid="ignore"):
                seen = np.log(x) if self.log_x else x, np.log(ys[0]) if self.log_y else ys[0]
            kept = cloud(*seen, min(most, _MOST_MARKERS))
            return {"x": x[kept], "y": ys[0][kept]}, len(kept) if len(x) > _MOST_MARKERS else len(x)
        doubles_back = not (x[1:] >= x[:-1]).all()
        most = min(most, _MOST_MARKERS) if series.style["mode"] == "lines+markers" else most
        kept = peaks([*ys, x] if doubles_back else list(ys), most // len(ys))
        if series.kind == "line":
            return {"x": x[kept], "y": ys[0][kept]}, len(kept)
        count, kept = len(kept), kept[np.isfinite(ys[0][kept] + ys[1][kept])]
        return {
            "x": np.r_[x[kept], x[kept[::-1]]],
            "y": np.r_[ys[0][kept], ys[1][kept[::-1]]],
        }, count

    def _named(self, name: str, colour: Colour | None) -> Json:
        key = name or f"\0{len(self._series)}"
        first = key not in self._colours
        if first:
            unused = [each for each in _COLOURS if each not in self._colours.values()]
            self._colours[key] = colour or (unused or [_COLOURS[len(self._colours) % 8]])[0]
        style: Json = {"name": _text(name), "colour": colour or self._colours[key]}
        return style | {"legendgroup": _text(name), "showlegend": first and bool(name)}

    def _add(
        self, kind: Literal["line", "points", "band"], style: Json, x: ArrayLike, *ys: ArrayLike
    ) -> Self:
        series = _Series(kind, style, _floats(x), tuple(map(_floats, ys)))
        if any(len(y) != len(series.x) for y in series.ys):
            raise ValueError(f'a series of "{self.title}" differs in length from its x values')
        self._series.append(series)
        return self

    def _ready(self, style: Json, **data: ArrayLike) -> Self:
        packed = {axis: _packed(_floats(values)) for axis, values in data.items()}
        self._series.append(_Series("ready", style | packed))
        return self

    def _rule(self, axis: str, value: float, name: str, colour: Colour) -> Self:
        if math.isfinite(value):
            self._levels.append(
                {"axis": axis, "value": float(value), "name": _text(name), "colour": colour}
            )
        return self


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64).ravel()


def _text(label: object) -> str:
    """Plotly reads its labels as a subset of HTML."""
    return html.escape(str(label), quote=False)


def _axis(label: str, log: bool, shown: tuple[float, float] | None) -> Json:
    axis: Json = {"title": {"text": _text(label)}} | ({"type": "log"} if log else {})
    if shown and all(math.isfinite(end) and (end > 0 or not log) for end in shown):
        axis["range"] = [math.log10(end) if log else float(end) for end in shown]
    return axis


def _packed(values: Floats) -> Json:
    """A typed array, in single precision where that is far finer than the spread of the values."""
    finite = values[np.isfinite(values)]
    values = np.where(np.isfinite(values), values, np.nan)
    sizes = np.abs(finite[finite != 0])
    single = len(values) > 1_000 and len(sizes) > 0
    single = single and sizes.min() > 1e-30 and sizes.max() < min(2**23, 20 * np.ptp(finite))
    dtype = "f4" if single else "f8"
    return {"dtype": dtype, "bdata": base64.b64encode(values.astype(f"<{dtype}").data).decode()}
