"""The report of a calibration, after figures 6 and 8 of Glira, Weidinger and Weichselbaum."""

import numpy as np

from bittrue.calibrating import summary
from bittrue.calibrating.running import Outcome
from bittrue.reports import Page, Plot
from firmware_model.calibration import Calibration, Pose
from firmware_model.calibration.pose import PARAMETERS, Array
from firmware_model.calibration.registration.voxels import sampled
from firmware_model.calibration.sequence import SiteView

_POINTS_DRAWN = 2500


def calibration_page(outcome: Outcome) -> Page:
    verdict = summary.verdict(outcome)
    page = Page(
        "Extrinsic calibration",
        verdict=verdict if outcome.passed else f"Not calibrated: {verdict}",
        passed=outcome.passed,
        subtitle=f"From {outcome.source.description}, summed on {outcome.on}",
    )
    for name, calibration in outcome.rig.calibrations.items():
        page.section(f"{name} to {outcome.rig.reference}")
        if mounting := calibration.mounting:
            page.figures(
                {
                    "Used": summary.sites_used(calibration),
                    "Largest angle sigma": f"{mounting.sigma[:3].max():.2g}°".replace("inf", "∞"),
                    "Largest shift sigma": f"{mounting.sigma[3:].max():.2g} m".replace("inf", "∞"),
                }
            )
            free = [PARAMETERS.index(each) for each in mounting.free]
            table = summary.parameter_table(mounting, outcome.source.truth.get(name))
            page.table(*table, flagged=free)
            if forms := summary.forms(outcome, name):
                page.code(forms)
            if view := calibration.latest_view:
                poses = {"Before": calibration.prior.pose, "After": mounting.pose}
                _add_clouds(page, view, poses, (outcome.rig.reference, name))
        _add_sites(page, calibration)
    return page


def _add_clouds(page: Page, view: SiteView, poses: dict[str, Pose], names: tuple[str, str]) -> None:
    page.text(f"The overlap at the last site used ({view.label}), in the reference's frame.")
    reference_m = sampled(view.reference_m, _POINTS_DRAWN)
    moved_m = {
        when: pose.apply(sampled(view.moving_m, _POINTS_DRAWN)) for when, pose in poses.items()
    }
    spans = _spans(moved_m["After"])
    wider = int(np.ptp(spans[1]) > np.ptp(spans[0]))
    for seen, (across, up) in (("from above", (0, 1)), ("from the side", (wider, 2))):
        page.plot(
            *(
                Plot(
                    f"{when}, {seen}",
                    f"{'xyz'[across]} (m)",
                    f"{'xyz'[up]} (m)",
                    equal_axes=up == 1,
                    x_range=spans[across],
                    y_range=spans[up],
                )
                .points(reference_m[:, across], reference_m[:, up], names[0], colour="grey")
                .points(points_m[:, across], points_m[:, up], names[1], colour="blue", size_px=2.5)
                for when, points_m in moved_m.items()
            )
        )
    residuals_m = view.residuals_m
    title = f"Residuals: mean {residuals_m.mean():.2g} m, robust sigma {view.sigma_m:.2g} m"
    shown_m = residuals_m[np.abs(residuals_m) <= np.percentile(np.abs(residuals_m), 99)]
    page.plot(Plot(title, "point-to-plane distance (m)", "correspondences").histogram(shown_m))


def _spans(points_m: Array) -> list[tuple[float, float]]:
    low, high = np.percentile(points_m, [1, 99], axis=0)
    margins = (high - low) / 10 + np.max(high - low) / 100
    return list(zip((low - margins).tolist(), (high + margins).tolist(), strict=True))


def _add_sites(page: Page, calibration: Calibration) -> None:
    sites = calibration.sites
    used = {number: site for number, site in enumerate(sites, 1) if not site.rejection}
    if len(used) > 1:
        numbers, sigmas = list(used), np.array([site.sigma for site in used.values()])
        means_m = np.array([site.residual_mean_m for site in used.values()])
        spreads_m = np.array([site.residual_sigma_m for site in used.values()])
        counts = [site.correspondences for site in used.values()]
        page.plot(
            Plot("Correspondences", "site", "count").bars(numbers, counts),
            Plot("Residuals, with one sigma", "site", "distance (m)")
            .band(numbers, means_m - spreads_m, means_m + spreads_m, "mean")
            .line(numbers, means_m, "mean", markers=True),
        )
        plots = [
            Plot("Precision of the angles", "site", "sigma (°)", log_y=True),
            Plot("Precision of the translation", "site", "sigma (m)", log_y=True),
        ]
        drawn = np.where((sigmas > 0) & np.isfinite(sigmas), sigmas, np.nan)
        kept = {index // 3 for index in range(6) if not np.isnan(drawn[:, index]).all()}
        for index, name in enumerate(PARAMETERS):
            if not np.isnan(drawn[:, index]).all():
                plots[index // 3].line(numbers, drawn[:, index], name, markers=True)
        if goal := calibration.settings.precision:
            plots[0].level(goal.degrees, "goal")
            plots[1].level(goal.metres, "goal")
        page.plot(*(plots[index] for index in sorted(kept)))
    page.table(
        ["", "Site", "Correspondences", "Iterations", "Residual sigma (m)", "Verdict"],
        [
            [
                number,
                site.label,
                site.correspondences or None,
                site.iterations or None,
                site.residual_sigma_m,
                f"rejected: {site.rejection}" if site.rejection else "used",
            ]
            for number, site in enumerate(sites, 1)
        ],
        flagged=[index for index, site in enumerate(sites) if site.rejection],
    )
