"""The UWB tag: every figure of docs/uwb.md. The tests run the parts that are not timed."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from benchmarks.measuring import SHARED, Figure, processor_seconds
from bittrue_support.tables import read_table
from firmware_model.uwb import (
    Session,
    Settings,
    ds_twr_model,
    locate,
    read_session,
    tag_model,
    trials,
    ukf_model,
)
from firmware_model.uwb.fix.rounds import rounds_of
from firmware_model.uwb.locating import score
from firmware_model.uwb.logs.stamps import read_stamps
from firmware_model.uwb.radio import LIGHT_IN_AIR_M_S, TICKS_PER_SECOND
from firmware_model.uwb.ranging.exchanges import range_stamps
from firmware_model.uwb.ranging.reference import STAMPS
from firmware_model.uwb.simulation import Channel, Radios, rail, simulate, slalom, update_rates
from firmware_model.uwb.steps import steps_of
from firmware_model.uwb.ukf.scenario import with_start
from fixed_point import FixedExecutor, FloatExecutor

# The height, and the RMSE that passes: for the walks, 20% under published plain least squares.
RUNS = {
    "isas_walk1": (None, 0.8 * 0.359),
    "isas_walk2": (None, 0.8 * 0.182),
    "lias_fast": (0.97, 0.10),
    "hanyang_nlos_b4": (0.93, 0.50),
}
_TUNING_SEED = 100
_SEEDS = range(5)


def measure() -> Iterator[Figure]:
    yield from ranging()
    yield from screening()
    yield from filters("rail")
    yield from filters("slalom")
    yield from airtime()
    if SHARED.is_dir():
        yield from device_ranges(SHARED)
        for name in RUNS:
            yield from real_run(SHARED, name)
            yield Figure(f"{name}, least squares by SciPy", _plain_rmse_m(SHARED, name), "m")
    yield from fixed_against_float()
    yield from an_hour()
    yield from firmware()
    yield from hardware()
    yield from speed()


def exact_range_m(stamps: list[int], exchange: str, bits: int) -> Fraction:
    tx1, rx1, tx2, rx2, tx3, rx3 = stamps
    first_round, first_reply = (rx2 - tx1) % 2**bits, (tx2 - rx1) % 2**bits
    if exchange == "final":
        second_round, second_reply = (rx3 - tx2) % 2**bits, (tx3 - rx2) % 2**bits
        flight = Fraction(
            first_round * second_round - first_reply * second_reply,
            first_round + second_round + first_reply + second_reply,
        )
    else:
        ratio = Fraction((rx3 - rx2) % 2**bits, (tx3 - tx2) % 2**bits)
        flight = (first_round - first_reply * ratio) / 2
    return flight * Fraction(LIGHT_IN_AIR_M_S, TICKS_PER_SECOND)


def ranging(count: int = 10_000) -> Iterator[Figure]:
    worst_m = 0.0
    for exchange, bits in product(("final", "second-response"), (32, 40)):
        model = ds_twr_model(exchange, bits)
        scenario = model.scenario(0, count)
        rows = np.column_stack([scenario.inputs[name] for name in STAMPS]).tolist()
        exact_m = np.array([float(exact_range_m(row, exchange, bits)) for row in rows])
        worst_m = max(
            worst_m, np.abs(model.run(scenario, FixedExecutor)["range_m"] - exact_m).max()
        )
    yield Figure("ds-twr against fractions, worst", 1e3 * worst_m, "mm", at_most=1)


def device_ranges(shared: Path) -> Iterator[Figure]:
    path = shared / "data/uwb/miluv/ticks.csv"
    device_m = read_table(path, ["device_range_m"])["device_range_m"]
    worst_m = np.abs(range_stamps(read_stamps(path)).range_m - device_m).max()
    yield Figure("ds-twr against the MILUV boards, worst", 1e3 * worst_m, "mm", at_most=1)


def screening() -> Iterator[Figure]:
    for excess_m, sigma_m in ((0.5, 0.05), (1.5, 0.05), (0.5, 0.1), (1.0, 0.1)):
        rates = trials.screening(excess_m=excess_m, range_sigma_m=sigma_m)
        case = f"1 of 5 blocked by {excess_m} m, noise {sigma_m} m"
        least = 95 if sigma_m == 0.05 else None
        yield Figure(f"{case}, named", 100 * rates["named"], "%", at_least=least)
        alarms = 100 * max(rates["false_alarms"], rates["wrongly_named"])
        yield Figure(f"{case}, false alarms", alarms, "%", at_most=least and 2)
    for method in ("fix", "ukf"):
        ratios = [trials.two_blocked(apart, apart, method)["rmse_ratio"] for apart in range(1, 5)]
        yield Figure(
            f"2 of 8 blocked, {method}, worst rise", 100 * max(ratios) - 100, "%", at_most=50
        )
    for choice in ("gdop", "dop", "all"):
        errors = trials.choice_of_anchors(choice=choice)
        cut = 100 - 100 * errors["rmse_m"] / errors["random_rmse_m"]
        yield Figure(f"choice by {choice}, RMSE below a random three", cut, "%")


def filters(course: str) -> Iterator[Figure]:
    """Each filter gets the best of its settings on one seed, and is scored on five others."""
    radio = {"range_sigma_m": 0.05, "bias_sigma_m": 0.0, "anchor_bias_gain": 0.0}
    motions = [
        radio | {"acceleration_noise_m_s2": noise, "turn_noise_rad_s2": turn}
        for noise, turn in product((0.3, 0.5, 0.8, 1.3), (0.2, 0.6))
    ]
    for motion in motions:
        motion |= {"velocity_noise_m_s": 0.01, "acceleration_decay_per_s": 0.5}
    densities = 0.04 * 1.6 ** np.arange(8) * (100 if course == "slalom" else 1)
    candidates = {
        "kf": [radio | {"kf_noise_m2_s3": density} for density in densities],
        "ukf": motions,
        "fused": motions,
    }
    above_cm = None
    for method, tunings in candidates.items():
        losses = [trials.tracking(_TUNING_SEED, course, method, **it)["rmse_m"] for it in tunings]
        for label, tuning in (("tuned", tunings[np.argmin(losses)]), ("defaults", {})):
            runs = [trials.tracking(seed, course, method, **tuning) for seed in _SEEDS]
            rmse_m = float(np.mean([run["rmse_m"] for run in runs]))
            case, is_tuned = f"{course}, {method}, {label}", label == "tuned"
            yield Figure(
                f"{case}, RMSE", 100 * rmse_m, "cm", at_most=above_cm if is_tuned else None
            )
            above_cm = 100 * rmse_m if is_tuned else above_cm
            # The paper's figures are of one run, so they stand against a run's, on its worse axis.
            for kind, paper_cm in (("mean", 3.4), ("max", 9.7)):
                each_cm = [100 * max(run[f"{kind}_{axis}_m"] for axis in "xy") for run in runs]
                most = paper_cm if (course, method) == ("rail", "fused") else None
                yield Figure(f"{case}, a run's {kind}", np.mean(each_cm), "cm", at_most=most)
            yield Figure(f"{case}, max of all five runs", max(each_cm), "cm")


def airtime() -> Iterator[Figure]:
    for tags, slotted in product((2, 4, 8), (False, True)):
        name = f"{tags} tags, {'slotted' if slotted else 'pure'} ALOHA, fixes of 20"
        yield Figure(name, update_rates(Channel(tags, slotted)).fixes_hz, "Hz")


def real_session(shared: Path, name: str) -> Session:
    ranges, anchors, imu, truth = (
        shared / "data/uwb" / name / f"{part}.csv" for part in ("ranges", "anchors", "imu", "truth")
    )
    return read_session(ranges, anchors, imu if imu.exists() else None, truth)[0]


def real_run(shared: Path, name: str) -> Iterator[Figure]:
    session, (height_m, most_m) = real_session(shared, name), RUNS[name]
    settings, bare = Settings(height_m=height_m), session.without_imu()
    errors = score(locate(bare, settings), session.truth)
    yield Figure(f"{name}, RMSE", errors["rmse_m"], "m", at_most=most_m)
    yield Figure(f"{name}, within two sigma", 100 * errors["within_two_sigma"], "%", at_least=80)
    if session.imu:
        fused_m = score(locate(session, settings), session.truth)["rmse_m"]
        yield Figure(
            f"{name}, with IMU", fused_m, "m", at_most=min(most_m, 1.05 * errors["rmse_m"])
        )
        coasting_m = trials.dropouts(bare, settings)
        yield Figure(f"{name}, late in 1 s gaps", coasting_m, "m")
        aided_m = trials.dropouts(session, settings)
        yield Figure(f"{name}, late in 1 s gaps, with IMU", aided_m, "m", at_most=0.8 * coasting_m)


def _plain_rmse_m(shared: Path, name: str) -> float:
    """Each round on its own, from the position before."""
    session, height_m = real_session(shared, name), RUNS[name][0]
    rounds, positions = rounds_of(session), []
    known = [] if height_m is None else [height_m]
    guess = session.truth.position_m[0, : 3 - len(known)]

    def residuals(free, anchors_m, ranges_m):
        return np.linalg.norm(anchors_m - [*free, *known], axis=1) - ranges_m

    for members in rounds.members:
        heard = session.ranges.only(members[members >= 0])
        arguments = session.anchors.position_m[heard.anchor], heard.range_m
        guess = least_squares(residuals, guess, method="lm", args=arguments).x
        positions.append(guess[:2])
    errors_m = np.array(positions) - session.truth.at(rounds.time_s)[:, :2]
    return float(np.sqrt(np.mean(np.sum(errors_m**2, axis=1))))


def fixed_against_float(factories=(ukf_model, tag_model)) -> Iterator[Figure]:
    for model in (factory() for factory in factories):
        scenario = model.scenario(0, None)
        fixed = model.run(scenario, FixedExecutor)["position_m"]
        exact = scenario.run_on(FloatExecutor(model.kernel))["position_m"]
        gaps_m = np.linalg.norm(fixed - exact, axis=1)[scenario.truth["scored"] > 0]
        name = f"{model.kernel.name}, fixed against float over 500 m, RMS"
        yield Figure(name, 1e3 * np.sqrt(np.mean(gaps_m**2)), "mm", at_most=5)


def an_hour() -> Iterator[Figure]:
    """One unbroken run on the rail, and then the slalom again and again from time stamps."""
    session = simulate(rail(3600.0), Radios(body_blocking=True)).session
    track = locate(session)
    yield Figure("an hour on the rail, overflows", track.counts["overflows"], at_most=0)
    last = track.only(track.time_s > 3540)
    yield Figure("its last minute, RMSE", score(last, session.truth)["rmse_m"], "m", at_most=0.1)
    model = tag_model()
    with FixedExecutor(model.design) as executor:
        played_s, seed = 0.0, 0
        while played_s < 3600:
            scenario = model.scenario(seed, 60_000)
            executor.set_parameters(scenario.parameters)
            executor.run(scenario.inputs)
            played_s, seed = played_s + scenario.time_s[-1], seed + 1
        yield Figure("an hour of slaloms, overflows", executor.overflows.total(), at_most=0)


def firmware(steps: int = 60) -> Iterator[Figure]:
    from hil.mcu import McuExecutor

    model = tag_model()
    with McuExecutor(model.design, counting="all") as board:
        model.scenario(0, steps).run_on(board)
        used = board.figures()
    yield Figure("tag image, flash", used.flash_bytes / 1024, "KB", at_most=128)
    ram_kb = (used.ram_bytes + used.stack_bytes) / 1024
    yield Figure("tag image, RAM with stack", ram_kb, "KB", at_most=16)
    yield Figure("tag image, worst step", used.instructions_worst, "instructions", at_most=250_000)


def hardware() -> Iterator[Figure]:
    from fixed_point import emit_rtl

    for model, multipliers in ((ds_twr_model(), None), (ukf_model(), 8)):
        cycles = emit_rtl(model.design, multipliers).cycles_per_step
        yield Figure(f"{model.kernel.name}, multipliers={multipliers}", cycles, "cycles a step")


def speed() -> Iterator[Figure]:
    from benchmarks.uwb_peer import SETTINGS, track_with_filterpy

    run = simulate(slalom())
    run = replace(run, session=run.session.without_imu())
    inputs = with_start(run, steps_of(run.session, np.zeros(3)))
    inputs = {name: values[inputs["start"].argmax() :] for name, values in inputs.items()}
    with FixedExecutor(ukf_model().design) as executor:
        executor.set_parameters({"height_known": 1, "height_m": SETTINGS.height_m})
        gaps_m = (executor.run(inputs)["position_m"] - track_with_filterpy(inputs))[200:, :2]
        ours_s = processor_seconds(lambda: executor.run(inputs), repeats=9)
    peer_s = processor_seconds(lambda: track_with_filterpy(inputs))
    gap_mm = 1e3 * np.sqrt(np.mean(np.sum(gaps_m**2, axis=1)))
    yield Figure("uwb-ukf from filterpy's track, RMS", gap_mm, "mm", at_most=5)
    yield Figure("uwb-ukf in fixed point, a step", 1e6 * ours_s / len(inputs["start"]), "µs")
    yield Figure("uwb-ukf against filterpy", peer_s / ours_s, "times as fast", at_least=50)
