"""The tag's whole chain: time stamps, range, screening and fix, filter."""

from typing import Any

import numpy as np

from firmware_model.uwb.arithmetic import within
from firmware_model.uwb.fix.constants import FEWEST_TO_NAME, LONGEST_RANGE_M, SLOTS
from firmware_model.uwb.fix.kernel import Fix, Height, screened_fix
from firmware_model.uwb.ranging.kernel import measured_range
from firmware_model.uwb.ranging.reference import Exchange
from firmware_model.uwb.settings import Settings
from firmware_model.uwb.tag import constants as c
from firmware_model.uwb.ukf.constants import BIAS, HEIGHT, REACH_M, VELOCITY
from firmware_model.uwb.ukf.kernel import Filter
from fixed_point import Signal, SignalArray, Step, block, clamp, kernel, maximum, select, total


@kernel
def uwb_tag(
    k: Step, stamps: bool = True, exchange: Exchange = "final", stamp_bits: int = 40
) -> None:
    """From time stamps, or ranges, and an IMU to a track that starts and recovers by itself."""
    height = Height.from_parameters(k)
    tracker = Filter(k, height)
    has_range, round_ends = k.input("has_range", flag=True), k.input("round_ends", flag=True)
    anchor, anchor_m = k.input("anchor"), k.inputs("anchor_m", 3)
    if stamps:
        range_m, valid = measured_range(k, exchange, stamp_bits)
        has_range &= valid
        k.output("range_m", range_m)
    else:
        range_m = k.input("range_m")
    has_range &= abs(range_m) < LONGEST_RANGE_M

    in_slot, known = _slot_of(k, anchor, has_range)
    biases = k.state("anchor_bias_m", np.zeros(SLOTS))
    own_bias = k.signal("own_bias_m", select(known, total(select(in_slot, biases, 0)), 0))
    unbiased_m = k.signal("unbiased_m", select(has_range, range_m - own_bias, 0))
    common_bias = select(tracker.tracking, tracker.mean[BIAS], 0)
    kept = _remembered(k, tracker, in_slot, anchor_m, unbiased_m - common_bias)
    threshold_m = k.parameter("threshold_m", Settings.threshold_m)
    z_m = select(height.known, height.value_m, tracker.mean[HEIGHT])
    height = Height(height.known, z_m, followed=tracker.tracking)
    fix = screened_fix(k, kept.place_m, kept.heard_m, kept.weight, height, threshold_m)
    screened = total(in_slot & fix.blocked) != 0

    # A block outlasts one range, so less evidence keeps an anchor out than put it out. With
    # too few anchors to screen, that could hold on to the wrong one.
    suspects = k.state("suspect", [False] * SLOTS)
    suspect = known & (fix.anchors >= FEWEST_TO_NAME[0]) & (total(in_slot & suspects) != 0)
    longest_m = select(suspect, threshold_m, LONGEST_RANGE_M)
    innovation, accepted = tracker.update(anchor_m, unbiased_m, has_range & ~screened, longest_m)
    pull = within(innovation, c.MOST_BIAS_STEP_M) - own_bias * c.ANCHOR_BIAS_LEAK
    gain = select(accepted, k.parameter("anchor_bias_gain", Settings.anchor_bias_gain), 0)
    learned = k.signal("learned_bias_m", own_bias + pull * gain)
    biases.next = select(in_slot, learned, biases)

    usable = has_range & (fix.anchors >= 3) & (fix.dop < c.START_DOP)
    agreed = usable & (fix.misfit_m < threshold_m) & ~screened
    round_ends |= total(kept.repeated) != 0
    first = ~tracker.tracking & round_ends & usable & (fix.misfit_m < c.START_MISFIT_M)
    doubt = k.state("doubt", 0.0)
    contradicted = tracker.tracking & ~accepted
    doubted = doubt + select(agreed, (contradicted - doubt) * c.DOUBT_GAIN, 0)
    start = first | (agreed & (doubted > c.RESTART_DOUBT))
    doubt.next = select(start, 0, doubted)
    # Two ranges leave the side to rounding, which must not show in the outputs.
    start_m = np.append(select(usable, fix.position_m[:2], 0), fix.position_m[2])
    tracker.finish(start, start_m, _start_sigma_m(k, fix, tracker.range_sigma_m))

    too_long = has_range & tracker.tracking & ~accepted & (innovation > 0)
    suspects.next = select(in_slot, k.output("blocked", screened | too_long), suspects & ~start)
    k.output("started", start)
    k.output("dop", fix.dop)


def _slot_of(k: Step, anchor: Signal, has_range: Signal) -> tuple[SignalArray, Signal]:
    """A flag for each slot, and whether the anchor had it before. A new one takes the oldest."""
    owners, oldest = k.state("slot_anchor", [-1] * SLOTS), k.state("oldest_slot", 0)
    owned = [owner == anchor for owner in owners]
    known = k.signal("known_anchor", total(owned) != 0)
    flags = [has_range & (own | (~known & (oldest == slot))) for slot, own in enumerate(owned)]
    in_slot = k.signal("in_slot", flags)
    owners.next = select(in_slot, anchor, owners)
    oldest.next = (oldest + (has_range & ~known)) % SLOTS
    return in_slot, known


def _remembered(
    k: Step, tracker: Filter, in_slot: SignalArray, anchor_m: SignalArray, range_m: Signal
) -> Any:
    velocity = select(tracker.was_tracking, tracker.mean[VELOCITY], 0)
    pace = 1 + total(abs(velocity)) * (1 / c.MEMORY_HALVING_M_S)
    return k.map(
        slot,
        chosen=in_slot,
        anchor_m=anchor_m,
        range_m=range_m,
        travel_m=velocity * tracker.step_s,
        fading=pace * tracker.step_s * (1 / c.MEMORY_S),
    )


def _start_sigma_m(k: Step, fix: Fix, range_sigma_m: Signal) -> Signal:
    doubled = 2 * fix.dop * maximum(fix.misfit_m, range_sigma_m)
    return k.signal("start_sigma_m", clamp(doubled, c.LEAST_START_SIGMA_M, c.MOST_START_SIGMA_M))


@block
def slot(k: Step) -> None:
    """An anchor's last range. It still holds if the anchor is carried along with the tag."""
    chosen = k.input("chosen", flag=True)
    place, heard = k.state("place_m", np.zeros(3)), k.state("heard_m", 0.0)
    freshness = k.state("freshness", 0.0)
    travel = np.append(select(freshness > 0, k.inputs("travel_m", 2), 0), 0)
    place.next = select(chosen, k.inputs("anchor_m", 3), within(place + travel, REACH_M))
    heard.next = select(chosen, k.input("range_m"), heard)
    faded = maximum(freshness - k.input("fading"), 0)
    freshness.next = select(chosen, 1, faded)
    k.output("place_m", place.next)
    k.output("heard_m", heard.next)
    k.output("weight", freshness.next * freshness.next)
    k.output("repeated", chosen & (faded > 0))
