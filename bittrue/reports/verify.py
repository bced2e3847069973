"""The page of `bittrue verify`."""

from collections.abc import Sequence

import numpy as np

from bittrue.reports import Page, Plot
from bittrue.verifying import summary
from bittrue.verifying.running import Outcome
from bittrue_support.errors import listing
from fixed_point import FixedExecutor
from fixed_point.executors.ports import output_columns
from rtl_tests.verification.result import Verification

_MOST_OUTPUTS_PLOTTED = 3
_CLEAN_STEPS_SHOWN = 20


def verification_page(outcomes: Sequence[Outcome]) -> Page:
    passed = not any(outcome.exit_status for outcome in outcomes)
    if len(outcomes) == 1:
        return _one_model(outcomes[0])
    page = Page(
        "Verification of all models", verdict=summary.verdict_of_all(outcomes), passed=passed
    )
    failed = [row for row, outcome in enumerate(outcomes) if outcome.exit_status]
    page.table(summary.MODEL_HEADER, summary.model_rows(outcomes), flagged=failed)
    for outcome in outcomes:
        page.section(outcome.request.model, summary.verdict(outcome))
        _add_findings(page, outcome)
    return page


def _one_model(outcome: Outcome) -> Page:
    found, job = outcome.found, outcome.job
    assert found is not None and job is not None
    page = Page(
        f"Verification of {job.name}",
        verdict=summary.verdict(outcome),
        passed=found.passed,
        subtitle=f"Stimulus: {job.source}",
    )
    figures = {
        "Steps of the stimulus": found.steps,
        "Mismatches": found.mismatches,
        "Latency (cycles)": found.latency_cycles,
        "Cycles per step": found.cycles_per_step,
    }
    page.figures({label: value for label, value in figures.items() if value is not None})
    _add_findings(page, outcome)
    page.section("The model's outputs for the stimulus")
    checked = job.scenario.head(max(found.steps, 1))
    outputs = output_columns(job.design.graph, job.model.run(checked, FixedExecutor))
    plots = []
    for name in list(outputs)[:_MOST_OUTPUTS_PLOTTED]:
        plots.append(
            Plot(name, "step", name).line(np.arange(len(outputs[name])), outputs[name], name)
        )
        if mismatch := found.checks[0].mismatch:
            plots[-1].event(mismatch.step, "first mismatch")
    page.stack(*plots)
    _add_coverage(page, found)
    return page


def _add_findings(page: Page, outcome: Outcome) -> None:
    if failure := summary.failure_text(outcome):
        page.code(failure.replace("; ", "\n"))
    if (found := outcome.found) is None:
        return
    last = found.checks[-1]
    flagged = [] if found.passed else [len(found.checks) - 1]
    page.table(summary.CHECK_HEADER, summary.check_rows(found), flagged=flagged)
    for note in summary.notes(outcome):
        page.text(note)
    if last.mismatch and last.errors_lsb:
        errors_lsb = np.array(last.errors_lsb, float)
        errors_lsb = errors_lsb[: len(np.trim_zeros(errors_lsb)) + _CLEAN_STEPS_SHOWN]
        steps = last.mismatch.step + np.arange(len(errors_lsb))
        plot = Plot(f"{last.mismatch.signal}: RTL minus model, in {last.name}", "step", "LSB")
        page.plot(plot.points(steps, errors_lsb, "difference"))


def _add_coverage(page: Page, found: Verification) -> None:
    coverage = found.coverage
    if coverage is None or not (coverage.missed_lines or coverage.missed_toggles):
        return
    page.section("What the stimulus did not reach")
    if coverage.missed_lines:
        page.table(["Block or branch that never ran"], [[line] for line in coverage.missed_lines])
    if coverage.missed_toggles:
        signals = listing(coverage.missed_toggles, 200)
        page.text(f"Signals with a bit that did not both rise and fall: {signals}")
