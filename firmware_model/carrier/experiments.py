"""Measurements of the whole receiver on the simulated link. Sweep plans call them by name."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf, nan

import numpy as np

from bittrue_support import CheckError, InputError
from bittrue_support.progress import progress
from firmware_model.carrier.link.channel import Link, fec_limit_osnr_db, transmit
from firmware_model.carrier.metrics import (
    FEC_LIMIT_BER,
    Interval,
    mean_interval,
    q_from_ber_db,
    snr_over_osnr_db,
    theory_ber,
)
from firmware_model.carrier.model import design_of
from firmware_model.carrier.options import structure_and_link
from firmware_model.carrier.recovery import Recovery, recover, tracker_on
from firmware_model.carrier.scenario import simulated
from firmware_model.carrier.tracking import Tracker
from fixed_point import FixedExecutor, Target, emit_rtl

MOST_RUN_SYMBOLS = 1 << 24
_TIMED_SYMBOLS = 1 << 15
_PENALTIES_DB = (-0.25, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


@dataclass(frozen=True)
class RequiredOsnr:
    """`runs_db` has each run's own figure: infinite if 10 dB over theory was not enough."""

    theory_db: float
    runs_db: tuple[float, ...]

    @property
    def osnr_db(self) -> Interval:
        return mean_interval(self.runs_db)

    @property
    def penalty_db(self) -> Interval:
        return mean_interval([run_db - self.theory_db for run_db in self.runs_db])


def measure_link(
    seed: int = 0, target: Target = FixedExecutor, symbols: int = 200_000, **options: object
) -> dict[str, float]:
    """One blind run. The options are the fields of `Structure`, `Link` and `Fibre`.

    BER, and the Q from it, count half the bits out of lock as wrong.
    """
    structure, link = structure_and_link(**options)
    with tracker_on(target, structure) as tracker:
        result = run_link(link, tracker, symbols, seed)
    score = result.score if result else None
    ber = result.overall_ber if result else 0.5
    figures = {
        "q_snr_db": score.q_snr_db if score else nan,
        "q_ber_db": q_from_ber_db(link.modulation, ber) if ber else nan,
        "ber": ber,
        "evm": score.evm if score else nan,
        "cycle_slips": score.cycle_slips if score else nan,
        "locked_share": result.locked_share if result else 0.0,
    }
    if link.osnr_db is not None and not link.fibre:
        snr_db = link.osnr_db + snr_over_osnr_db(link.baud)
        figures |= {"theory_q_db": snr_db, "theory_ber": theory_ber(link.modulation, snr_db)}
    return figures


def measure_cost(seed: int = 0, **options: object) -> dict[str, float]:
    """What a symbol costs in the parallel RTL, and in the bit-true C on this processor."""
    structure, link = structure_and_link(**options)
    design, lanes = design_of(structure), structure.lanes
    rtl = emit_rtl(design)
    executor = FixedExecutor(design)
    stimulus = simulated(structure, link, seed, _TIMED_SYMBOLS // lanes)
    codes, times_s = executor.encode(stimulus.inputs), []
    for _ in range(50):
        executor.reset()
        executor.set_parameters(stimulus.parameters)
        start_s = time.thread_time()
        executor.run_codes(codes)
        times_s.append(time.thread_time() - start_s)
    return {
        "cycles_per_block": rtl.cycles_per_step,
        "cycles_per_symbol": rtl.cycles_per_step / lanes,
        "latency_cycles": rtl.latency_cycles,
        "multipliers": rtl.multipliers,
        "c_ns_per_symbol": 1e9 * min(times_s) / (len(codes) * lanes),
    }


def run_link(link: Link, tracker: Tracker, symbols: int, seed: int) -> Recovery | None:
    """None if there was no lock on what was sent."""
    if not 1 <= symbols <= MOST_RUN_SYMBOLS:
        raise InputError(f"a run has 1 to {MOST_RUN_SYMBOLS:,} symbols, not {symbols:,}")
    run = transmit(link, int(symbols), seed)
    with suppress(CheckError):
        return recover(
            [run.received],
            tracker,
            tuning=link.tuning,
            sent=run.sent,
            differential=link.differential,
        )
    return None


def required_osnr(
    link: Link, tracker: Tracker, *, symbols: int = 200_000, runs: int = 10, seed: int = 0
) -> RequiredOsnr:
    """The OSNR for a BER of 3.8e-3. Each run draws its offset, up to a tenth of the symbol rate."""

    def ber_at(osnr_db: float, run_seed: int) -> float:
        offset = np.random.default_rng(run_seed).uniform(-0.1, 0.1)
        drawn = replace(link, osnr_db=osnr_db, offset_hz=offset * link.baud)
        result = run_link(drawn, tracker, symbols, run_seed)
        return result.overall_ber if result else 0.5

    return search_osnr(ber_at, link, range(seed * runs, (seed + 1) * runs))


def search_osnr(ber_at: Callable[[float, int], float], link: Link, seeds: range) -> RequiredOsnr:
    """Raises each seed's OSNR until its BER is under the limit, and interpolates in Q."""
    theory_db = fec_limit_osnr_db(link)
    limit_db = q_from_ber_db(link.modulation, FEC_LIMIT_BER)

    def crossing_db(seed: int) -> float:
        below: tuple[float, float] | None = None
        for osnr_db in theory_db + np.array(_PENALTIES_DB):
            q_db = q_from_ber_db(link.modulation, ber_at(osnr_db, seed))
            if q_db >= limit_db:
                if below is None or not np.isfinite([below[0], q_db]).all():
                    return float(osnr_db)
                return float(np.interp(limit_db, [below[0], q_db], [below[1], osnr_db]))
            below = q_db, osnr_db
        return inf

    found = []
    with progress("Runs", len(seeds)) as advance:
        for seed in seeds:
            found.append(crossing_db(seed))
            advance(1)
    return RequiredOsnr(theory_db, tuple(found))
