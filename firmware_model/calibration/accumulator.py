"""Between metres and the `icp` kernel, on whatever runs it."""

from typing import NamedTuple

import numpy as np

from firmware_model.calibration.kernel import UPPER
from firmware_model.calibration.pose import Array, Pose
from firmware_model.calibration.reference import NormalEquations, Pairs
from fixed_point import Executor, Outputs

REACH_M = 128.0
"""Along each axis. Turned and crossed with a normal, a point stays within twice this."""


class KernelJob(NamedTuple):
    inputs: dict[str, Array]
    parameters: dict[str, Array]


def kernel_job(pairs: Pairs, pose: Pose) -> KernelJob:
    """The pairs as the kernel takes them. Their weights are at most 1."""
    restart = np.zeros(len(pairs.weights))
    restart[:1] = 1
    return KernelJob(
        {
            "restart": restart,
            "moving_m": pairs.moving_m,
            "reference_m": pairs.reference_m,
            "normal": pairs.normals,
            "weight": pairs.weights,
        },
        {"rotation": pose.rotation, "translation_m": pose.translation_m},
    )


def final_sums(outputs: Outputs) -> NormalEquations:
    matrix = np.empty((6, 6))
    matrix[UPPER] = matrix[UPPER[::-1]] = outputs["matrix"][-1]
    return NormalEquations(matrix, outputs["gradient"][-1], float(outputs["squares"][-1, 0]))


def accumulate(executor: Executor, pairs: Pairs, pose: Pose, pivot_m: Array) -> NormalEquations:
    """What `reference.normal_equations` gives, from the kernel.

    Points are centred and scaled by a power of two to fill the formats, so that a coin and a map
    in UTM coordinates are summed to the same relative precision.
    """
    moving_m = pairs.moving_m - pose.inverse().apply(pivot_m)
    reference_m = pairs.reference_m - pivot_m
    farthest_m = max(np.abs(moving_m).max(), np.abs(reference_m).max(), 1e-9)
    scale = 2 ** np.floor(np.log2(REACH_M / farthest_m))
    heaviest = pairs.weights.max()
    scaled = Pairs(moving_m * scale, reference_m * scale, pairs.normals, pairs.weights / heaviest)

    job = kernel_job(scaled, Pose(pose.rotation))
    executor.set_parameters(job.parameters)
    sums = final_sums(executor.run(job.inputs))

    per_row = np.repeat([1 / scale, 1.0], 3)
    return NormalEquations(
        sums.matrix * np.outer(per_row, per_row) * heaviest,
        sums.gradient * per_row / scale * heaviest,
        sums.squares / scale**2 * heaviest,
    )
