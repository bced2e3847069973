"""Searches, validates on the bit-true executor, and searches again if that fails."""

from collections.abc import Collection, Iterator
from contextlib import suppress

from bittrue_support import InputError
from bittrue_support.progress import announce, progress
from fixed_point.design import Design
from fixed_point.formats.format import MAX_WIDTH
from fixed_point.graph import Role
from fixed_point.model import Model
from fixed_point.tolerance import Tolerance
from fixed_point.tuning.attempt import Attempt
from fixed_point.tuning.costs import Cost
from fixed_point.tuning.result import Point, TunedSignal, Tuning
from fixed_point.tuning.scaling import design_of, proven_keys
from fixed_point.tuning.stimuli import Stimuli
from fixed_point.tuning.trials import Trials
from fixed_point.tuning.words import Formats, by_key, find_words, hull, total_bits

_SEARCHES, _MOST_MOVED = 3, 2
# The part of the tolerance that the search uses; the rest is for stimulus that it has not seen.
# A mean of many errors changes little from one stimulus to the next, and a maximum a lot.
_AIM_FOR_MEANS, _AIM_FOR_OTHERS = 0.7, 0.35
_AIM_AFTER_FAILURE = 0.6
_CURVE_BITS = range(-4, 3)
# The loose SQNR protects outputs that the metric does not look at.
_ON_THE_METRIC = (
    Tolerance(relative_metric_error=0.05, sqnr_db=20),
    Tolerance(relative_metric_error=0.05),
)
_ON_THE_OUTPUTS = Tolerance(sqnr_db=60)
_MOST_MARGIN_BITS = 16


def tune(
    model: Model,
    stimuli: Stimuli,
    tolerance: Tolerance | None = None,
    *,
    pinned: Collection[str] = (),
    cost: Cost | str = Cost.BITS,
    margin_bits: int = 1,
    tune_parameters: bool = False,
) -> Tuning:
    """The cheapest formats that the search finds within a tolerance, by default the model's own.

    Signals named in `pinned` keep the model's formats, and so do parameters unless
    `tune_parameters` is set. A range that is not proven gets `margin_bits` more than was seen.
    """
    if not 0 <= margin_bits <= _MOST_MARGIN_BITS:
        raise InputError(f"the margin is 0 to {_MOST_MARGIN_BITS} bits, not {margin_bits}")
    tolerance = tolerance or default_tolerance(model, stimuli)
    only_means = all(kind in ("rms_error", "sqnr_db") for kind, _, _ in tolerance.limits)
    aim, trials = _AIM_FOR_MEANS if only_means else _AIM_FOR_OTHERS, 0
    ranges_from_unseen = False
    for searches in range(1, _SEARCHES + 1):
        seen = Trials(model, tolerance, stimuli.searched)
        unseen = Trials(model, tolerance, stimuli.unseen)
        if ranges_from_unseen:
            seen.ranges = hull(seen.ranges, unseen.ranges)
            seen.float_ranges = hull(seen.float_ranges, unseen.float_ranges)
        words = find_words(model, seen.ranges, pinned, tune_parameters)
        kept = {key for word in words if not word.has_free_range for key in word.keys}
        seen.excused_overflows = unseen.excused_overflows = kept
        attempt = Attempt(model.kernel, words, seen, Cost(cost), margin_bits)
        with progress(f"Tuning {model.kernel.name}, candidates") as advance:
            seen.on_trial = advance
            formats = attempt.formats(aim)
            seen.on_trial = None
        trials += seen.count

        design = design_of(model.kernel, words, formats)
        checks = seen.confirm(design) | unseen.confirm(design)
        failed = [check for check in checks.values() if not check.passed]
        if not failed or attempt.least_share > 1 or searches == _SEARCHES:
            break
        # Shortest first, because a longer run of one stimulus holds the shorter ones.
        failed.sort(key=lambda check: (check.steps, not check.faults, -check.worst.share))
        announce(f"Searching again, since on {failed[0].stimulus} {failed[0].outcome}")
        stimuli = stimuli.having_seen(check.stimulus for check in failed[:_MOST_MOVED])
        ranges_from_unseen |= any(each.faults for each in failed if each.stimulus in stimuli.unseen)
        if searches > 1 or not all(check.faults for check in failed):
            aim *= _AIM_AFTER_FAILURE

    def point(candidate: Formats) -> Point:
        rows = by_key(words, candidate)
        if (share := seen.share(rows)) <= 1:
            share = max(share, unseen.share(rows))
        return Point(total_bits(words, candidate), attempt.cost_of(candidate), share)

    uniform_curve = []
    for width in range(1, MAX_WIDTH + 1):
        uniform_curve.append(point(attempt.uniform(formats, width)))
        if has_uniform := uniform_curve[-1].share <= 1:
            break
    share = max(check.worst.share for check in checks.values())
    return Tuning(
        formats=by_key(words, formats),
        tolerance=tolerance,
        cost=Cost(cost),
        signals=tuple(_signals(attempt, design, formats)),
        before=point({word.name: word.given for word in words}),
        tuned=Point(total_bits(words, formats), attempt.cost_of(formats), share),
        uniform=uniform_curve[-1] if has_uniform else None,
        uniform_width=len(uniform_curve) if has_uniform else None,
        reachable=attempt.least_share <= 1,
        searched=tuple(checks[name] for name in stimuli.searched),
        unseen=tuple(checks[name] for name in stimuli.unseen),
        tuned_curve=tuple(point(attempt.longer(formats, bits)) for bits in _CURVE_BITS),
        uniform_curve=tuple(uniform_curve),
        trials=trials,
        searches=searches,
        ranges_from_unseen=ranges_from_unseen,
    )


def default_tolerance(model: Model, stimuli: Stimuli) -> Tolerance:
    """The model's own; else one on its main metric, if its own formats meet that; else an SQNR."""
    if model.tolerance is not None:
        return model.tolerance
    for tolerance in _ON_THE_METRIC if model.metrics else ():
        with suppress(InputError):  # The stimulus may have no truth to score by.
            trials = Trials(model, tolerance, {**stimuli.searched, **stimuli.unseen})
            if trials.share(model.design.formats, 1) <= 1:
                return tolerance
    return _ON_THE_OUTPUTS


def _signals(attempt: Attempt, design: Design, formats: Formats) -> Iterator[TunedSignal]:
    proven, shares = proven_keys(design), attempt.shares_alone(formats)
    for word in attempt.words:
        if word.role in (Role.INPUT, Role.PARAMETER):
            overflow = "assumed"
        elif word.role in (Role.CONSTANT, Role.TABLE) or proven.issuperset(word.keys):
            overflow = "proven"
        else:
            overflow = "observed"
        yield TunedSignal(
            word.name,
            len(word.signals),
            word.role,
            word.given,
            formats[word.name],
            *word.span(attempt.trials.float_ranges),
            overflow,
            word.reason,
            shares.get(word.name),
        )
