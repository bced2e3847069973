"""The work of point-to-plane ICP for each correspondence, which is what an FPGA would take."""

import numpy as np

from fixed_point import Step, kernel, select
from fixed_point.library import dot

UPPER = np.triu_indices(6)
"""The entries of the symmetric normal matrix that are sent out."""


@kernel
def icp(k: Step) -> None:
    """Sums the normal equations of point-to-plane ICP, a correspondence a step."""
    rotation = k.parameter("rotation", np.eye(3))
    translation = k.parameter("translation_m", np.zeros(3))
    restart = k.input("restart", flag=True)
    moving, reference = k.inputs("moving_m", 3), k.inputs("reference_m", 3)
    normal, weight = k.inputs("normal", 3), k.input("weight")

    moved = k.signal("moved_m", dot(rotation, moving) + translation)
    gap = k.signal("gap_m", moved - reference)
    residual = k.signal("residual_m", dot(gap, normal))
    ahead, behind = [1, 2, 0], [2, 0, 1]
    moment = k.signal("moment_m", moved[ahead] * normal[behind] - moved[behind] * normal[ahead])
    row = np.concatenate([moment, normal])
    weighted = np.concatenate(
        [
            k.signal("weighted_moment_m", moment * weight),
            k.signal("weighted_normal", normal * weight),
        ]
    )
    weighted_residual = k.signal("weighted_residual_m", residual * weight)

    k.output("residual_m", residual)
    for name, products in (
        ("matrix", weighted[UPPER[0]] * row[UPPER[1]]),
        ("gradient", weighted * residual),
        ("squares", np.array([weighted_residual * residual])),
    ):
        # Rounded before the sum, so that the loop from step to step is one adder.
        terms = k.signal(f"{name}_term", products)
        sums = k.state(name, np.zeros(len(terms)))
        sums.next = select(restart, 0, sums) + terms
        k.output(name, sums.next)
