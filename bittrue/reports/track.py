"""The report of `bittrue track fit`."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from bittrue.options import On
from bittrue.reports import Page, Plot
from firmware_model.track import Fits, Hits, Settings, fit_tracks, metrics
from firmware_model.track.fitting import follow_track
from firmware_model.track.helix import Floats, Helix, wrapped
from fixed_point import FixedExecutor, FloatExecutor

_TRACKS_DRAWN = 12
_ERROR_LABELS = ("Offset", "x", "Curvature", "φ", "λ")
_FIRST_SETTLED_HIT = 20


@dataclass(frozen=True)
class TrackRun:
    file_name: str
    hits: Hits
    settings: Settings
    field_tesla: float
    at_last_hit: bool
    on: On
    fits: Fits

    def fits_in(self, arithmetic: On) -> Fits:
        """In float or in fixed point, which RTL and the MCU equal."""
        if (self.on is On.FLOAT) == (arithmetic is On.FLOAT):
            return self.fits
        target = FloatExecutor if arithmetic is On.FLOAT else FixedExecutor
        return fit_tracks(self.hits, self.settings, target, at_last_hit=self.at_last_hit)


def track_page(run: TrackRun) -> Page:
    fits, settings = run.fits, run.settings
    fitted = int(fits.fitted.sum())
    page = Page(
        "Track fit",
        verdict=f"Fitted {fitted:,} of {len(fits.labels):,} tracks",
        passed=None if fitted else False,
        subtitle=f"{run.file_name}, {run.field_tesla:g} T, {settings.method} method, on {run.on}",
    )
    figures = metrics.fit_figures(fits)
    headline: dict[str, object] = {
        "Hits used": f"{fits.states.hits_used[fits.fitted].sum() / fits.hits.sum():.1%}",
        "Hit error in y and z": f"{settings.sigma_yz_cm:g} cm",
        "Hit error in x": f"{settings.sigma_x_cm:g} cm",
        "χ² per degree of freedom": figures.get("chi_square_per_degree"),
        "Overflows": sum(fits.overflows.values()),
    }
    if "pt_resolution" in figures:
        headline["RMS pT error"] = f"{figures['pt_resolution']:.2%}"
    page.figures(headline)
    if fitted:
        _projections(page, run)
        _along_a_track(page, run)
        _pulls(page, fits)
        _resolution(page, run)
    if reasons := Counter(filter(None, fits.reasons)):
        page.section("Tracks that were not fitted")
        page.table(
            ["Reason", "Tracks", "The first"],
            [(why, count, fits.labels[fits.reasons.index(why)]) for why, count in reasons.items()],
        )
    return page


def _projections(page: Page, run: TrackRun) -> None:
    page.section("Projections", f"Hits and fitted helices, for up to {_TRACKS_DRAWN} tracks.")
    across = Plot("Across the field", "z (cm)", "y (cm)", equal_axes=True)
    along = Plot("Along the field", "x (cm)", "y (cm)")
    for index in np.flatnonzero(run.fits.fitted)[:_TRACKS_DRAWN]:
        hits_cm = run.hits.track(index).position_cm
        helix = run.fits.states.helix[index]
        path_cm = _length_cm(helix, hits_cm[::-1] if run.at_last_hit else hits_cm)
        curve_cm = helix.advanced(np.linspace(0, path_cm, 300)).position_cm
        for plot, axis in ((across, 2), (along, 0)):
            plot.points(hits_cm[:, axis], hits_cm[:, 1], "hits", size_px=4)
            plot.line(curve_cm[:, axis], curve_cm[:, 1], "fit")
    page.plot(across, along)


def _length_cm(helix: Helix, hits_cm: Floats) -> float:
    """The path from a helix's point to the last of some hits, whole turns included."""
    paths_cm, _ = helix.approach(hits_cm[:, 1], hits_cm[:, 2])
    curvature = float(helix.curvature_per_cm)
    return float(np.unwrap(paths_cm * curvature)[-1] / curvature if curvature else paths_cm[-1])


def _along_a_track(page: Page, run: TrackRun) -> None:
    index = int(np.argmax(run.fits.fitted))
    page.section(
        "The state along a track",
        f"Track {run.fits.labels[index]}, in the order in which the filter takes its hits: from "
        f"the {'first' if run.at_last_hit else 'last'}. The band is one standard deviation.",
    )
    target = FloatExecutor if run.on is On.FLOAT else FixedExecutor
    fed, states = follow_track(
        run.hits.track(index), run.settings, target, at_last_hit=run.at_last_hit
    )
    steps = np.arange(1, len(fed.position_cm) + 1)
    residuals = Plot("Estimate less hit", "hit", "cm")
    for axis, values in zip("xyz", (states.helix.position_cm - fed.position_cm).T, strict=True):
        residuals.line(steps, values, axis)

    plots = []
    rows, sigmas = states.helix.rows, states.sigmas
    rows[:, 4] = np.unwrap(rows[::-1, 4])[::-1]
    settled = slice(min(_FIRST_SETTLED_HIT, len(steps) // 2), None)
    for column, (title, unit) in enumerate([("Curvature", "1/cm"), ("φ", "rad"), ("λ", "rad")], 3):
        values, sigma = rows[:, column], sigmas[:, column - 1]
        low, high = values - sigma, values + sigma
        plot = Plot(title, "hit", unit, y_range=(low[settled].min(), high[settled].max()))
        plot.band(steps, low, high, "fit").line(steps, values, "fit")
        if fed.truth is not None:
            true = fed.truth.rows[:, column]
            plot.line(steps, values + wrapped(true - values), "truth", dashed=True)
        plots.append(plot)
    page.stack(*plots, residuals)


def _pulls(page: Page, fits: Fits) -> None:
    states = fits.states[fits.fitted]
    quality = Plot("χ²", "per degree of freedom", "tracks")
    quality.histogram(states.chi_square / states.degrees_of_freedom)
    if fits.truth is None:
        page.section("Quality", "Pulls need the true_ columns that `track simulate` writes.")
        page.plot(quality)
        return
    page.section("Pulls", "Fit less truth, over the fit's error. Those beyond 6 are drawn at 6.")
    plots = [
        Plot(label, f"mean {pulls.mean():.2f}, width {pulls.std():.2f}", "tracks").histogram(
            np.clip(pulls, -6, 6), bins=40
        )
        for label, pulls in zip(
            _ERROR_LABELS, metrics.pulls(states, fits.truth[fits.fitted]).T, strict=True
        )
    ]
    page.plot(*plots[:3])
    page.plot(*plots[3:], quality)


def _resolution(page: Page, run: TrackRun) -> None:
    page.section(
        "Resolution against momentum",
        "The relative error of pT that 68% of tracks stay under, and what the arithmetic adds.",
    )
    exact, fixed = run.fits_in(On.FLOAT), run.fits_in(On.FIXED)
    both = exact.fitted & fixed.fitted & (exact.states.helix.curvature_per_cm != 0)
    if not both.any():
        page.note("No curved track was fitted in both float and fixed point.")
        return
    floating, rounded = exact.states[both], fixed.states[both]
    series = {"fixed less float": metrics.pt_errors(rounded.helix, floating.helix)}
    truth = floating.helix if exact.truth is None else exact.truth[both]
    if exact.truth is None:
        series |= {
            f"{name}, by its covariance": states.sigmas[:, 2] / truth.curvature_per_cm
            for name, states in (("float", floating), ("fixed", rounded))
        }
    else:
        series["float"] = metrics.pt_errors(floating.helix, truth)
        series["fixed"] = metrics.pt_errors(rounded.helix, truth)

    pt_gev = truth.pt_gev(run.field_tesla)
    bins = metrics.momentum_bins(pt_gev)
    centres = [float(np.median(pt_gev[tracks])) for tracks in bins]
    widths = {
        name: [100 * metrics.core_width(values[tracks]) for tracks in bins]
        for name, values in reversed(series.items())
    }
    plot = Plot("pT resolution", "pT (GeV/c)", "%", log_x=True, log_y=True)
    for name, values in widths.items():
        plot.line(centres, values, name, dashed=name.startswith("float")).points(
            centres, values, name
        )
    page.plot(plot)
    header = ["pT (GeV/c)", "Tracks", *(f"{name} (%)" for name in widths)]
    page.table(header, zip(centres, map(len, bins), *widths.values(), strict=True))
