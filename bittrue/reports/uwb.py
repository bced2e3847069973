"""Reports on a UWB tag: its track from a log or from the bench, and the use of the air."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from bittrue.reports import Page, Plot
from firmware_model.uwb import Anchors, Session, Track
from firmware_model.uwb.records import Flags, Floats, Positions
from hil.recording import Recording

_MOST_ANCHORS_PLOTTED = 8
_GAP_S = 2.0


def write_report(
    path: Path,
    name: str,
    session: Session,
    track: Track,
    figures: Mapping[str, str],
    doubts: Sequence[str],
) -> None:
    verdict = f"{figures['Positions']}, with a usual uncertainty of {figures['Usual uncertainty']}"
    if rmse := figures.get("Horizontal RMSE"):
        verdict = f"The track is {rmse} RMS from the truth"
    sensors = "ranges and an IMU" if session.imu else "ranges"
    page = Page("UWB track", verdict=verdict, subtitle=f"{name}: {sensors}")
    page.figures({label: text for label, text in figures.items() if label != "Skipped"})
    if "Skipped" in figures:
        page.note(f"Skipped {figures['Skipped']}.")
    for doubt in doubts:
        page.note(f"Warning: {doubt}.")
    true_m = None
    if truth := session.truth:
        true_m = np.where(truth.covers(track.time_s)[:, None], truth.at(track.time_s), np.nan)
    flagged = np.array(track.blocked_names(session)) != ""
    spread_m = np.hypot(*track.sigma_m[:, :2].T)
    _add_track(page, session.anchors, Positions(track.time_s, track.position_m), true_m, flagged)

    start_s = track.time_s[0]
    time_s = track.time_s - start_s
    plots = [
        _errors(time_s, track.position_m, true_m, spread_m),
        Plot("Speed", "Time (s)", "m/s").line(time_s, np.hypot(*track.velocity_m_s.T)),
        Plot("Height", "Time (s)", "z (m)").line(time_s, track.position_m[:, 2], "Track"),
    ]
    if true_m is not None and true_m[:, 2].any():
        plots[2].line(time_s, true_m[:, 2], "Truth", colour="grey")
    shown = [True, np.isfinite(track.velocity_m_s).any(), np.ptp(track.position_m[:, 2]) > 0.01]
    page.stack(*(plot for plot, wanted in zip(plots, shown, strict=True) if wanted))
    _add_anchors(page, session, track, start_s)
    page.write(path)


def add_live_sections(page: Page, recording: Recording) -> None:
    """For the bench's procedures."""
    columns = recording.columns()
    if "x_m" not in columns:
        return
    sites = recording.last_event("results").get("results", {}).get("anchors", {})
    anchors = Anchors(tuple(sites), np.array(list(sites.values()), float).reshape(-1, 3))
    time_s, position_m = columns["time_s"], np.c_[columns["x_m"], columns["y_m"]]
    true_m = np.c_[columns["true_x_m"], columns["true_y_m"]] if "true_x_m" in columns else None
    flagged = np.array([bool(row.get("blocked")) for row in recording.samples()])
    _add_track(page, anchors, Positions(time_s, position_m), true_m, flagged)
    page.plot(_errors(time_s, position_m, true_m, columns["sigma_m"]))


def write_airtime_report(path: Path, rows: Sequence[Mapping[str, float]], load: str) -> None:
    last = rows[-1]
    verdict = (
        f"Among {last['tags']} tags each gets {last['pure_fixes_hz']:.1f} fixes a second, "
        f"or {last['slotted_fixes_hz']:.1f} with slots"
    )
    page = Page("Tags on one channel", verdict=verdict, subtitle=f"Simulated ALOHA: {load}")
    plots = []
    for kind, title in (("ranges", "Ranges that get through"), ("fixes", "Rounds with three")):
        plots.append(Plot(title, "Tags", "Per tag and second"))
        for name in ("pure", "slotted"):
            rates_hz = [row[f"{name}_{kind}_hz"] for row in rows]
            plots[-1].line([row["tags"] for row in rows], rates_hz, name.title(), markers=True)
    page.plot(*plots)
    page.write(path)


def _add_track(
    page: Page, anchors: Anchors, track: Positions, true_m: Floats | None, flagged: Flags
) -> None:
    page.section("Floor plan")
    plan = Plot("Track and anchors", "x (m)", "y (m)", equal_axes=True)
    gaps = np.flatnonzero(np.diff(track.time_s) > _GAP_S) + 1
    if true_m is not None:
        plan.line(true_m[:, 0], true_m[:, 1], "Truth", colour="grey")
    x_m, y_m = np.insert(track.position_m[:, :2], gaps, np.nan, axis=0).T
    plan.line(x_m, y_m, "Track", colour="blue")
    if flagged.any():
        x_m, y_m = track.position_m[flagged, :2].T
        plan.points(x_m, y_m, "An anchor was blocked", colour="red", size_px=4)
    x_m, y_m = anchors.position_m[:, :2].T
    page.plot(plan.points(x_m, y_m, "Anchors", colour="ink", labels=_labels(anchors)))


def _labels(anchors: Anchors) -> list[str]:
    """Anchors on one mast share a label, as theirs would overlap."""
    places_m = anchors.position_m[:, :2]
    near_m = 0.02 * np.ptp(places_m, axis=0).max() if len(places_m) else 0
    names: list[list[str]] = [[] for _ in anchors.names]
    for name, place_m in zip(anchors.names, places_m, strict=True):
        names[np.argmax(np.hypot(*(places_m - place_m).T) <= near_m)].append(name)
    return [", ".join(each) for each in names]


def _errors(time_s: Floats, position_m: Floats, true_m: Floats | None, spread_m: Floats) -> Plot:
    top_m = float(np.nanpercentile(2 * spread_m, 98))
    title = "Horizontal uncertainty"
    if true_m is not None:
        errors_m = np.hypot(*(position_m[:, :2] - true_m[:, :2]).T)
        top_m, title = float(np.nanmax([top_m, *errors_m])), "Horizontal error"
    plot = Plot(title, "Time (s)", "m", y_range=(0, 1.15 * top_m))
    plot.line(time_s, 2 * spread_m, "Twice the uncertainty", colour="orange")
    return plot if true_m is None else plot.line(time_s, errors_m, "Error", colour="blue")


def _add_anchors(page: Page, session: Session, track: Track, start_s: float) -> None:
    anchors, ranges = session.anchors, session.ranges
    tag_m = Positions(track.time_s, track.position_m).at(ranges.time_s)
    excess_m = ranges.range_m - np.linalg.norm(tag_m - anchors.position_m[ranges.anchor], axis=1)
    page.section("Anchors", "The excess is a range less the distance from the track to its anchor.")
    rows, plot = [], Plot("Excess of each range", "Time (s)", "m")
    heard = np.unique(ranges.anchor)
    for index in heard:
        own, name = ranges.anchor == index, anchors.names[index]
        low, middle, high = np.percentile(excess_m[own], [16, 50, 84])
        blocked = 100 * track.blocked[own].mean()
        rows.append(
            (name, own.sum(), round(blocked, 1), middle.round(3), round((high - low) / 2, 3))
        )
        clear, few = own & ~track.blocked, len(heard) <= _MOST_ANCHORS_PLOTTED
        if few:
            plot.points(ranges.time_s[clear] - start_s, excess_m[clear], name)
    if not few:
        plot.points(ranges.time_s[~track.blocked] - start_s, excess_m[~track.blocked], "Clear")
    if track.blocked.any():
        time_s = ranges.time_s[track.blocked] - start_s
        plot.points(time_s, excess_m[track.blocked], "Blocked", colour="ink", size_px=5)
    plot.y_range = (max(excess_m.min(), -2) - 0.1, min(excess_m.max(), 3) + 0.1)
    page.plot(plot)
    header = ("Anchor", "Ranges", "Blocked (%)", "Median excess (m)", "Spread (m)")
    page.table(header, rows, flagged=[at for at, row in enumerate(rows) if row[2] > 50])
