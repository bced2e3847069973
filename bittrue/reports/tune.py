"""The report of `tune`: cost against accuracy, and the signals that make the error."""

import math
from collections.abc import Sequence
from pathlib import Path

from bittrue.reports import Page, Plot
from bittrue_support.errors import listing
from fixed_point import Tuning
from fixed_point.graph import Role
from fixed_point.tuning import Cost
from fixed_point.tuning.result import Point
from fixed_point.tuning.trials import Check

SIGNAL_HEADER = ("Signal", "Before", "Tuned", "Low", "High", "No overflow", "Error alone", "Kept")
CHECK_HEADER = ("Stimulus", "Seen", "Steps", "Tolerance used", "Worst")

_MOST_BARS = 15
_SUSPICIOUSLY_FEW_BITS = 2
_SHOWN_SHARES = (0.02, 200.0)


def verdict(found: Tuning) -> str:
    failed = [check for check in (*found.searched, *found.unseen) if not check.passed]
    if failed:
        worst = max(failed, key=_badness)
        detail = f"on {worst.stimulus} {worst.outcome}"
        if not found.reachable:
            return (
                "The tolerance is unreachable, even with the longest words. "
                f"The best found has {found.total_bits:,} bits, and {detail}."
            )
        return f"The formats found do not hold the tolerance: {detail}."
    runs = "run" if len(found.unseen) == 1 else "runs"
    text = f"{found.total_bits:,} bits meet the tolerance, on {len(found.unseen)} unseen {runs} too"
    if found.uniform is None:
        return f"{text}. No single word length does."
    saving = 1 - found.total_bits / max(found.uniform.total_bits, 1)
    return (
        f"{text}: {abs(saving):.0%} {'fewer' if saving >= 0 else 'more'} than the "
        f"{found.uniform.total_bits:,} of the best single word length, {found.uniform_width}."
    )


def notes(found: Tuning) -> list[str]:
    texts = []
    kept = [each for each in found.signals if each.error_share is None]
    if not found.reachable:
        blamed = f"the formats that are kept ({listing(each.name for each in kept)}), " * bool(kept)
        texts.append(
            f"what error is left comes from {blamed}library approximations, or the limits of "
            "64 bits for a signal and 128 for a product"
        )
    elif not found.passed:
        texts.append(
            "give the search stimulus that is more like what failed, or raise --margin-bits"
        )
    if found.ranges_from_unseen:
        texts.append(
            "the unseen stimulus overflowed at first, so its ranges were used too; "
            "it validates the fraction bits, but not the integer bits"
        )
    overrun = [e.name for e in kept if e.low < e.format.min_value or e.high > e.format.max_value]
    if overrun := [name for name in overrun if name not in _wrapping(found)]:
        texts.append(f"the stimulus exceeds the format that was kept for {listing(overrun)}")
    idle = [
        each.name
        for each in found.signals
        if each.error_share is not None
        and each.format.width <= _SUSPICIOUSLY_FEW_BITS
        and each.role not in (Role.CONSTANT, Role.TABLE)
    ]
    if idle:
        texts.append(
            f"this stimulus hardly depends on {listing(idle)}; if real use does, "
            "add stimulus that shows it, or use --pin"
        )
    return texts


def _badness(check: Check) -> tuple[bool, float]:
    return not check.passed, check.worst.share


def _wrapping(found: Tuning) -> set[str]:
    return {each.name for each in found.signals if each.kept == "wraps"}


def figures(found: Tuning) -> dict[str, str]:
    proven = sum(each.overflow == "proven" for each in found.signals)
    observed = sum(each.overflow == "observed" for each in found.signals)
    shown = {
        "Total bits": f"{found.total_bits:,}",
        "One word length": f"{found.uniform.total_bits:,}" if found.uniform else "none",
        "Before": f"{found.before.total_bits:,}",
        "Proven not to overflow": f"{proven} of {proven + observed}",
    }
    if found.cost is not Cost.BITS:
        shown[f"Estimated {found.cost.unit}"] = (
            f"{found.tuned.cost:,.0f}, from {found.before.cost:,.0f}"
        )
    return shown


def signal_rows(found: Tuning) -> list[Sequence[object]]:
    return [
        (
            each.name + f" (×{each.signals})" * (each.signals > 1),
            str(each.before),
            str(each.format),
            each.low,
            each.high,
            each.overflow,
            None if each.error_share is None else _percent(each.error_share),
            each.kept,
        )
        for each in found.signals
    ]


def check_rows(found: Tuning, most: int | None = None) -> list[Sequence[object]]:
    """With `most`, only so many of the seen and of the unseen, the worst first."""

    def chosen(checks: Sequence[Check]) -> Sequence[Check]:
        return checks if most is None else sorted(checks, key=_badness, reverse=True)[:most]

    return [
        (check.stimulus, seen, check.steps, _percent(check.worst.share), check.outcome)
        for seen, checks in (("yes", found.searched), ("no", found.unseen))
        for check in chosen(checks)
    ]


def write_report(path: Path, name: str, found: Tuning) -> None:
    page = Page("Word lengths", subtitle=name, verdict=verdict(found), passed=found.passed)
    page.figures(figures(found))
    for note in notes(found):
        page.note(f"{note[0].upper()}{note[1:]}.")
    page.section("Cost and accuracy", f"The tolerance, against float: {found.tolerance}.")
    page.plot(_cost_plot(found), _contributions_plot(found))

    page.section("Validation", "Each stimulus was run on the bit-true executor.")
    checks = (*found.searched, *found.unseen)
    failed = [at for at, check in enumerate(checks) if not check.passed]
    page.table(CHECK_HEADER, check_rows(found), flagged=failed)

    page.section(
        "Signals",
        "A proven signal cannot overflow for any inputs and parameters that fit their formats. "
        "An observed one did not, on these stimuli. The range is that of float.",
    )
    page.table(SIGNAL_HEADER, signal_rows(found))
    page.write(path)


def _cost_plot(found: Tuning) -> Plot:
    plot = Plot("Cost against accuracy", found.cost.unit, "error, % of the tolerance", log_y=True)
    low, high = _SHOWN_SHARES

    def drawn(points: Sequence[Point]) -> tuple[list[float], list[float]]:
        kept = [
            p
            for p in points
            if math.isfinite(p.cost) and p.share <= high * max(found.tuned.share, 1)
        ]
        return [p.cost for p in kept], [100 * max(p.share, low / 100) for p in kept]

    plot.line(*drawn(found.tuned_curve), "tuned, ± bits", markers=True)
    plot.line(*drawn(found.uniform_curve), "one word length", markers=True)
    plot.points(*drawn([found.tuned]), colour="green", size_px=12, labels=["chosen"])
    plot.points(*drawn([found.before]), colour="grey", labels=["before"])
    return plot.level(100, "tolerance")


def _contributions_plot(found: Tuning) -> Plot:
    shares = {e.name: e.error_share for e in found.signals if e.error_share is not None}
    largest = sorted(shares, key=lambda name: -shares[name])[:_MOST_BARS]
    plot = Plot("Error of each signal alone", "% of the tolerance")
    return plot.bars(largest, [100 * shares[name] for name in largest], horizontal=True)


def _percent(share: float) -> str:
    return f"{share:.0%}" if share < 1000 else f"{share:.2g} times"
