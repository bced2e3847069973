"""The battery estimators: accuracy on measured and simulated cells, and the model's speed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.battery_peers.by_hand import hand_written_c
from benchmarks.battery_peers.in_apytypes import run_in_apytypes
from benchmarks.measuring import SHARED, Figure, processor_seconds
from firmware_model.battery import (
    DEMO_CELL,
    Cell,
    Log,
    drive_cycle,
    estimate,
    identify,
    read_log,
    reference,
    soc_model,
)
from firmware_model.battery.observer import TUNINGS
from firmware_model.battery.scenario import PAPERS_SENSORS, simulated_log
from fixed_point import FixedExecutor

DATA = SHARED / "data" / "battery"
CELLS = {"lg_hg2": (2.78, ("us06", "la92")), "panasonic_18650pf": (2.9, ("us06", "hwfet"))}

_MODELS = {"soc": (2.0, reference.observe), "soc-ekf": (1.5, reference.extended_kalman_filter)}
_SEEDS = range(5)


def measure() -> Iterator[Figure]:
    yield from _speed()
    yield from _papers_tunings()
    for name, (capacity_ah, cycles) in CELLS.items():
        found = identify(read_log(DATA / name / "hppc_25c.csv"), capacity_ah)
        yield Figure(f"{name} pulse test, voltage error", 1000 * found.voltage_rms_v, "mV")
        for cycle in cycles:
            log = read_log(DATA / name / f"{cycle}_25c.csv")
            yield from _accuracy(f"{name} {cycle}", log, found.cell)
    leaf = identify(read_log(DATA / "exports" / "bitrode_leaf_hppc.csv"))
    yield Figure("Leaf pulse test, voltage error", 1000 * leaf.voltage_rms_v, "mV")


def _accuracy(label: str, log: Log, cell: Cell) -> Iterator[Figure]:
    voltage_mv = estimate(log, cell).scores["voltage_rms_mv"]
    yield Figure(f"{label}, voltage error", voltage_mv, "mV", at_most=30)

    def error(model: str, log: Log = log, **options: object) -> float:
        return estimate(log, cell, model, **options).scores["soc_rmse_percent"]

    steps = log.resampled(1.0)
    columns = (steps.time_s, steps.current_a, steps.voltage_v, steps.ah)
    late = Log(*(column[len(column) // 4 :] for column in columns))
    reverse = replace(PAPERS_SENSORS, current_offset_a=-PAPERS_SENSORS.current_offset_a)
    for model, (limit, plain) in _MODELS.items():
        name, found = f"{label}, {model}", estimate(log, cell, model)
        yield Figure(f"{name}, RMSE", found.scores["soc_rmse_percent"], "%", at_most=limit)
        noisy = max(error(model, sensors=PAPERS_SENSORS, seed=seed) for seed in _SEEDS)
        yield Figure(f"{name}, RMSE with noise, worst seed", noisy, "%", at_most=limit)
        noisy = max(error(model, sensors=reverse, seed=seed) for seed in _SEEDS)
        yield Figure(f"{name}, the same with the offset reversed", noisy, "%")
        yield Figure(f"{name}, RMSE from a start under load", error(model, late), "%")
        gap = np.abs(found.soc - plain(**found.scenario.inputs, cell=cell)["soc"]).max()
        yield Figure(f"{name}, fixed less reference", 100 * gap, "%", at_most=0.05)
        yield Figure(f"{name}, overflows", sum(found.overflows.values()), at_most=0)
    for tuning in ("slow", "fast"):
        yield Figure(f"{label}, soc {tuning}, RMSE", error("soc", tuning=tuning), "%")


def _papers_tunings() -> Iterator[Figure]:
    """The paper's cell and noise, simulated. Its observers start at 50% on a full cell."""
    current_a = drive_cycle(DEMO_CELL, steps=20_000)
    log = simulated_log(DEMO_CELL, np.ones(len(current_a)), current_a)
    for tuning in TUNINGS:
        found = estimate(log, DEMO_CELL, tuning=tuning, sensors=PAPERS_SENSORS)
        error = 100 * (found.soc - found.scenario.truth["soc"])
        settled_s = found.time_s[np.argmax(np.abs(error) < 5)]
        yield Figure(f"simulated, {tuning}, time to within 5%", settled_s, "s")
        yield Figure(f"simulated, {tuning}, deviation once settled", error[10_000:].std(), "%")
        yield Figure(f"simulated, {tuning}, RMSE", found.scores["soc_rmse_percent"], "%")


def _speed() -> Iterator[Figure]:
    model = soc_model()
    executor, by_hand = FixedExecutor(model.design), hand_written_c(model.design)
    scenario = model.scenario(0, 1_000_000)
    codes = executor.encode(scenario.inputs)
    few, expected = codes[:5000], executor.run_codes(codes)
    if not np.array_equal(by_hand(codes), expected):
        raise AssertionError("the hand-written C does not compute the same bits")
    if not np.array_equal(run_in_apytypes(model.design, few), expected[: len(few)]):
        raise AssertionError("the APyTypes version does not compute the same bits")

    ours_s = processor_seconds(lambda: executor.run_codes(codes), 9) / len(codes)
    whole_s = processor_seconds(lambda: scenario.run_on(executor), 5) / len(codes)
    hand_s = processor_seconds(lambda: by_hand(codes), 9) / len(codes)
    peer_s = processor_seconds(lambda: run_in_apytypes(model.design, few)) / len(few)
    yield Figure("soc, a step of the fixed executor", 1e9 * ours_s, "ns")
    yield Figure("soc, the same from and to doubles", 1e9 * whole_s, "ns")
    yield Figure("soc, speed over APyTypes", peer_s / ours_s, "times", at_least=100)
    yield Figure("soc, time over hand-written C", ours_s / hand_s, "times", at_most=2)
