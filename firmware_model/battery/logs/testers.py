"""The makes of tester: how to recognise each one's exports, and what they leave unsaid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bittrue_support.tables.columns import key_of, readings


@dataclass(frozen=True)
class Tester:
    name: str
    marks: tuple[str, ...] = ()
    """Sets of headings, joined by "+". Any one set identifies the make."""
    positive: str | None = "charge"
    may_be_unsigned: bool = False
    units: Mapping[str, str] = field(default_factory=dict)
    """Those that the make always uses where a heading states none."""
    headings: Mapping[str, str] | None = field(default_factory=dict)
    """Where they differ from the usual ones."""


_SI = {"current": "A", "voltage": "V", "ah": "Ah", "charge_ah": "Ah", "discharge_ah": "Ah"}
_SI_AND_SECONDS = {**_SI, "time": "s", "step_time": "s"}

PLAIN = Tester(
    "bittrue",
    positive="discharge",
    headings=None,
)
UNKNOWN = Tester("unknown", positive=None, may_be_unsigned=True, headings=None)
ZKETECH = Tester("ZKETECH", positive=None, may_be_unsigned=True)
NOVONIX = Tester("Novonix", ("run time + potential",))
NEWARE = Tester(
    "Neware",
    (
        "datapoint + total time",
        "datapoint + cumulative time",
        "datapoint + step type",
        "datapoint + time + date",
        "record id",
        "record index",
        "record number + relative time",
        "数据序号",
    ),
    may_be_unsigned=True,
    headings={
        "time": "total time; cumulative time; test time; 总时间",
        "step_time": "time; relative time; step time; 时间",
    },
)

_TESTERS = (
    Tester(
        "Maccor",
        ("rec + cyc", "rec + cycle c", "rec + cycle", "dpt time"),
        may_be_unsigned=True,
        units=_SI,
    ),
    Tester("Arbin", ("test time + data point", "test time + is fc data"), units=_SI_AND_SECONDS),
    NEWARE,
    Tester("BioLogic", ("ecell + time", "ewe + time"), headings={"mode": ""}),
    Tester("Basytec", ("dataset + command", "t-step + line", "line + command")),
    Tester("Digatron", ("prog time", "program duration", "ahaccu"), units=_SI),
    Tester("Bitrode", ("exclude + mode", "loop counter 1", "amp-hours + watt-hours"), units=_SI),
    NOVONIX,
    Tester("NASA data set", ("voltage measured + current measured",), units=_SI_AND_SECONDS),
    Tester("Digatron", ("battery temp degc + ah + wh",), units=_SI_AND_SECONDS),
    Tester(
        "Battery Data Format",
        ("test time second + current ampere",),
        headings={"mode": ""},
    ),
)


def recognised(headings: Sequence[str]) -> Tester:
    written = [heading.casefold().strip("#~ ") for heading in headings]
    if {"time_s", "current_a", "voltage_v"} <= set(written):
        return PLAIN
    if {"time(s)", "cur(a)", "vol(v)"} <= set(written):
        return ZKETECH
    if {"test time / s", "current / a", "voltage / v"} <= set(written):
        return _TESTERS[-1]
    keys = {reading.key for heading in headings for reading in readings(heading)}
    for tester in _TESTERS:
        if any(set(map(key_of, mark.split("+"))) <= keys for mark in tester.marks):
            return tester
    return UNKNOWN
