"""`bittrue uwb locate`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bittrue.console import finish, labelled_lines
from bittrue.options import JsonFlag, On, OnOption, ParameterOption, ReportOption
from bittrue.overwriting import check_kept
from bittrue_support import CheckError, InputError
from bittrue_support.progress import announce

if TYPE_CHECKING:
    from firmware_model.uwb import Session, Track


class Method(StrEnum):
    UKF = "ukf"
    KF = "kf"
    FIX = "fix"


class Choice(StrEnum):
    ALL = "all"
    GDOP = "gdop"
    DOP = "dop"


def _file(help_text: str) -> Any:
    return typer.Option(metavar="F", help=help_text)


def locate(
    ranges: Annotated[
        Path,
        typer.Argument(
            metavar="RANGES", help="A table of time_s,anchor,range_m, or a captured terminal log."
        ),
    ],
    anchors: Annotated[Path | None, _file("anchor,x_m,y_m,z_m. A DWM1001's log has them.")] = None,
    imu: Annotated[Path | None, _file("time_s,ax,ay,az,gx,gy,gz in m/s² and rad/s.")] = None,
    height: Annotated[
        float | None, typer.Option(metavar="M", help="The tag's z, if it is known and steady.")
    ] = None,
    truth: Annotated[Path | None, _file("time_s,x_m,y_m to score against.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="F.csv", help="Where to write.")] = None,
    method: Annotated[
        Method, typer.Option("--filter", help="kf and fix (each round alone) are baselines.")
    ] = Method.UKF,
    choose: Annotated[
        Choice,
        typer.Option(help="For kf and fix: use only the best three anchors by this measure."),
    ] = Choice.ALL,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Rounds a second in a terminal log.")
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="ANCHOR", help="Leave an anchor out.")
    ] = None,
    parameters: ParameterOption = None,
    on: OnOption = On.FIXED,
    report: ReportOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Track a tag from its ranges, and its IMU if there is one."""
    from bittrue.settings import checked_options, parse_assignments
    from bittrue.targets import target_for
    from firmware_model.uwb import Settings, locating, read_session

    for read in (ranges, anchors, imu, truth):
        check_kept(read, "an input", (out, report))
    if method is Method.UKF and choose is not Choice.ALL:
        raise InputError("the UKF weighs every anchor; --choose goes with --filter kf or fix")
    if method is not Method.UKF and imu:
        raise InputError(f"--filter {method} does not use an IMU; leave out one of the two")
    if rate is not None and not 0.01 <= rate <= 1000:
        raise InputError(f"--rate is from 0.01 to 1000 rounds a second, not {rate:g}")
    given: dict[str, Any] = parse_assignments("--param", parameters)
    given |= {} if height is None else {"height_m": height}
    given |= checked_options("the tracker", Settings, given)
    settings, target = Settings(**given), target_for(on)
    session, skipped = read_session(ranges, anchors, imu, truth, rate_hz=rate, ignore=ignore or ())

    if method is Method.UKF:
        track = locating.locate(session, settings, target)
    else:
        track = locating.locate_by_fixes(session, settings, target, choose.value)
        if method is Method.KF:
            track = locating.smoothed_by_kf(track, settings.kf_noise_m2_s3, target)
    if not len(track.time_s):
        raise CheckError(
            f"{ranges}: no three ranges within about a second of each other fit one position; "
            "check the anchors' positions, the units of range and time, and --height"
        )

    doubts = list(locating.doubts(session, track, settings)) if method is Method.UKF else []
    for doubt in doubts:
        announce(f"warning: {doubt}")
    errors = locating.score(track, session.truth) if session.truth else {}
    counts = {name: skipped[name] for name in _SKIPPED}
    figures = _figures(session, track, errors, counts)
    if out:
        _write(out, session, track)
    if report:
        from bittrue.reports.uwb import write_report

        write_report(report, ranges.name, session, track, figures, doubts)
    result = {
        "filter": method,
        "positions": len(track.time_s),
        "ranges": len(session.ranges.time_s),
        "ranges_used": track.counts["used"],
        "ranges_blocked": track.blocked.sum(),
        "imu_samples": len(session.imu.time_s) if session.imu else 0,
        "restarts": max(track.counts["starts"] - 1, 0),
        "overflows": track.counts["overflows"],
        "anchors": dict(zip(session.anchors.names, session.anchors.position_m, strict=True)),
        "skipped": counts,
        "warnings": doubts,
        **errors,
        "out": out,
    }
    finish(result, labelled_lines(figures, written=(out, report)), as_json=as_json)


_SKIPPED = {
    "prompts": "prompts",
    "garbled": "garbled lines",
    "nan_positions": "nan positions",
    "other": "other lines",
    "missing_ranges": "missing ranges",
}


def _figures(
    session: "Session", track: "Track", errors: dict[str, float], skipped: dict[str, int]
) -> dict[str, str]:
    import numpy as np

    count = len(session.ranges.time_s)
    figures = {
        "Positions": f"{len(track.time_s):,} in {np.ptp(track.time_s):,.1f} s",
        "Ranges used": f"{track.counts['used']:,} of {count:,}",
        "Blocked": f"{track.blocked.mean():.1%}",
        "Usual uncertainty": f"{np.median(np.hypot(*track.sigma_m[:, :2].T)):.3f} m",
    }
    if "p95_m" in errors:
        figures["Horizontal RMSE"] = f"{errors['rmse_m']:.3f} m"
        figures["95% within"] = f"{errors['p95_m']:.3f} m"
    if track.counts["starts"] > 1:
        figures["Restarts"] = f"{track.counts['starts'] - 1:,}"
    if track.counts["overflows"]:
        figures["Overflows"] = f"{track.counts['overflows']:,}"
    if any(skipped.values()):
        parts = (f"{_SKIPPED[name]}: {times:,}" for name, times in skipped.items() if times)
        figures["Skipped"] = ", ".join(parts)
    return figures


def _write(path: Path, session: "Session", track: "Track") -> None:
    import numpy as np

    from bittrue_support.tables import write_table
    from bittrue_support.tables.writer import Cells

    columns: dict[str, Cells] = {"time_s": track.time_s}
    for pattern, values in (("{}_m", track.position_m), ("sigma_{}_m", track.sigma_m)):
        columns |= zip(map(pattern.format, "xyz"), values.T.round(5), strict=True)
    east, north = track.velocity_m_s.T
    columns["speed_m_s"] = np.hypot(east, north).round(4)
    columns["heading_deg"] = np.degrees(np.arctan2(north, east)).round(2)
    columns["blocked"] = track.blocked_names(session)
    write_table(path, columns)
