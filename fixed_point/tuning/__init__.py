"""The word-length search."""

from fixed_point.tuning.costs import Cost
from fixed_point.tuning.result import Tuning
from fixed_point.tuning.stimuli import Stimuli
from fixed_point.tuning.tuner import tune

__all__ = ["Cost", "Stimuli", "Tuning", "tune"]
