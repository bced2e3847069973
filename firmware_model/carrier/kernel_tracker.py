"""A carrier kernel on any executor, as the receiver sees it."""

import numpy as np

from firmware_model.carrier.modulation import Reals, Samples
from firmware_model.carrier.settings import Structure, Variances
from firmware_model.carrier.tracking import Carrier, Tracked, steady_gain
from fixed_point import Executor


class KernelTracker:
    def __init__(self, structure: Structure, executor: Executor) -> None:
        self.structure = structure
        self._executor = executor

    def restart(self, carrier: Carrier, variances: Variances) -> None:
        self._executor.reset()
        self._executor.set_parameters(kernel_parameters(self.structure, carrier, variances))

    def track(self, blocks: Samples) -> Tracked:
        outputs = self._executor.run({"sample": as_pairs(blocks)})
        return Tracked(as_complex(outputs["symbol"]), outputs["phase_turns"], outputs["frequency"])


def kernel_parameters(
    structure: Structure, carrier: Carrier, variances: Variances
) -> dict[str, Reals]:
    """What a host writes to the kernel after a reset."""
    values: dict[str, object] = {
        "start_phase_turns": carrier.phase_turns,
        "start_frequency": carrier.frequency,
    }
    if structure.steady_gain:
        values["gain"] = steady_gain(variances)
    else:
        values["process_variance"] = variances.process
        values["observation_variance"] = variances.observation
    return {name: np.asarray(value, np.float64) for name, value in values.items()}


def as_pairs(samples: Samples) -> Reals:
    """I and Q along a new last axis."""
    return samples[..., np.newaxis].view(np.float64)


def as_complex(pairs: Reals) -> Samples:
    return pairs.view(np.complex128)[..., 0]
