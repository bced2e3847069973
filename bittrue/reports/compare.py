"""The report of float against fixed point."""

import math

import numpy as np

from bittrue.comparing import SIGNAL_HEADER, SUMMARY_HEADER, Findings
from bittrue.reports import Page, Plot
from fixed_point.analysis.cancellation import DUST
from fixed_point.analysis.comparison import short_way
from fixed_point.executors.ports import output_columns

_MOST_OUTPUTS_DRAWN = 6
_MOST_BARS = 24


def comparison_page(findings: Findings) -> Page:
    limits = findings.limits
    is_judged = findings.failures or limits.strict or (limits.tolerance and not findings.faults)
    page = Page(
        f"{findings.job.name}: float against fixed point",
        verdict=findings.verdict,
        passed=not findings.failures if is_judged else None,
        subtitle=f"Stimulus: {findings.job.source}",
    )
    page.figures(
        {
            "Steps": findings.comparison.steps,
            "Least output SQNR": f"{findings.worst_output.sqnr_db:.1f} dB".replace("inf", "∞"),
            "Overflows": findings.comparison.overflows,
            "Stalled states": len(findings.comparison.stalls),
        }
    )
    for text in dict.fromkeys(findings.failures[1:] + findings.warnings):
        page.note(text)
    if rows := findings.metric_rows():
        page.section("The estimator's own metrics")
        page.table(["Metric", "Float", "Fixed"], rows)
    _add_outputs(page, findings)
    add_signals(page, findings)
    return page


def summary_page(results: list[Findings]) -> Page:
    failed = [at for at, found in enumerate(results) if found.failures]
    verdict = f"{len(results) - len(failed)} of {len(results)} models pass."
    page = Page("Float against fixed point", verdict=verdict, passed=not failed)
    page.table(SUMMARY_HEADER, [found.summary_row() for found in results], flagged=failed)
    for found in results:
        page.section(found.job.name, found.verdict)
        for text in found.warnings:
            page.note(text)
        page.table(SIGNAL_HEADER, found.signal_rows())
    return page


def add_signals(page: Page, findings: Findings) -> None:
    signals = list(findings.comparison.signals.values())
    page.section(
        "Signals",
        "Each error includes what the signal inherits from those before it. Headroom is the "
        "number of integer bits to spare. s16f15 is signed, 16 bits wide, with 15 fraction bits.",
    )
    noisy = sorted(
        (each.sqnr_db, each.name)
        for each in signals
        if math.isfinite(each.sqnr_db) and each.max_error > DUST
    )
    tight = sorted(
        (each.headroom_bits, each.name)
        for each in signals
        if each.headroom_bits is not None
        and math.isfinite(each.headroom_bits)
        and each.role not in ("constant", "table")
    )
    page.plot(
        *(
            Plot(title, label).bars(
                [name for _, name in pairs], [value for value, _ in pairs], horizontal=True
            )
            for title, label, pairs in (
                ("Noisiest signals", "SQNR (dB)", noisy[:_MOST_BARS]),
                ("Closest to overflow", "Headroom (bits)", tight[:_MOST_BARS]),
            )
            if pairs
        )
    )
    stalled = {stall.state for stall in findings.comparison.stalls}
    flagged = [at for at, each in enumerate(signals) if each.overflows or each.name in stalled]
    page.table(SIGNAL_HEADER, findings.signal_rows(), flagged=flagged)


def _add_outputs(page: Page, findings: Findings) -> None:
    graph, scenario = findings.job.design.graph, findings.job.scenario
    exact = output_columns(graph, findings.comparison.float_outputs)
    fixed = output_columns(graph, findings.comparison.fixed_outputs)
    worst = sorted(findings.outputs, key=lambda each: each.sqnr_db)[:_MOST_OUTPUTS_DRAWN]
    shown = (
        f"The {len(worst)} of {len(exact)} with the least SQNR." if len(worst) < len(exact) else ""
    )
    page.section("Outputs", shown)
    timed = scenario.time_s is not None
    x = scenario.time_s if scenario.time_s is not None else np.arange(scenario.steps)
    x_label = "Time (s)" if timed else "Step"
    for name in (each.name for each in findings.outputs if each in worst):
        values = Plot(name, x_label)
        if name in scenario.truth and scenario.truth[name].shape == x.shape:
            values.line(x, scenario.truth[name], "truth", colour="grey")
        values.line(x, exact[name], "float").line(x, fixed[name], "fixed", dashed=True)
        with np.errstate(invalid="ignore"):
            error = short_way(fixed[name] - exact[name], graph.angle_periods.get(name, 0))
        page.plot(values, Plot(f"{name}: fixed minus float", x_label).line(x, error, colour="red"))
