"""A position from one round of ranges, without the one or two anchors that look blocked."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from firmware_model.uwb.arithmetic import length_and_direction, within
from firmware_model.uwb.fix import constants as c
from firmware_model.uwb.settings import Settings
from fixed_point import (
    Signal,
    SignalArray,
    Step,
    block,
    kernel,
    maximum,
    select,
    sqrt,
    total,
)
from fixed_point.library import cholesky, dot, solve_lower, solve_upper


class Fix(NamedTuple):
    position_m: SignalArray
    blocked: SignalArray
    misfit_m: Signal
    dop: Signal
    anchors: Signal


class Height(NamedTuple):
    known: Signal
    value_m: Signal
    followed: Signal | int = 0
    """Whether `value_m` is a filter's estimate instead."""

    @classmethod
    def from_parameters(cls, k: Step) -> "Height":
        return cls(k.parameter("height_known", 0) != 0, k.parameter("height_m", 0.0))


@kernel
def uwb_fix(k: Step) -> None:
    """Multilateration with NLOS screening. A weight of 0 marks an empty slot."""
    fix = screened_fix(
        k,
        k.inputs("anchors_m", (c.SLOTS, 3)),
        k.inputs("ranges_m", c.SLOTS),
        k.inputs("weights", c.SLOTS),
        Height.from_parameters(k),
        k.parameter("threshold_m", Settings.threshold_m),
    )
    k.output("position_m", fix.position_m)
    k.output("blocked", fix.blocked)
    k.output("misfit_m", fix.misfit_m)
    k.output("dop", fix.dop)


def screened_fix(
    k: Step,
    anchors_m: SignalArray,
    ranges_m: SignalArray,
    weights: SignalArray,
    height: Height,
    threshold_m: Signal,
) -> Fix:
    present = np.array([weight > 0 for weight in weights])
    count = k.signal("anchor_count", total(present))
    shares = k.signal("shares", weights * weights)
    centre = k.signal("centre_m", dot(shares, anchors_m) / maximum(total(shares), c.DAMPING))
    # Counting from the anchors' mean keeps the words short however large the site is.
    offsets = within(anchors_m - centre, c.LONGEST_RANGE_M)
    anchors = k.signal("offsets_m", select(present[:, None], offsets, 0))
    ranges = k.signal("heard_m", select(present, within(ranges_m, c.LONGEST_RANGE_M), 0))
    drop = within(height.value_m - centre[2], c.MOST_DROP_M)
    likely_z = k.signal("likely_z_m", select(height.known | height.followed, drop, -c.USUAL_DROP_M))
    loose = select(height.followed, c.FOLLOWED_HEIGHT_WEIGHT**2, c.FREE_HEIGHT_WEIGHT**2)
    firmness = select(height.known, c.KNOWN_HEIGHT_WEIGHT**2, loose)

    def stepped(position: SignalArray, lines: Any) -> Any:
        return k.call(
            least_squares,
            rows=lines.row,
            residuals_m=lines.residual_m,
            position_m=position,
            likely_z_m=likely_z,
            firmness=firmness,
        )

    def refined(position: SignalArray, kept: SignalArray) -> tuple[Any, Any]:
        for _ in range(c.REFINEMENTS):
            lines = k.map(
                sight_line, position_m=position, anchor_m=anchors, range_m=ranges, weight=kept
            )
            solved = stepped(position, lines)
            position = solved.next_m
        return solved, lines

    scale = k.signal("scale_m", maximum(_largest([*abs(anchors).flat, *abs(ranges)]), 1))
    planes = k.map(radical_plane, anchor_m=anchors, range_m=ranges, weight=weights, scale_m=scale)
    solved, lines = refined(stepped(np.zeros(3), planes).next_m, weights)
    leverage = k.map(whiten, row=lines.row, root=solved.root).whitened
    blocked = _screen(k, leverage, solved.left_m, count, threshold_m)
    solved, lines = refined(solved.next_m, select(blocked, 0, weights))
    # Taken before the last step, so that a solve that has not settled does not pass for good.
    misses = k.signal("misses_m", within(lines.residual_m, c.MOST_RESIDUAL_M))

    gains = solve_lower(k, "error_gain", solved.root, np.eye(3)[:, :2]).ravel()
    return Fix(
        k.signal("fix_m", within(centre + solved.next_m, 4000)),
        blocked,
        k.signal("misfit_m", sqrt(dot(misses, misses))),
        k.signal("dop", sqrt(dot(gains, gains))),
        count,
    )


def _screen(
    k: Step, leverage: SignalArray, residuals_m: SignalArray, count: Signal, threshold_m: Signal
) -> SignalArray:
    """Tries every group that leaves out one anchor or two, and flags the best one's."""
    nobody = c.SLOTS
    groups = np.array(list(combinations(range(c.SLOTS + 1), 2)))
    price = k.signal("price_m2", threshold_m * threshold_m)
    gains = k.map(
        leave_out,
        leverage=np.vstack([leverage, np.zeros(3)])[groups],
        residuals_m=np.append(residuals_m, 0)[groups],
        price_m2=price,
    ).gain_m2
    one, two = (count >= fewest for fewest in c.FEWEST_TO_NAME)
    rivals: list[Any] = [np.array([0, nobody, nobody])]
    for gain, group in zip(gains, groups.tolist(), strict=True):
        allowed, size = (one, 1) if nobody in group else (two, 2)
        rivals.append(np.array([select(allowed, gain - size * price, 0), *group]))
    while len(rivals) > 1:
        first, second, *rivals = rivals
        rivals.append(select(second[0] > first[0], second, first))
    gain, first, second = rivals[0]
    # Where all ranges are poor, as with an uncalibrated delay, no anchor is to blame.
    left = dot(residuals_m, residuals_m) - gain - select(second == nobody, price, 2 * price)
    convincing = k.signal("convincing", gain > maximum(left, 0))
    named = [convincing & ((first == slot) | (second == slot)) for slot in range(c.SLOTS)]
    return k.signal("screened_out", named)


def _largest(values: list[Signal]) -> Signal:
    half = len(values) // 2
    return maximum(_largest(values[:half]), _largest(values[half:])) if half else values[0]


@block
def radical_plane(k: Step) -> None:
    """About the anchors' mean, a squared range is linear in the position. It needs no guess."""
    anchor, range_m = k.inputs("anchor_m", 3), k.input("range_m")
    weight, scale = k.input("weight"), k.input("scale_m")
    excess = k.signal("excess_m", (dot(anchor, anchor) - range_m * range_m) / (scale << 1))
    k.output("row", anchor * weight / scale)
    k.output("residual_m", excess * weight)


@block
def sight_line(k: Step) -> None:
    """A range, linearised about a position."""
    sight, weight = k.inputs("position_m", 3) - k.inputs("anchor_m", 3), k.input("weight")
    distance, direction = length_and_direction(k, sight)
    k.output("row", direction * weight)
    k.output("residual_m", (k.input("range_m") - distance) * weight)


@block
def least_squares(k: Step) -> None:
    """One Gauss-Newton step, with the height as one more measurement."""
    rows, residuals = k.inputs("rows", (c.SLOTS, 3)), k.inputs("residuals_m", c.SLOTS)
    position, likely_z = k.inputs("position_m", 3), k.input("likely_z_m")
    firmness = k.input("firmness")
    normal = dot(rows.T, rows) + np.diag(np.array([c.DAMPING**2, c.DAMPING**2, firmness]))
    pull = dot(rows.T, residuals)
    pull[2] += firmness * within(likely_z - position[2], c.MOST_DROP_M)
    root = cholesky(k, "root", normal)
    whole = solve_upper(k, "whole_step_m", root.T, solve_lower(k, "reduced_m", root, pull))
    step = k.signal("step_m", within(whole, c.LONGEST_RANGE_M))
    k.output("next_m", within(position + step, c.LONGEST_RANGE_M))
    k.output("left_m", within(residuals - dot(rows, step), c.MOST_RESIDUAL_M))
    k.output("root", root)


@block
def whiten(k: Step) -> None:
    """Products of these say how far one range drags the fit of another."""
    root = np.tril(k.inputs("root", (3, 3)))
    k.output("whitened", solve_lower(k, "whitened", root, k.inputs("row", 3)))


@block
def leave_out(k: Step) -> None:
    """How much a group's squared spread per unit of DOP falls without two of its anchors."""
    leverage, residuals = k.inputs("leverage", (2, 3)), k.inputs("residuals_m", 2)
    share = k.signal("redundancy", np.eye(2) - dot(leverage, leverage.T), symmetric=True)
    determinant = k.signal("determinant", share[0, 0] * share[1, 1] - share[0, 1] * share[0, 1])
    adjugate = np.array([[share[1, 1], -share[0, 1]], [-share[0, 1], share[0, 0]]])
    excess = k.signal("scaled_excess_m", dot(adjugate, residuals))
    fall = k.signal("fall_m2", dot(excess, residuals) / maximum(determinant, c.LEAST_REDUNDANCY))
    penalty = k.input("price_m2") * c.SHORT_RANGE_PENALTY * total(each < 0 for each in excess)
    k.output("gain_m2", select(determinant > c.LEAST_REDUNDANCY, fall - penalty, 0))
