"""`bittrue track`: helix fits of charged tracks, and a toy Monte Carlo to try them on."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from bittrue.console import finish
from bittrue.options import JsonFlag, On, OnOption, ReportOption, SeedOption
from bittrue.overwriting import check_kept

if TYPE_CHECKING:
    from firmware_model.track import Fits, Settings

app = typer.Typer(help="Fit charged tracks in a magnetic field.", no_args_is_help=True)

Field = Annotated[
    float, typer.Option("--field-tesla", help="The field along x. Negative if it points to -x.")
]


@app.command()
def simulate(
    out: Annotated[Path, typer.Option(metavar="HITS.csv", help="The hits, with their truth.")],
    stage: Annotated[
        Literal["fixed-step", "random-step", "gaussian", "cauchy", "energy-loss"],
        typer.Option(help="The first two are not smeared. The last has Gaussian smearing."),
    ] = "gaussian",
    tracks: Annotated[int, typer.Option(help="How many tracks.")] = 1000,
    hits: Annotated[int, typer.Option(help="Hits on each track.")] = 200,
    step_cm: Annotated[float, typer.Option(help="The mean distance between hits.")] = 0.8,
    field_tesla: Field = 0.5,
    pt_gev: Annotated[
        tuple[float, float], typer.Option(metavar="LOW HIGH", help="The range of pT.")
    ] = (0.05, 5.0),
    lambda_rad: Annotated[
        tuple[float, float],
        typer.Option(metavar="LOW HIGH", help="The range of the dip angle's size."),
    ] = (0.0, 1.0),
    talk_helix: Annotated[
        bool, typer.Option("--talk-helix", help="Make every track the helix of the ND-GAr talk.")
    ] = False,
    smear_cm: Annotated[
        float, typer.Option(help="The standard deviation, or the Cauchy half width.")
    ] = 0.1,
    smear_axes: Annotated[str, typer.Option(help="Which of x, y and z to smear.")] = "xyz",
    loss_mev_per_cm: Annotated[
        float, typer.Option(help="The energy loss of a fast muon, in the energy-loss stage.")
    ] = 0.025,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Write the hits of simulated tracks."""
    from firmware_model import track
    from firmware_model.track.simulation import Stage

    toy = track.Toy(
        stage=Stage(stage),
        tracks=tracks,
        hits=hits,
        step_cm=step_cm,
        field_tesla=field_tesla,
        min_pt_gev=pt_gev[0],
        max_pt_gev=pt_gev[1],
        min_lambda_rad=lambda_rad[0],
        max_lambda_rad=lambda_rad[1],
        talk_helix=talk_helix,
        smear_cm=smear_cm,
        smear_axes=smear_axes,
        loss_mev_per_cm=loss_mev_per_cm,
    )
    simulated = track.simulate(toy, seed)
    track.write_hits(out, simulated)
    count = len(simulated.position_cm)
    result = {"tracks": tracks, "hits": count, "stage": stage, "out": out}
    finish(result, f"Wrote {count:,} hits of {tracks:,} tracks to {out}", as_json=as_json)


@app.command()
def fit(
    hits_file: Annotated[
        Path,
        typer.Argument(metavar="HITS.csv", help="track, x_cm, y_cm, z_cm, in order of flight."),
    ],
    field_tesla: Field,
    out: Annotated[Path | None, typer.Option(metavar="F.csv", help="A row for each track.")] = None,
    method: Annotated[
        Literal["path", "kinematic", "standard"],
        typer.Option(help="Move along the path, by the talk's kinematic dx, or to each hit's x."),
    ] = "path",
    start: Annotated[
        Literal["hits", "talk"], typer.Option(help="Seed from the hits, or use the talk's values.")
    ] = "hits",
    at: Annotated[
        Literal["first", "last"] | None,
        typer.Option(help="The hit to give results at. Default: first, or last with --start talk."),
    ] = None,
    sigma_yz_cm: Annotated[
        float | None,
        typer.Option(help="A hit's error in y and z. Default: from the hits, or the talk's 4."),
    ] = None,
    sigma_x_cm: Annotated[
        float | None, typer.Option(help="A hit's error in x. Default: from the hits.")
    ] = None,
    weights_cm: Annotated[
        tuple[float, float], typer.Option(metavar="X YZ", help="The kinematic method's sigmas.")
    ] = (0.5, 4.0),
    gate: Annotated[
        float | None,
        typer.Option(
            help="A hit's largest chi-square, or 0 for any. Default: 12 if there are outliers."
        ),
    ] = None,
    curvature_wander: Annotated[
        float, typer.Option(help="Allow for energy loss: the relative change of pT in a metre.")
    ] = 0.0,
    on: OnOption = On.FIXED,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit a helix to each track. The exit status is 1 if none could be fitted."""
    from bittrue.targets import target_for
    from firmware_model import track
    from firmware_model.track.noise import settings_for
    from firmware_model.track.settings import require_field

    require_field(field_tesla)
    check_kept(hits_file, "the file of hits", (out, report))
    hits = track.read_hits(hits_file)
    settings = settings_for(
        hits,
        method=method,
        start=start,
        sigma_yz_cm=sigma_yz_cm,
        sigma_x_cm=sigma_x_cm,
        weight_x_cm=weights_cm[0],
        weight_yz_cm=weights_cm[1],
        gate=gate,
        curvature_wander=curvature_wander,
    )
    at_last_hit = at == "last" if at else start == "talk"
    fits = track.fit_tracks(hits, settings, target_for(on), at_last_hit=at_last_hit)
    if out:
        track.write_fits(out, fits, field_tesla)
    if report:
        from bittrue.reports.track import TrackRun, track_page

        run = TrackRun(hits_file.name, hits, settings, field_tesla, at_last_hit, on, fits)
        track_page(run).write(report)
    result, text = _outcome(fits, settings, field_tesla)
    finish(result | {"on": on, "out": out}, text, as_json=as_json, passed=bool(fits.fitted.any()))


def _outcome(
    fits: "Fits", settings: "Settings", field_tesla: float
) -> tuple[dict[str, object], str]:
    from firmware_model.track.metrics import fit_figures

    reasons, figures = Counter(filter(None, fits.reasons)), fit_figures(fits)
    fitted = int(fits.fitted.sum())
    lines = [f"Fitted {fitted:,} of {len(fits.labels):,} tracks"]
    lines += [f"  {count:,} not fitted: {reason}" for reason, count in reasons.most_common()]
    if fitted == 1:
        helix = fits.states.helix[fits.fitted][0]
        lines.append(
            f"pT {helix.pt_gev(field_tesla):.4g} GeV/c, p {helix.p_gev(field_tesla):.4g} GeV/c, "
            f"charge {helix.charge(field_tesla):+.0f}"
        )
    if fitted:
        lines.append(f"Chi-square per degree of freedom: {figures['chi_square_per_degree']:.2f}")
    if figures.get("chi_square_per_degree", 0) > 2:
        lines.append("  That is high: check the hits' errors, or try --gate or --curvature-wander")
    if "pt_resolution" in figures:
        lines.append(f"RMS pT error against the simulated truth: {figures['pt_resolution']:.2%}")
    if fits.overflows:
        lines.append(f"Overflows, which may spoil some tracks: {', '.join(fits.overflows)}")
    result = {
        "tracks": len(fits.labels),
        "fitted": fitted,
        "not_fitted": reasons,
        "sigma_yz_cm": settings.sigma_yz_cm,
        "sigma_x_cm": settings.sigma_x_cm,
        "gate": settings.gate,
        "overflows": sum(fits.overflows.values()),
    }
    return result | figures, "\n".join(lines)
