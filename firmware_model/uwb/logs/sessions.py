"""A session from its files: ranges in a table or a terminal capture, anchors, IMU and truth."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bittrue_support import InputError
from bittrue_support.errors import listing, suggestion
from bittrue_support.files import file_and_part, shown
from bittrue_support.progress import announce
from bittrue_support.tables import Column, TableFile, read_table
from bittrue_support.tables.header import NoHeaderError
from firmware_model.uwb.fix.constants import LONGEST_RANGE_M
from firmware_model.uwb.fix.rounds import FEWEST_RANGES
from firmware_model.uwb.logs import tables
from firmware_model.uwb.logs.terminal import Capture, is_capture, read_capture
from firmware_model.uwb.records import Anchors, Floats, Ranges, Session, anchor_key

_RANGE = Column("range_m", ("distance", "dist"), unit="m", gaps=True)
_TAG = Column("tag", ("tag_id",), kind="text", required=False, gaps=True)
_WIDE_PREFIXES = ("", "distance_", "dist_", "anchor_", "r", "d")
_TIMES_TO_BELIEVE = 5
"""An anchor that is reported at a second place this often was moved. Else the line is garbled."""


class _Heard(NamedTuple):
    time_s: Floats
    names: Sequence[str]
    range_m: Floats
    lines: Sequence[int]


def read_session(
    ranges: Path,
    anchors: Path | None = None,
    imu: Path | None = None,
    truth: Path | None = None,
    *,
    rate_hz: float | None = None,
    ignore: Collection[str] = (),
) -> tuple[Session, Counter[str]]:
    """The session, and counts of what was skipped. `ignore` names anchors to leave out."""
    site = tables.read_anchors(anchors) if anchors else None
    skipped: Counter[str] = Counter()
    if is_capture(file_and_part(ranges)[0]):
        capture = read_capture(ranges, rate_hz)
        skipped = capture.skipped
        site, heard = _from_capture(capture, site)
    else:
        heard = _from_table(ranges, site)
    if site is None:
        cause = "does not say where the anchors are; give --anchors with anchor,x_m,y_m,z_m"
        raise InputError.at(ranges, None, cause)
    session = Session(site, _checked(ranges, site, heard, ignore, skipped))

    if imu:
        samples = tables.read_imu(imu)
        _check_overlap(imu, samples.time_s, session.ranges.time_s)
        session = replace(session, imu=samples.only(samples.time_s <= session.ranges.time_s[-1]))
    if truth:
        positions = tables.read_truth(truth)
        _check_overlap(truth, positions.time_s, session.ranges.time_s)
        session = replace(session, truth=positions)
    return session, skipped


def _from_table(path: Path, site: Anchors | None) -> _Heard:
    try:
        table = read_table(path, [tables.TIME, tables.ANCHOR, _RANGE, _TAG])
    except NoHeaderError:
        if site and (heard := _from_wide_table(path, site)):
            return heard
        raise
    if "tag" in table:
        tags = np.array(table.text("tag"))
        cause = "this is a second tag, and a track is of one; give each tag its own file"
        table.require((tags == tags[np.argmax(tags != "")]) | (tags == ""), cause)
    order, texts = tables.in_order(table), table.text("anchor")
    names = [texts[row] for row in order]
    return _Heard(
        table["time_s"][order], names, table["range_m"][order], table.lines[order].tolist()
    )


def _from_wide_table(path: Path, site: Anchors) -> _Heard | None:
    """A row for each round and a column for each anchor, if that is what the file has."""
    columns = {
        name: Column(
            f"range_{name}_m",
            tuple(prefix + name for prefix in _WIDE_PREFIXES),
            unit="m",
            required=False,
            gaps=True,
        )
        for name in site.names
    }
    file, wanted = TableFile(path), [tables.TIME, *columns.values()]
    try:
        header = file.header(wanted)
    except NoHeaderError:
        return None
    names = [name for name, column in columns.items() if column.name in header.positions]
    if len(names) < FEWEST_RANGES:
        return None
    if unheard := [name for name in columns if name not in names]:
        announce(f"{path}: has no column for anchor {listing(unheard)}")
    table = file.read(header, wanted)
    order = tables.in_order(table)
    range_m = table.stacked(*(columns[name].name for name in names))[order].ravel()
    rows = order.repeat(len(names))
    return _Heard(table["time_s"][rows], names * len(order), range_m, table.lines[rows].tolist())


def _from_capture(capture: Capture, site: Anchors | None) -> tuple[Anchors | None, _Heard]:
    """Without a site, the log's own anchors make one."""
    sightings = Counter(
        (one.anchor, one.position_m) for report in capture.rounds for one in report.ranges
    )
    names, places = {}, {}
    for (name, place), times in sightings.most_common():
        if site or place is None:
            names[name, place] = name
        elif name not in places or times >= _TIMES_TO_BELIEVE:
            unique = name if name not in places else f"{name} at {place}"
            names[name, place], places[unique] = unique, place
    rows = []
    for time_s, report, line in zip(capture.time_s, capture.rounds, capture.lines, strict=True):
        found = [(names.get((one.anchor, one.position_m)), one) for one in report.ranges]
        if any(name is None for name, _ in found):
            capture.skipped["garbled"] += 1
            continue
        rows += [
            (time_s, str(name), np.nan if one.range_m is None else one.range_m, line)
            for name, one in found
        ]
    if places:
        site = Anchors(tuple(sorted(places)), np.array([places[name] for name in sorted(places)]))
    times_s, heard_names, ranges_m, lines = zip(*rows, strict=True) if rows else ((),) * 4
    return site, _Heard(np.array(times_s), heard_names, np.array(ranges_m), lines)


def _checked(
    path: Path,
    site: Anchors,
    heard: _Heard,
    ignore: Collection[str],
    skipped: Counter[str],
) -> Ranges:
    time_s, names, range_m, lines = heard
    index_of = {anchor_key(name): index for index, name in enumerate(site.names)}
    keys = {name: anchor_key(name) for name in dict.fromkeys(names)}
    for name in ignore:
        if anchor_key(name) not in {*keys.values(), *index_of}:
            raise InputError(f"--ignore {name}: there is no such anchor; {suggestion(name, keys)}")
        index_of[anchor_key(name)] = -1
    for name, key in keys.items():
        if key not in index_of:
            cause = f"anchor {shown(name)} is not among {listing(site.names)}"
            raise InputError.at(path, lines[names.index(name)], f"{cause}; list it or --ignore it")
    anchor = np.array([index_of[keys[name]] for name in names], np.intp)
    measured = (anchor >= 0) & (range_m > 0)
    if measured.any() and (usual_m := np.median(range_m[measured])) >= LONGEST_RANGE_M:
        cause = f"the usual range is {usual_m:,.0f} m, and the longest is {LONGEST_RANGE_M} m"
        raise InputError.at(path, None, f'{cause}; for millimetres, head the column "range_mm"')
    usable = measured & (range_m < LONGEST_RANGE_M)
    skipped.update(+Counter(missing_ranges=int(np.sum((anchor >= 0) & ~usable))))
    places = len(np.unique(site.position_m[np.unique(anchor[usable])], axis=0))
    if places < FEWEST_RANGES:
        cause = f"a position takes ranges to anchors in {FEWEST_RANGES} places, and it has {places}"
        raise InputError.at(path, None, cause)
    _warn_of_ambiguity(site.position_m[np.unique(anchor[usable])])
    return Ranges(time_s, anchor, range_m).only(usable)


def _warn_of_ambiguity(anchors_m: Floats) -> None:
    length, width = np.linalg.svd(anchors_m[:, :2] - anchors_m[:, :2].mean(axis=0))[1]
    if width < 0.01 * length:
        announce("warning: the anchors stand in a line, so ranges cannot tell its two sides apart")


def _check_overlap(path: Path, own_s: Floats, ranges_s: Floats) -> None:
    if own_s[0] > ranges_s[-1] or own_s[-1] < ranges_s[0]:
        spans = [f"{times[0]:.1f} to {times[-1]:.1f} s" for times in (own_s, ranges_s)]
        cause = f"runs from {spans[0]} and the ranges from {spans[1]}; they must share a clock"
        raise InputError.at(path, None, cause)
