"""Which stimuli the search learns from, and which it never sees."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from bittrue_support import InputError
from fixed_point.model import Model, Scenario

_FEWEST_STEPS_TO_SPLIT = 8
_FEWEST_SEEDS, _MOST_SEEDS, _UNSEEN_PER_SEED = 2, 8, 4
_WORK = 10**8  # Keeps a search of a small kernel to some seconds.


@dataclass(frozen=True)
class Stimuli:
    """Scenarios by the names that reports give them."""

    searched: Mapping[str, Scenario]
    unseen: Mapping[str, Scenario]

    def __post_init__(self) -> None:
        if not (self.searched and self.unseen):
            raise InputError("tuning needs a stimulus to search on and another to validate on")
        for name, scenario in self.unseen.items():
            if twins := [other for other, each in self.searched.items() if _same(each, scenario)]:
                raise InputError(f"{name} is the same as {twins[0]}, so it can validate nothing")

    @classmethod
    def from_seeds(
        cls,
        model: Model,
        first_seed: int = 0,
        seeds: int | None = None,
        make: Callable[[int], Scenario] | None = None,
    ) -> "Stimuli":
        """`seeds` scenarios for the search, and four times as many to validate on.

        They are the model's own, unless `make` is given. A larger model gets fewer by default.
        """
        if make is None:
            if (scenario := model.scenario) is None:
                raise InputError(f"{model.kernel.name} has no scenario to tune on")
            make = lambda seed: scenario(seed, None)  # noqa: E731
        first, graph = make(first_seed), model.kernel.graph
        if seeds is None:
            work = first.steps * len(graph.probes) * len(graph.signals)
            seeds = min(max(_WORK // work, _FEWEST_SEEDS), _MOST_SEEDS)
        if _same(first, make(first_seed + 1)):
            return cls.from_one("the scenario", first)
        chosen = range(first_seed, first_seed + (1 + _UNSEEN_PER_SEED) * seeds)
        made = [(f"seed {seed}", make(seed)) for seed in chosen]
        return cls(dict(made[:seeds]), dict(made[seeds:]))

    @classmethod
    def from_one(cls, name: str, scenario: Scenario) -> "Stimuli":
        """The search sees the first half. Longer runs from the same start validate it."""
        if (steps := scenario.steps) < _FEWEST_STEPS_TO_SPLIT:
            raise InputError(f"{name} has {steps} steps, too few to tune on and then validate")
        longer = {f"{name}, first 3/4": scenario.head(3 * steps // 4), name: scenario}
        return cls({f"{name}, first half": scenario.head(steps // 2)}, longer)

    def having_seen(self, names: Iterable[str]) -> "Stimuli":
        """Gives these to the search, first come first, as long as one stays unseen."""
        moved = [name for name in names if name in self.unseen][: len(self.unseen) - 1]
        unseen = {name: each for name, each in self.unseen.items() if name not in moved}
        return Stimuli({**self.searched, **{name: self.unseen[name] for name in moved}}, unseen)


def _same(first: Scenario, second: Scenario) -> bool:
    return first.inputs.keys() == second.inputs.keys() and all(
        np.array_equal(values, second.inputs[name]) for name, values in first.inputs.items()
    )
