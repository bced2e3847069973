"""The report of `sweep`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from bittrue.reports import Page, Plot
from bittrue.sweeps.plan import Chart
from bittrue.sweeps.results import Sweep

_MOST_DEFAULT_CHARTS = 6
_MOST_SERIES = 24
_MOST_BANDS = 4
_MOST_PANELS = 12


def write_report(path: Path, sweep: Sweep) -> None:
    plan, seeds = sweep.plan, len(sweep.plan.seeds)
    passed = False if sweep.faults else True if plan.limits else None
    page = Page(plan.title, subtitle=plan.file.path.name, verdict=sweep.verdict, passed=passed)
    if plan.description:
        page.text(plan.description)
    page.figures({"Points": len(plan.points), "Seeds": seeds, "Runs": len(sweep.rows)})
    for warning in sweep.gaps:
        page.note(f"{warning}.")
    if sweep.faults:
        page.section("Faults")
        page.table(
            ["Run", "Fault"], [(str(sweep.rows[at]), why) for at, why in sweep.faults.items()]
        )
    plots = [
        plot
        for chart in plan.charts or _default_charts(sweep)
        for plot in _panels(sweep, chart, page)
    ]
    for start in range(0, len(plots), 2):
        page.plot(*plots[start : start + 2])
    page.section("Results", f"Each is the mean over {seeds:,} seeds." if seeds > 1 else "")
    means = sweep.means()
    page.table(
        list(means), zip(*means.values(), strict=True), flagged={at // seeds for at in sweep.faults}
    )
    if plan.fixed:
        page.section("Held fixed")
        page.table(["Setting", "Value"], [(name, str(value)) for name, value in plan.fixed.items()])
    page.write(path)


def _default_charts(sweep: Sweep) -> Iterator[Chart]:
    """Each result against the longest axis."""
    points = sweep.plan.points
    labels = {axis: {point.labels[axis] for point in points} for axis in sweep.plan.axes}
    x = max(labels, key=lambda axis: len(labels[axis]), default=None)
    for name in sweep.names[:_MOST_DEFAULT_CHARTS]:
        log_x = x is not None and _spans_decades(list(labels[x]))
        log_y = x is not None and _spans_decades(sweep.over_seeds(name).tolist())
        yield Chart(x=x, y=[name], log_x=log_x, log_y=log_y)


def _spans_decades(values: Sequence[object]) -> bool:
    numbers = [value for value in values if isinstance(value, int | float) and value == value]
    return bool(numbers) and 0 < 50 * min(numbers) < max(numbers)


def _panels(sweep: Sweep, chart: Chart, page: Page) -> Iterator[Plot]:
    measured = [~np.isnan(sweep.over_seeds(name)) for name in chart.y]
    shown = np.flatnonzero(np.any(measured, axis=0)).tolist()
    panels = _grouped(sweep, shown, [chart.panels] if chart.panels else [])
    results = ", ".join(chart.y)
    title = chart.title or (f"{results} against {chart.x}" if chart.x else f"Spread of {results}")
    if len(panels) > _MOST_PANELS:
        page.note(f'"{title}" shows the first {_MOST_PANELS} of its {len(panels):,} panels.')
    for panel, points in list(panels.items())[:_MOST_PANELS]:
        along = chart.x if chart.x in sweep.plan.axes else None
        if chart.x and not along:
            along = next((axis for axis in sweep.plan.axes if axis != chart.panels), None)
        others = [axis for axis in sweep.plan.axes if axis not in (along, chart.panels)]
        series = [(y, *group) for y in chart.y for group in _grouped(sweep, points, others).items()]
        if len(series) > _MOST_SERIES:
            page.note(f'"{title}" shows the first {_MOST_SERIES} of its {len(series):,} series.')
        plot = Plot(", ".join(filter(None, (title, panel))), log_x=chart.log_x)
        _label_axes(plot, sweep, chart, points)
        for result, group, places in series[:_MOST_SERIES]:
            name = ", ".join(filter(None, (result * (len(chart.y) > 1), group)))
            _draw(plot, sweep, chart, result, places, name, banded=len(series) <= _MOST_BANDS)
        for name, level in chart.levels.items():
            (plot.level if chart.x else plot.event)(level, name)
        yield plot


def _label_axes(plot: Plot, sweep: Sweep, chart: Chart, points: list[int]) -> None:
    results, seeds = ", ".join(chart.y), len(sweep.plan.seeds)
    statistic = f", {chart.statistic} of {seeds:,} seeds" * (seeds > 1)
    plot.x_label = chart.x_label or chart.x or results
    plot.y_label = chart.y_label or (results + statistic if chart.x else "Runs")
    positive = any((sweep.over_seeds(y, chart.statistic)[points] > 0).any() for y in chart.y)
    plot.log_y = chart.log_y and (positive or not chart.x)


def _grouped(sweep: Sweep, points: Sequence[int], axes: Sequence[str]) -> dict[str, list[int]]:
    groups = defaultdict(list)
    for point in points:
        labels = sweep.plan.points[point].labels
        words = (
            labels[axis] if isinstance(labels[axis], str) else f"{axis} {_spelled(labels[axis])}"
            for axis in axes
        )
        groups[", ".join(words)].append(point)
    return groups


def _spelled(label: object) -> str:
    return f"{label:.12g}" if isinstance(label, float) else str(label)


def _draw(
    plot: Plot, sweep: Sweep, chart: Chart, result: str, points: list[int], name: str, banded: bool
) -> None:
    if chart.x is None:
        values = sweep.values(result)[points]
        plot.histogram(values, name, bins=int(np.clip(2 * np.sqrt(values.size), 5, 60)))
        return
    y = sweep.over_seeds(result, chart.statistic)[points]
    if chart.x in sweep.plan.axes:
        labels = [sweep.plan.points[point].labels[chart.x] for point in points]
    else:
        labels = sweep.over_seeds(chart.x)[points].tolist()
    if not all(type(label) in (int, float) for label in labels):
        plot.bars(labels, y, name)
        return
    order = np.argsort(labels)
    x, name = np.array(labels)[order], name or result
    if banded and len(sweep.plan.seeds) > 1:
        low, high = (sweep.over_seeds(result, end)[points][order] for end in ("min", "max"))
        if plot.log_y:
            low = np.where(low > 0, low, np.where(y[order] > 0, y[order], np.nan))
        plot.line(x, y[order], name, markers=True).band(x, low, high, name)
    else:
        plot.line(x, y[order], name, markers=True)
