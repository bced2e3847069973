"""How good fits are, where the truth is known."""

import numpy as np
from numpy.typing import NDArray

from firmware_model.track.fits import ERROR_NAMES, Fits, States
from firmware_model.track.helix import Floats, Helix, wrapped
from fixed_point import Outputs, Scenario


def errors(fitted: Helix, truth: Helix) -> Floats:
    """Fit less truth, as `ERROR_NAMES`, with the truth carried to the fitted point."""
    path_cm, offset_cm = truth.approach(fitted.y_cm, fitted.z_cm)
    x, _, _, curvature, phi, dip = (fitted.rows - truth.advanced(path_cm).rows).T
    return np.column_stack([offset_cm, x, curvature, wrapped(phi), dip])


def pulls(states: States, truth: Helix) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return errors(states.helix, truth) / states.sigmas


def pt_errors(fitted: Helix, truth: Helix) -> Floats:
    """The relative error of charge / pT. To first order it is that of pT, and it has no tail."""
    return fitted.curvature_per_cm / truth.curvature_per_cm - 1


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def core_width(values: Floats) -> float:
    """The size that 68% stay under, which tails do not move. For normal errors it is the RMS."""
    return float(np.quantile(np.abs(values), 0.6827))


def chi_square_per_degree(states: States) -> float:
    return float(states.chi_square.sum() / max(states.degrees_of_freedom.sum(), 1))


def summary(states: States, truth: Helix) -> dict[str, float]:
    relative, pull = pt_errors(states.helix, truth), pulls(states, truth)
    figures = {
        "pt_resolution": rms(relative),
        "pt_core_resolution": core_width(relative),
        "pt_bias": float(-relative.mean()),
        "x_error_cm": rms(states.helix.x_cm - truth.x_cm),
        "yz_error_cm": rms(np.hypot(*(states.helix.rows - truth.rows).T[1:3])),
        "chi_square_per_degree": chi_square_per_degree(states),
    }
    with np.errstate(invalid="ignore"):
        for name, values in zip(ERROR_NAMES, pull.T, strict=True):
            figures[f"{name}_pull_mean"] = float(values.mean())
            figures[f"{name}_pull_width"] = float(values.std())
    return figures


def fit_figures(fits: Fits) -> dict[str, float]:
    """The summary of the fitted tracks, or as much of it as needs no truth."""
    if not fits.fitted.any():
        return {}
    states = fits.states[fits.fitted]
    if fits.truth is None:
        return {"chi_square_per_degree": chi_square_per_degree(states)}
    return summary(states, fits.truth[fits.fitted])


def score(scenario: Scenario, outputs: Outputs) -> dict[str, float]:
    """The summary at the last hit of each track. A last track that is cut short is left out."""
    if not scenario.truth:
        return {}
    lasts = np.flatnonzero(np.append(scenario.inputs["first"][1:], True))
    lengths = np.diff(lasts, prepend=-1)
    if len(lasts) > 1 and lengths[-1] < lengths[:-1].min():
        lasts = lasts[:-1]
    states = States.from_outputs({name: values[lasts] for name, values in outputs.items()})
    return summary(states, Helix(**{name: scenario.truth[name][lasts] for name in Helix.names()}))


def momentum_bins(pt_gev: Floats, most_bins: int = 10) -> list[NDArray[np.intp]]:
    """The tracks in each of some bins of pT, lowest first, with 30 or more in each if there are."""
    return np.array_split(np.argsort(pt_gev), np.clip(len(pt_gev) // 30, 1, most_bins))
