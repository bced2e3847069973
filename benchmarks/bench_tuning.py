"""The word-length search: bits saved, time taken, and whether the result holds on new stimulus."""

from collections.abc import Iterator, Mapping

from benchmarks.bench_battery import CELLS, DATA
from benchmarks.measuring import Figure, processor_seconds
from firmware_model.battery import identify, read_log, soc_ekf_model, soc_model
from fixed_point import Model, Scenario, Stimuli, Tuning, tune
from fixed_point.tuning.trials import Check, Trials

_MODELS = {"soc": soc_model, "soc-ekf": soc_ekf_model}
_FRESH_SEEDS = range(1000, 1100)


def measure() -> Iterator[Figure]:
    for name, factory in _MODELS.items():
        model = factory()
        found = yield from _tuned(name, model, Stimuli.from_seeds(model))
        fresh = {str(seed): model.scenario(seed, None) for seed in _FRESH_SEEDS}
        held = sum(check.passed for check in _checked(model, found, fresh))
        yield Figure(f"{name}, of {len(fresh)} further seeds, within the tolerance", held)

    for cell_name, (capacity_ah, (hard, other)) in CELLS.items():
        cell = identify(read_log(DATA / cell_name / "hppc_25c.csv"), capacity_ah).cell
        for name, factory in _MODELS.items():
            model, label = factory(cell), f"{name} on {cell_name} {hard}"
            logs = {n: model.read_input(DATA / cell_name / f"{n}_25c.csv") for n in (hard, other)}
            made = Stimuli.from_seeds(model, seeds=2)
            stimuli = Stimuli({hard: logs.pop(hard), **made.searched}, made.unseen)
            found = yield from _tuned(label, model, stimuli)
            (check,) = _checked(model, found, logs)
            yield Figure(f"{label}, tolerance used on {other}", _used(check), "%", at_most=100)


def _tuned(label: str, model: Model, stimuli: Stimuli) -> Iterator[Figure]:
    results = []
    seconds = processor_seconds(lambda: results.append(tune(model, stimuli)), repeats=1)
    (found,) = results
    yield Figure(f"{label}, bits", found.total_bits)
    yield Figure(f"{label}, bits with one word length", found.uniform_total_bits)
    saving = 100 * (1 - found.total_bits / found.uniform_total_bits)
    yield Figure(f"{label}, saving", saving, "%", at_least=30)
    yield Figure(f"{label}, time", seconds, "s", at_most=60)
    used = max(map(_used, found.unseen))
    yield Figure(f"{label}, tolerance used on {len(found.unseen)} unseen", used, "%", at_most=100)
    return found


def _checked(model: Model, found: Tuning, stimuli: Mapping[str, Scenario]) -> list[Check]:
    design = model.with_formats(found.formats).design
    return list(Trials(model, found.tolerance, stimuli).confirm(design).values())


def _used(check: Check) -> float:
    return float("inf") if check.faults else 100 * check.worst.share
