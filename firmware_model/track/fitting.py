"""Fitting many tracks on any target: screening, feeding the kernel, and judging the results."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bittrue_support.progress import progress
from firmware_model.track import settings as limits
from firmware_model.track.fits import Fits, States
from firmware_model.track.helix import Floats, Helix
from firmware_model.track.hits import Hits, Indices
from firmware_model.track.model import design_for
from firmware_model.track.opening import open_wide
from firmware_model.track.scenario import kernel_inputs, kernel_parameters
from firmware_model.track.settings import Settings
from fixed_point import BitTrueExecutor, Executor, FixedExecutor, Outputs, Target

LEAST_HITS = 3

_HITS_AT_ONCE = 8192


def fit_tracks(
    hits: Hits, settings: Settings, target: Target = FixedExecutor, *, at_last_hit: bool = False
) -> Fits:
    """Each track's helix at its first hit, which the filter reaches by running from the last."""
    usable, centres_cm, reasons = _screened(replace(hits, truth=None))
    tried = np.flatnonzero(reasons == "")
    ends = usable.lasts if at_last_hit else usable.firsts
    found, overflows = _run(usable, centres_cm, settings, target, ends, backward=not at_last_hit)
    reasons[tried] = _faults(found, usable, settings)

    def spread(values: Floats) -> Floats:
        everyone = np.full((len(hits), *values.shape[1:]), np.nan)
        everyone[tried] = values
        everyone[reasons != ""] = np.nan
        return everyone

    hits_used = np.zeros(len(hits), np.intp)
    hits_used[tried] = found.hits_used
    helix = Helix.from_rows(spread(found.helix.rows))
    states = States(helix, spread(found.covariance), spread(found.chi_square), hits_used)
    truth = hits.truth and hits.truth[hits.lasts if at_last_hit else hits.firsts]
    return Fits(hits.labels, hits.counts, states, reasons.tolist(), truth, overflows)


def follow_track(
    hits: Hits, settings: Settings, target: Target = FixedExecutor, *, at_last_hit: bool = False
) -> tuple[Hits, States]:
    """One track's hits as `fit_tracks` feeds them, and the state after each.

    The few that are fed out of turn are left out.
    """
    usable, centres_cm, _ = _screened(hits)
    steps = np.arange(len(usable.position_cm))
    rows, places = steps[:: 1 if at_last_hit else -1], steps.copy()
    open_wide(usable.taken(rows), settings, places)
    rows = rows[places == steps]
    fed = replace(usable, position_cm=usable.position_cm + centres_cm).taken(rows)
    states, _ = _run(usable, centres_cm, settings, target, steps, backward=not at_last_hit)
    return fed, states[rows]


def _screened(hits: Hits) -> tuple[Hits, Floats, np.ndarray]:
    """The hits worth feeding, each track about a centre; those centres; and each track's fault."""
    position_cm, firsts = hits.position_cm, hits.firsts
    samples = [position_cm[rows] for rows in (firsts, (firsts + hits.lasts) // 2, hits.lasts)]
    centres_cm = np.median(samples, axis=0)
    centred = replace(hits, position_cm=position_cm - np.repeat(centres_cm, hits.counts, axis=0))
    is_new = np.ones(len(position_cm), bool)
    is_new[1:] = _any_axis(position_cm[1:] != position_cm[:-1])
    is_new[firsts] = True
    is_far = lacks_axis = np.zeros(len(position_cm), bool)
    extremes_cm = centred.position_cm.min(initial=0), centred.position_cm.max(initial=0)
    if not np.ptp(extremes_cm) <= limits.MOST_EXTENT_CM:  # Seldom so, and true of a NaN too.
        is_far = _any_axis(np.abs(centred.position_cm) > limits.MOST_EXTENT_CM)
        lacks_axis = _any_axis(~np.isfinite(position_cm))
    is_kept = is_new & ~is_far

    def per_track(flags: np.ndarray) -> Indices:
        return np.add.reduceat(flags, firsts, dtype=np.intp)

    reasons = np.full(len(hits), "", object)
    for failed, reason in (
        (per_track(is_kept) < LEAST_HITS, f"hits lie over {limits.MOST_EXTENT_CM} cm apart"),
        (per_track(is_new) < LEAST_HITS, f"repeated points: fewer than {LEAST_HITS} are distinct"),
        (hits.counts < LEAST_HITS, f"too few hits: a helix needs {LEAST_HITS}"),
        (hits.counts > limits.MOST_HITS, f"too many hits: the limit is {limits.MOST_HITS}"),
        (per_track(lacks_axis) > 0, "a hit lacks a coordinate"),
    ):
        reasons[failed] = reason
    is_kept &= np.repeat(reasons == "", hits.counts)
    usable = centred if is_kept.all() else centred.taken(np.flatnonzero(is_kept))
    return usable, centres_cm[reasons == ""], reasons


def _any_axis(flags: np.ndarray) -> np.ndarray:
    """As `any(axis=1)`, which is several times slower on three columns."""
    either: np.ndarray = flags[:, 0] | flags[:, 1] | flags[:, 2]
    return either


def _run(
    hits: Hits,
    centres_cm: Floats,
    settings: Settings,
    target: Target,
    wanted: Indices,
    *,
    backward: bool,
) -> tuple[States, dict[str, int]]:
    """The states after the wanted hits, whose rows must rise. It reorders `hits` in place."""
    order = slice(None, None, -1 if backward else 1)
    fed = Hits(hits.labels[order], hits.counts[order], hits.position_cm[order])
    open_wide(fed, settings, fed.position_cm)
    steps = len(hits.position_cm) - 1 - wanted[::-1] if backward else wanted
    with target(design_for(settings)) as executor:
        executor.set_parameters(kernel_parameters(settings, executor.graph))
        outputs = _outputs_at(executor, kernel_inputs(fed, settings), steps)
        overflows = dict(executor.overflows)
    states = States.from_outputs(
        {name: values[order] for name, values in outputs.items()}, backward=backward
    )
    rows = states.helix.rows
    rows[:, :3] += centres_cm[np.searchsorted(hits.lasts, wanted)]
    return replace(states, helix=Helix.from_rows(rows)), overflows


def _outputs_at(executor: Executor, inputs: Outputs, wanted: Indices) -> Outputs:
    if isinstance(executor, BitTrueExecutor):  # Decoding every row would add a fifth to the time.
        codes = [
            executor.run_codes(executor.encode(part))[rows] for part, rows in _parts(inputs, wanted)
        ]
        return executor.decode(np.concatenate(codes))
    kept = [
        {name: values[rows] for name, values in executor.run(part).items()}
        for part, rows in _parts(inputs, wanted)
    ]
    return {name: np.concatenate([part[name] for part in kept]) for name in kept[0]}


def _parts(inputs: Outputs, wanted: Indices) -> Iterator[tuple[Outputs, Indices]]:
    """The stimulus in at least one part, each with the wanted rows that fall in it."""
    steps = len(inputs["first"])
    with progress("Fitting hits", steps) as advance:
        for start in range(0, max(steps, 1), _HITS_AT_ONCE):
            stop = min(start + _HITS_AT_ONCE, steps)
            rows = wanted[slice(*np.searchsorted(wanted, [start, stop]))] - start
            yield {name: values[start:stop] for name, values in inputs.items()}, rows
            advance(stop - start)


def _faults(states: States, hits: Hits, settings: Settings) -> np.ndarray:
    """Why each fit is no good, if it is not. A later reason here overrides an earlier one."""
    used, helix = states.hits_used, states.helix
    least_radius_cm = 1 / limits.MOST_CURVATURE_PER_CM
    is_steep = np.abs(np.tan(helix.lambda_rad)) > limits.MOST_TAN_LAMBDA - 1e-6
    is_tight = np.abs(helix.curvature_per_cm) * least_radius_cm >= 1
    is_lost = (2 * used < hits.counts) | (used < LEAST_HITS)
    reasons = np.full(len(hits), "", object)
    for failed, reason in (
        (~(states.sigmas[:, 2:] > 0).all(axis=1), "a variance was rounded to zero"),
        (is_steep, "it runs along the field"),
        (is_tight, f"its radius is under {least_radius_cm:g} cm"),
        (is_lost, f"too few of its hits lie on one helix, each within {limits.REACH_CM} cm"),
    ):
        reasons[failed] = reason

    # Hits that wait for a seed are not used, so a short track looks lost.
    for index in np.flatnonzero(is_lost):
        rows = slice(hits.firsts[index], hits.firsts[index] + hits.counts[index])
        x_cm, y_cm, z_cm = np.ptp(hits.position_cm[rows], axis=0)
        if np.hypot(y_cm, z_cm) < 2 * settings.seed_cm:
            reasons[index] = "too short across the field for the hits' errors"
        elif settings.method is not limits.Method.PATH and x_cm < 2 * settings.seed_x_cm:
            reasons[index] = "too short along the field for this method; use the path method"
    return reasons
