"""Functions, matrices and Kalman filters for kernels, written on the primitives."""

from fixed_point.library.complex_numbers import Complex, phasor
from fixed_point.library.estimation.estimate import Estimate, augmented
from fixed_point.library.estimation.kalman import Posterior, predict, update
from fixed_point.library.estimation.unscented import (
    SigmaPoints,
    sigma_points,
    unscented_transform,
    unscented_update,
)
from fixed_point.library.functions.curve import Curve
from fixed_point.library.functions.powers import exp2, inverse_sqrt, log2, reciprocal
from fixed_point.library.functions.trigonometry import atan2, cos, sin
from fixed_point.library.matrices import cholesky, dot, solve_lower, solve_positive, solve_upper

__all__ = [
    "Complex",
    "Curve",
    "Estimate",
    "Posterior",
    "SigmaPoints",
    "atan2",
    "augmented",
    "cholesky",
    "cos",
    "dot",
    "exp2",
    "inverse_sqrt",
    "log2",
    "phasor",
    "predict",
    "reciprocal",
    "sigma_points",
    "sin",
    "solve_lower",
    "solve_positive",
    "solve_upper",
    "unscented_transform",
    "unscented_update",
    "update",
]
