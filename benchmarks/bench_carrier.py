"""Carrier recovery: penalties, speed beside OptiCommPy, memory, and the RTL's cycles.

Every signal is simulated: 10 GBd, two 100 kHz lasers, an 8-bit ADC, unknown offset and phase.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import carrier_peer as peer
from benchmarks.measuring import Figure, processor_seconds
from bittrue_support import CheckError
from firmware_model.carrier import (
    carrier_ukf_model,
    measure_cost,
    measure_link,
    recover,
    required_osnr,
    tracker_on,
    transmit,
)
from firmware_model.carrier.experiments import RequiredOsnr, search_osnr
from firmware_model.carrier.jobs import write_simulation
from firmware_model.carrier.link.channel import fec_limit_osnr_db
from firmware_model.carrier.options import structure_and_link
from fixed_point import FixedExecutor, FloatExecutor

_MOST_PENALTY_DB = {"qpsk": 0.3, "16qam": 0.6}
_SYMBOLS, _RUNS = 200_000, 10
_LKF, _STEADY = {"filter": "carrier-lkf"}, {"steady_gain": True}
_VARIANTS = {
    "LKF": _LKF,
    "steady gain": _STEADY,
    "differential": {"differential": True},
    "differential, middle sample": {"differential": True, "observation": "middle"},
}
_PEAK_MEMORY = (
    "import re, sys; from bittrue.cli import main; main(sys.argv[1:]); "
    "print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
)


def measure() -> Iterator[Figure]:
    for part in (penalties, beside_the_peer, block_lengths, cost, speed, long_run):
        yield from part()


def penalties() -> Iterator[Figure]:
    def needed(target=FixedExecutor, **options) -> RequiredOsnr:
        structure, link = structure_and_link(**options)
        with tracker_on(target, structure) as tracker:
            return required_osnr(link, tracker, symbols=_SYMBOLS, runs=_RUNS)

    for modulation in _MOST_PENALTY_DB:
        yield from _fixed_and_float(modulation, "", partial(needed, modulation=modulation))
        for name, options in _VARIANTS.items():
            yield _penalty(f"{modulation}, {name}", needed(modulation=modulation, **options))
    for lanes in (142, 198):
        for name, options in (("UKF", {}), ("LKF", _LKF)):
            found = needed(modulation="qpsk", lanes=lanes, **options)
            yield _penalty(f"qpsk, {name}, {lanes} lanes", found)
    yield _penalty("64qam, UKF, 8 lanes", needed(modulation="64qam", lanes=8))


def beside_the_peer() -> Iterator[Figure]:
    for modulation in _MOST_PENALTY_DB:
        yield from _on_the_peers_link(modulation)


def _on_the_peers_link(modulation: str) -> Iterator[Figure]:
    structure, link = structure_and_link(modulation=modulation)

    def ours(target) -> RequiredOsnr:
        def ber_at(osnr_db: float, seed: int) -> float:
            run = peer.transmit(link, osnr_db, _SYMBOLS, seed)
            return recover([run.received], tracker, sent=run.sent).overall_ber

        with tracker_on(target, structure) as tracker:
            return search_osnr(ber_at, link, range(_RUNS))

    def theirs(method: dict[str, object], osnr_db: float, seed: int) -> float:
        try:
            return peer.ber(peer.transmit(link, osnr_db, _SYMBOLS, seed), link.modulation, method)
        except CheckError:
            return 0.5

    yield from _fixed_and_float(modulation, " on OptiCommPy's link", ours)
    for name, candidates in peer.CANDIDATES.items():
        # Its setting is the best on a run that is not scored.
        best = min(candidates, key=lambda each: theirs(each, fec_limit_osnr_db(link) + 0.5, _RUNS))
        found = search_osnr(partial(theirs, best), link, range(_RUNS))
        yield _penalty(f"{modulation}, OptiCommPy's {name} ({best.get('N') or best['Kv']})", found)


def _fixed_and_float(modulation: str, where: str, needed) -> Iterator[Figure]:
    fixed, floating = needed(FixedExecutor), needed(FloatExecutor)
    yield _penalty(f"{modulation}, UKF{where}", fixed, _MOST_PENALTY_DB[modulation])
    cost_db = fixed.osnr_db.value - floating.osnr_db.value
    yield Figure(f"{modulation}, fixed less float{where}", cost_db, "dB", at_most=0.05)


def _penalty(name: str, found: RequiredOsnr, most_db: float | None = None) -> Figure:
    penalty = found.penalty_db
    unit = f"dB ± {penalty.high - penalty.value:.2f}"
    return Figure(f"Penalty, {name}", penalty.value, unit, at_most=most_db)


def block_lengths() -> Iterator[Figure]:
    """At the OSNRs of the paper's figures 5a and 6b."""
    for modulation, osnr_db in (("qpsk", 10), ("16qam", 19)):
        for lanes in (8, 44, 142, 198):
            run = measure_link(
                modulation=modulation, osnr_db=osnr_db, lanes=lanes, differential=True
            )
            yield Figure(f"Q from SNR, {modulation}, {lanes} lanes", run["q_snr_db"], "dB")


def cost() -> Iterator[Figure]:
    circuits = {
        "UKF": ({}, 1),
        "UKF, steady gain": (_STEADY, 4),
        "LKF": (_LKF, None),
        "LKF, steady gain": (_LKF | _STEADY, None),
        "UKF, steady gain, 256 lanes": (_STEADY | {"lanes": 256}, None),
    }
    for name, (options, least) in circuits.items():
        found = measure_cost(**options)
        yield Figure(f"{name}: RTL", found["cycles_per_block"], "cycles a block")
        yield Figure(f"{name}: RTL", 1 / found["cycles_per_symbol"], "symbols a clock", least)
        yield Figure(f"{name}: latency", found["latency_cycles"], "cycles")
        yield Figure(f"{name}: multipliers", found["multipliers"])
        yield Figure(f"{name}: C", found["c_ns_per_symbol"], "ns a symbol")


def speed() -> Iterator[Figure]:
    """The whole receiver beside the peer's whole recovery, and the model beside its inner loops."""
    structure, link = structure_and_link()
    received = transmit(link, 1 << 23, seed=0).received
    short = received[:_SYMBOLS]
    with tracker_on(FixedExecutor, structure) as tracker:
        recover([short], tracker)
        blocks = short[: len(short) // 44 * 44].reshape(-1, 44)
        executor = FixedExecutor((model := carrier_ukf_model()).design)
        codes = executor.encode(model.scenario(0, len(blocks)).inputs)
        work = {
            "receiver": (lambda: recover([received], tracker), len(received)),
            "model": (lambda: tracker.track(blocks), blocks.size),
            "model on codes": (lambda: executor.run_codes(codes), blocks.size),
        }
        for name, candidates in peer.CANDIDATES.items():
            method = candidates[0] | {"B": 16}
            work[f"whole {name}"] = (
                partial(peer.recover, short, link.modulation, method),
                len(short),
            )
        for name, loop in peer.bare_phase_estimators(short, link.modulation).items():
            work[f"bare {name}"] = loop, len(short)
        # Taking turns gives every contender the same share of a busy machine's quiet moments.
        rounds = [
            {name: count / processor_seconds(run, 2) for name, (run, count) in work.items()}
            for _ in range(5)
        ]
    rates = {name: max(each[name] for each in rounds) for name in work}
    for name, rate in rates.items():
        yield Figure(f"16qam, {name}", rate / 1e6, "million symbols a second")
    for ours, kind, least in (("receiver", "whole", 10), ("model", "bare", 10)):
        fastest = max(rate for name, rate in rates.items() if name.startswith(kind))
        yield Figure(
            f"Our {ours} over the fastest {kind} method", rates[ours] / fastest, "×", least
        )


def long_run() -> Iterator[Figure]:
    """100 million symbols from file to file by the command line, 0.5 dB over the FEC limit."""
    _, link = structure_and_link(osnr_db=11.7)
    with TemporaryDirectory() as folder:
        received, sent, out = (Path(folder, f"{name}.npy") for name in ("rx", "tx", "out"))
        write_simulation(link, 10**8, 0, received, sent)
        command = ["carrier", "recover", received, "--modulation", "16qam", "--sent", sent]
        done = subprocess.run(
            [sys.executable, "-c", _PEAK_MEMORY, *command, "--out", out, "--json"],
            stdout=subprocess.PIPE,
            check=True,
        )
    result, peak_kib = map(json.loads, done.stdout.splitlines())
    yield Figure("100 million symbols: peak memory", peak_kib * 1024 / 1e6, "MB", at_most=500)
    yield Figure("100 million symbols: in lock", result["locked_share"], at_least=0.999)
    yield Figure("100 million symbols: cycle slips", result["cycle_slips"])
    yield Figure("100 million symbols: BER", result["ber"], at_most=3.8e-3)
