"""Outcomes as text, JSON and JUnit cases."""

from collections.abc import Sequence
from dataclasses import asdict

from bittrue.console import text_table
from bittrue.junit import JunitCase
from bittrue.verifying.running import Outcome
from bittrue_support.errors import listing
from rtl_tests.verification.result import Verification

CHECK_HEADER = ("check", "run on", "steps", "mismatches")
MODEL_HEADER = ("model", "checked", "steps", "mismatches", "latency", "cycles/step", "time (s)", "")


def verdict(outcome: Outcome) -> str:
    found, model = outcome.found, outcome.request.model
    if found is None:
        return f"{model} could not be checked"
    if found.passed:
        steps = sum(check.steps for check in found.checks)
        return f"The {outcome.subject} equals the model of {model} on all {steps:,} steps"
    return f"The {outcome.subject} does not match the model of {model}"


def verdict_of_all(outcomes: Sequence[Outcome]) -> str:
    failed = [outcome.request.model for outcome in outcomes if outcome.exit_status]
    if failed:
        return f"{len(failed)} of {len(outcomes)} models did not pass: {listing(failed)}"
    return f"All {len(outcomes)} models give the same bits"


def failure_text(outcome: Outcome) -> str | None:
    cause = outcome.found.failure if outcome.found else str(outcome.error)
    return cause and f"{cause}\nReproduce with: {outcome.request.command}"


def check_rows(found: Verification) -> list[tuple[str, str, int, int]]:
    return [(check.name, check.runner, check.steps, check.mismatches) for check in found.checks]


def model_rows(outcomes: Sequence[Outcome]) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for outcome in outcomes:
        numbers: tuple[int | None, ...] = (None,) * 4
        if found := outcome.found:
            numbers = (found.steps, found.mismatches, found.latency_cycles, found.cycles_per_step)
        word = "ERROR" if outcome.error else "FAILED" if outcome.exit_status else "passed"
        seconds = round(outcome.seconds, 1)
        rows.append((outcome.request.model, outcome.subject or None, *numbers, seconds, word))
    return rows


def notes(outcome: Outcome) -> list[str]:
    found, lines = outcome.found, []
    assert found is not None
    if found.latency_cycles is not None:
        spacing = f", cycles per step {found.cycles_per_step}" if found.cycles_per_step else ""
        lines.append(f"Measured: latency in cycles {found.latency_cycles}{spacing}")
    if found.overflowed_signals:
        lines.append(f"Driven out of range: {listing(found.overflowed_signals, 8)}")
    if coverage := found.coverage:
        lines.append(f"Coverage: {coverage}")
        lines += [f"Never ran: {listing(coverage.missed_lines, 6)}"] * bool(coverage.missed_lines)
    return lines + str(outcome.figures or "").splitlines()


def as_text(outcome: Outcome) -> str:
    assert outcome.found is not None
    table = text_table(CHECK_HEADER, check_rows(outcome.found))
    ending = f"{'FAILED' if outcome.exit_status else 'PASSED'}. {verdict(outcome)}"
    return "\n".join(filter(None, [table, *notes(outcome), ending, failure_text(outcome)]))


def all_as_text(outcomes: Sequence[Outcome]) -> str:
    failures = [
        f"{each.request.model}: {failure_text(each)}" for each in outcomes if each.exit_status
    ]
    table = text_table(MODEL_HEADER, model_rows(outcomes))
    return "\n".join([table, *failures, verdict_of_all(outcomes)])


def as_json(outcome: Outcome) -> dict[str, object]:
    request, found = outcome.request, outcome.found
    common = {"model": request.model, "on": request.on, "passed": not outcome.exit_status}
    if found is None:
        return common | {"error": str(outcome.error)}
    first = found.first_difference
    return common | {
        "checked": outcome.subject,
        "steps": found.steps,
        "mismatches": found.mismatches,
        "checks": [
            dict(zip(("name", "runner", "steps", "mismatches"), row, strict=True))
            for row in check_rows(found)
        ],
        "latency_cycles": found.latency_cycles,
        "cycles_per_step": found.cycles_per_step,
        "overflowed_signals": found.overflowed_signals,
        "coverage": found.coverage and asdict(found.coverage),
        "mcu": outcome.figures and asdict(outcome.figures),
        "failure": found.failure,
        "first_difference": first and asdict(first),
        "waves": found.waves,
        "command": request.command,
        "seconds": outcome.seconds,
    }


def all_as_json(outcomes: Sequence[Outcome]) -> dict[str, object]:
    found = [outcome.found for outcome in outcomes if outcome.found]
    return {
        "passed": not any(outcome.exit_status for outcome in outcomes),
        "steps": sum(each.steps for each in found),
        "mismatches": sum(each.mismatches for each in found),
        "models": list(map(as_json, outcomes)),
    }


def junit_cases(outcomes: Sequence[Outcome]) -> list[JunitCase]:
    return [
        JunitCase(
            f"verify.{outcome.request.on}",
            outcome.request.model,
            outcome.seconds,
            failure=None if outcome.error else failure_text(outcome),
            error=failure_text(outcome) if outcome.error else None,
            output=as_text(outcome) if outcome.found else "",
        )
        for outcome in outcomes
    ]
