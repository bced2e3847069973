"""The track fit: its statistics on simulated tracks, its speed beside filterpy, and its cost."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from benchmarks.measuring import Figure, processor_seconds
from firmware_model.track import Hits, Settings, Toy, fit_tracks, metrics, simulate, track_model
from firmware_model.track import settings as limits
from firmware_model.track.fits import ERROR_NAMES
from firmware_model.track.least_squares import least_squares
from firmware_model.track.noise import settings_for
from firmware_model.track.simulation import Stage
from fixed_point import FloatExecutor, emit_rtl
from hil.mcu import McuExecutor

MOMENTA_GEV = (0.05, 0.15, 0.5, 1.5, 5.0)


def measure() -> Iterator[Figure]:
    yield from talk_weights()
    yield from perfect_helices()
    yield from gaussian_tracks(10_000)
    yield from fixed_against_float(2000)
    yield from steep_tracks()
    yield from later_stages()
    yield from speed()
    yield from cost()


def talk_weights() -> Iterator[Figure]:
    hits = simulate(Toy(Stage.FIXED_STEP, tracks=1, talk_helix=True))
    for weights_cm in ((0.5, 1), (0.5, 4)):
        settings = Settings("kinematic", "talk", limits.TALK_SIGMA_CM, 0, *weights_cm)
        figures = metrics.fit_figures(fit_tracks(hits, settings, at_last_hit=True))
        yield Figure(
            f"the talk's start, weights {weights_cm}: x error", figures["x_error_cm"], "cm"
        )


def perfect_helices() -> Iterator[Figure]:
    talk = simulate(Toy(Stage.FIXED_STEP, tracks=1, talk_helix=True))
    cases = {
        "path": (talk, Settings()),
        "kinematic, seeded": (talk, Settings("kinematic")),
        "kinematic, the talk's start": (talk, Settings("kinematic", "talk", limits.TALK_SIGMA_CM)),
        "standard, the talk's start": (talk, Settings("standard", "talk", limits.TALK_SIGMA_CM)),
        "path, worst of 1,000 random ones": (simulate(Toy(Stage.RANDOM_STEP)), Settings()),
        "path, the same with 8 hits 15 cm apart": (
            simulate(Toy(Stage.RANDOM_STEP, hits=8, step_cm=15)),
            Settings(sigma_yz_cm=0.01, sigma_x_cm=0.01),
        ),
    }
    for name, (hits, settings) in cases.items():
        fits = fit_tracks(hits, settings, at_last_hit=True)
        error = np.abs(metrics.pt_errors(fits.states.helix, fits.truth)).max()
        yield Figure(f"perfect helix, curvature error, {name}", 100 * error, "%", at_most=0.5)


def gaussian_tracks(tracks: int) -> Iterator[Figure]:
    hits = simulate(Toy(tracks=tracks), seed=1)
    fits = fit_tracks(hits, Settings())
    figures = metrics.fit_figures(fits)
    yield Figure("Gaussian tracks not fitted", (~fits.fitted).sum(), at_most=0)
    for name in ERROR_NAMES:
        yield Figure(f"{name} pull mean", figures[f"{name}_pull_mean"], "", -0.1, 0.1)
        yield Figure(f"{name} pull width", figures[f"{name}_pull_width"], "", 0.9, 1.1)
    yield Figure("chi-square per degree", figures["chi_square_per_degree"], "", 0.9, 1.1)
    pulls = metrics.pulls(fits.states, fits.truth)
    for column, side in ((2, fits.truth.curvature_per_cm), (4, fits.truth.lambda_rad)):
        yield Figure(
            f"pull mean of the size of {ERROR_NAMES[column]}",
            pulls[:, column] @ np.sign(side) / tracks,
        )

    filtered = metrics.pt_errors(fits.states.helix, fits.truth)
    best = np.empty(tracks)
    for part in np.array_split(np.arange(tracks), 10):  # In parts, to bound memory.
        some, truth = hits.of_tracks(np.isin(np.arange(tracks), part)), fits.truth[part]
        best[part] = metrics.pt_errors(least_squares(some, truth, Settings()), truth)
    bins = metrics.momentum_bins(fits.truth.pt_gev(0.5), 5)
    ratios = [metrics.rms(filtered[each]) / metrics.rms(best[each]) for each in bins]
    ratio = metrics.rms(filtered) / metrics.rms(best)
    yield Figure("pT resolution over least squares'", ratio, at_most=1.1)
    yield Figure("the same in the worst of five bins of pT", max(ratios), at_most=1.1)


def fixed_against_float(tracks: int) -> Iterator[Figure]:
    for pt_gev in MOMENTA_GEV:
        hits = simulate(Toy(tracks=tracks, min_pt_gev=pt_gev, max_pt_gev=pt_gev), seed=2)
        fixed, exact = fit_tracks(hits, Settings()), fit_tracks(hits, Settings(), FloatExecutor)
        widths = [metrics.fit_figures(fits)["pt_resolution"] for fits in (fixed, exact)]
        yield Figure(f"{pt_gev} GeV/c, pT resolution in float", 100 * widths[1], "%")
        widening = 100 * (widths[0] / widths[1] - 1)
        yield Figure(f"{pt_gev} GeV/c, widened by fixed point", widening, "%", at_most=2)
        yield Figure(f"{pt_gev} GeV/c, overflows", sum(fixed.overflows.values()), at_most=0)


def steep_tracks() -> Iterator[Figure]:
    hits = simulate(Toy(tracks=2000, min_lambda_rad=1.1, max_lambda_rad=1.3), seed=5)
    width = metrics.fit_figures(fit_tracks(hits, Settings()))["lambda_pull_width"]
    yield Figure("lambda pull width for 1.1 to 1.3 rad", width)


def later_stages() -> Iterator[Figure]:
    for stage, option in (
        (Stage.CAUCHY, {"gate": 12}),
        (Stage.ENERGY_LOSS, {"curvature_wander": 0.05}),
    ):
        hits = simulate(Toy(stage), seed=3)
        plain = settings_for(hits, gate=0)
        for name, settings in (("plain", plain), (str(option), replace(plain, **option))):
            fits = fit_tracks(hits, settings)
            figures = metrics.fit_figures(fits)
            width = figures["pt_core_resolution"]
            yield Figure(f"{stage}, {name}: RMS pT error", 100 * figures["pt_resolution"], "%")
            yield Figure(f"{stage}, {name}: 68% of pT errors are under", 100 * width, "%")
            yield Figure(f"{stage}, {name}: fitted", 100 * fits.fitted.mean(), "%")


def speed() -> Iterator[Figure]:
    hits = simulate(Toy(tracks=2000), seed=4)
    few = hits.head(20)
    ours = fit_tracks(few, Settings(), at_last_hit=True).states
    apart = np.abs(filterpy_curvatures(few, Settings()) - ours.helix.curvature_per_cm)
    yield Figure(
        "filterpy's curvature less ours", np.median(apart / ours.sigmas[:, 2]), "sigma", at_most=0.1
    )

    own_rate = len(hits.position_cm) / processor_seconds(lambda: fit_tracks(hits, Settings()), 5)
    peer_rate = len(few.position_cm) / processor_seconds(
        lambda: filterpy_curvatures(few, Settings()), 5
    )
    yield Figure("fit_tracks in fixed point", own_rate / 1e6, "million hits/s")
    yield Figure("filterpy's EKF", peer_rate / 1e3, "thousand hits/s")
    yield Figure("speed over filterpy's EKF", own_rate / peer_rate, "times", at_least=100)


def cost() -> Iterator[Figure]:
    """Area is left to `bittrue synth`, which takes minutes."""
    model = track_model()
    for multipliers in (1, 4, 8, None):
        rtl = emit_rtl(model.design, multipliers)
        yield Figure(f"RTL with {rtl.multipliers} multipliers", rtl.cycles_per_step, "cycles a hit")
    with McuExecutor(model.design) as mcu:
        model.scenario(0, 200).run_on(mcu)
        figures = mcu.figures()
    yield Figure(
        "emulated Cortex-M4, mean", figures.instructions_mean / 1e3, "thousand instructions a hit"
    )
    yield Figure("emulated Cortex-M4, the kernel's flash", figures.kernel_flash_bytes / 1e3, "kB")


def filterpy_curvatures(hits: Hits, settings: Settings) -> np.ndarray:
    """The path filter on filterpy, with its model in scalars, which is Python's fastest way."""
    rows = np.eye(2, 5)
    variance_yz, variance_x = settings.sigma_yz_cm**2, settings.sigma_x_cm**2
    unknown = [limits.CURVATURE_VARIANCE, limits.PHI_VARIANCE, limits.TAN_LAMBDA_VARIANCE]
    curvatures = []
    for track in np.split(hits.position_cm, hits.firsts[1:]):
        (x, y, z), *rest = track.tolist()
        while math.hypot(rest[0][1] - y, rest[0][2] - z) < settings.seed_cm:
            rest.pop(0)
        dx, dy, dz = rest[0] - track[0]
        curvature, phi, slope = 0.0, math.atan2(dy, dz), dx / math.hypot(dy, dz)
        peer = ExtendedKalmanFilter(5, 2)
        peer.P = np.diag([variance_yz, variance_x + slope**2 * variance_yz, *unknown])
        peer.Q = np.zeros((5, 5))
        for hit_x, hit_y, hit_z in rest:
            miss, path, peer.F = _to_the_hit(hit_y - y, hit_z - z, curvature, phi, slope)
            peer.predict()
            peer.x = np.array([-miss, x + slope * path, curvature, phi + curvature * path, slope])
            peer.R[0, 0], peer.R[1, 1] = variance_yz, variance_x + slope**2 * variance_yz
            peer.update(np.array([0, hit_x]), lambda _: rows, lambda state: state[:2])
            offset, x, curvature, phi, slope = peer.x.tolist()
            y, z = hit_y + offset * math.cos(phi), hit_z - offset * math.sin(phi)
        curvatures.append(curvature)
    return np.array(curvatures)


def _to_the_hit(
    dy: float, dz: float, curvature: float, phi: float, slope: float
) -> tuple[float, float, np.ndarray]:
    along, across = dy * math.sin(phi) + dz * math.cos(phi), dy * math.cos(phi) - dz * math.sin(phi)
    lever, sine, cosine = (dy * dy + dz * dz) / 2, curvature * along, 1 - curvature * across
    ratio, turn = math.hypot(sine, cosine), math.atan2(sine, cosine)
    miss = 2 * (across - curvature * lever) / (1 + ratio)
    path = turn / curvature if curvature else along
    per_curvature, per_phi = miss * along - turn * lever / 3, miss - curvature * lever
    jacobian = [
        [cosine / ratio, 0, lever, along, 0],
        [-slope * sine, 1, slope * per_curvature, slope * per_phi, path],
        [0, 0, 1, 0, 0],
        [-curvature * sine, 0, along, cosine / ratio**2, 0],
        [0, 0, 0, 0, 1],
    ]
    return miss, path, np.array(jacobian)
