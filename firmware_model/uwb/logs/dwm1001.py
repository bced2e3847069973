"""The DWM1001's PANS firmware: its shell's `lec`, `les`, `lep` and `av` lines, and TLV replies."""

import math
import re
import struct
from dataclasses import replace

from firmware_model.uwb.logs.rounds import AnchorRange, GarbledError, Point, Round

PROMPT = "dwm> "
REPORT_START = re.compile(r"DIST,|POS,|[0-9A-Fa-f]{4}\[")

# The shell always prints two decimals, so a number with fewer has lost a character.
_METRES = r"-?\d{1,5}\.\d{2,3}"
_POINT = rf"({_METRES}),({_METRES}),({_METRES})"
_OR_NAN = rf"({_METRES}|-?nan)"
_ESTIMATE = rf"{_OR_NAN},{_OR_NAN},{_OR_NAN},(\d{{1,3}})"
_CSV_ANCHOR = re.compile(rf",AN\d+,([0-9A-F]{{4}}),{_POINT},({_METRES})", re.I)
_CSV_LINE = re.compile(
    rf"DIST,(?P<count>\d{{1,2}})(?:{_CSV_ANCHOR.pattern})*(?:,POS,{_ESTIMATE})?", re.I
)
_SPACED_ANCHOR = re.compile(rf"([0-9A-F]{{4}})\[{_POINT}\]=({_METRES})", re.I)
_SPACED_LINE = re.compile(
    rf"(?:{_SPACED_ANCHOR.pattern} *)+(?:le_us=\d+ *)?(?:est\[{_ESTIMATE}\])?", re.I
)
_POSITION_LINE = re.compile(rf"POS,{_ESTIMATE}", re.I)
_ACCELERATION = re.compile(r"acc: x = (-?\d+), y = (-?\d+), z = (-?\d+)")
_MODE = re.compile(r"mode: (tn|an|ani) \((act|pasv|off)\b")

STATUS_TYPE, POSITION_TYPE, TAG_RANGES_TYPE = 0x40, 0x41, 0x49
TLV_POSITION = struct.Struct("<3iB")
TLV_RANGE = struct.Struct("<HIB3iB")


def decode_line(line: str) -> Round:
    """Decodes a line of `lec`, `les` or `lep`, without its prompt and line ending."""
    if whole := _CSV_LINE.fullmatch(line):
        ranges = _ranges(_CSV_ANCHOR, line)
        if len(ranges) != int(whole["count"]):
            raise GarbledError(f"{whole['count']} ranges are announced and {len(ranges)} follow")
    elif whole := _SPACED_LINE.fullmatch(line):
        ranges = _ranges(_SPACED_ANCHOR, line)
    elif whole := _POSITION_LINE.fullmatch(line):
        ranges = ()
    else:
        raise GarbledError("not a whole line of lec, les or lep")
    *estimate, quality = whole.groups()[-4:]
    if quality is None:
        return Round(ranges)
    x, y, z = map(float, estimate)
    if math.isnan(x + y + z):
        return Round(ranges, position_failed=True)
    return Round(ranges, (x, y, z), int(quality))


def _ranges(pattern: re.Pattern[str], line: str) -> tuple[AnchorRange, ...]:
    ranges = tuple(
        AnchorRange(name.upper(), float(metres), (float(x), float(y), float(z)))
        for name, x, y, z, metres in pattern.findall(line)
    )
    if len({one.anchor for one in ranges}) < len(ranges):
        raise GarbledError("an anchor appears twice, as when two lines run together")
    return ranges


def decode_acceleration(reply: str) -> tuple[int, int, int]:
    """The raw counts in a reply to `av`."""
    if not (found := _ACCELERATION.search(reply)):
        raise GarbledError("not a reply to av")
    return int(found[1]), int(found[2]), int(found[3])


def decode_mode(reply: str) -> str:
    """A reply to `nmg` in words, such as "active tag"."""
    if not (found := _MODE.search(reply)):
        raise GarbledError("not a reply to nmg")
    activity = {"act": "active", "pasv": "passive", "off": "idle"}[found[2]]
    return f"{activity} {'tag' if found[1] == 'tn' else 'anchor'}"


def decode_location(reply: bytes) -> Round:
    """Decodes a tag's whole reply to `dwm_loc_get`: status, position and ranges."""
    values = _tlv_values(reply)
    if list(values) != [STATUS_TYPE, POSITION_TYPE, TAG_RANGES_TYPE] or any(values[STATUS_TYPE]):
        raise GarbledError("not a tag's successful reply to dwm_loc_get")
    position, listed = values[POSITION_TYPE], values[TAG_RANGES_TYPE]
    if len(position) != TLV_POSITION.size or not listed:
        raise GarbledError("the position or the list of ranges has the wrong length")
    if len(listed) != 1 + listed[0] * TLV_RANGE.size:
        raise GarbledError(f"{listed[0]} ranges are announced in {len(listed) - 1} bytes")
    ranges = tuple(
        AnchorRange(f"{address:04X}", range_mm / 1000, _metres(x, y, z), quality, surveyed)
        for address, range_mm, quality, x, y, z, surveyed in TLV_RANGE.iter_unpack(listed[1:])
    )
    x, y, z, quality = TLV_POSITION.unpack(position)
    located = Round(ranges, _metres(x, y, z), quality)
    return located if quality else replace(located, position_m=None)


def _metres(x_mm: int, y_mm: int, z_mm: int) -> Point:
    return x_mm / 1000, y_mm / 1000, z_mm / 1000


def _tlv_values(data: bytes) -> dict[int, bytes]:
    values = {}
    while data:
        if len(data) < 2 or len(data) < 2 + data[1]:
            raise GarbledError("the reply is cut short")
        values[data[0]], data = data[2 : 2 + data[1]], data[2 + data[1] :]
    return values
