"""Tables of raw time stamps, an exchange to a row."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bittrue_support.tables import Column, Table, TableFile
from firmware_model.uwb.ranging.reference import STAMPS, Exchange, boards_of
from firmware_model.uwb.records import Floats

_ALIASES = (
    ("tx1", "poll_tx_ts"),
    ("rx1", "poll_rx_ts"),
    ("tx2", "resp_tx_ts", "response_tx"),
    ("rx2", "resp_rx_ts", "response_rx"),
    ("tx3", "final_tx_ts"),
    ("rx3", "final_rx_ts"),
)
_COLUMNS = [
    *(Column(name, names, kind="integer") for name, names in zip(STAMPS, _ALIASES, strict=True)),
    Column("time_s", unit="s", required=False),
    Column("from_id", ("initiator",), kind="text", required=False),
    Column("to_id", ("responder", "anchor"), kind="text", required=False),
    Column("true_range_m", unit="m", required=False, gaps=True),
]
_BARE_HEX = re.compile(r"[0-9a-f]{1,16}", re.IGNORECASE)
_DECIMAL = re.compile(r"\d+(e\d{1,2})?", re.IGNORECASE)


@dataclass(frozen=True)
class Stamps:
    ticks: dict[str, NDArray[np.int64]]
    lines: NDArray[np.int64]
    time_s: Floats | None = None
    initiators: list[str] | None = None
    responders: list[str] | None = None
    true_range_m: Floats | None = None
    """NaN in the rows that have none."""

    def likely_bits(self, exchange: Exchange) -> int:
        """32 if either board's stamps all fit. Shorter stamps can span no more, so that is safe."""
        largest = [0, 0]
        for name, board in zip(STAMPS, boards_of(exchange), strict=True):
            largest[board] = max(largest[board], int(self.ticks[name].max()))
        return 32 if min(largest) < 2**32 else 40


def read_stamps(path: Path) -> Stamps:
    file = TableFile(path)
    header = file.header(_COLUMNS)
    cells = [cell for name in STAMPS for cell in header.examples(name)]
    # Firmware that prints with %x writes no 0x. One such cell among decimals is a typing error.
    lettered = sum(bool(_BARE_HEX.fullmatch(it)) and not _DECIMAL.fullmatch(it) for it in cells)
    bare_hex = lettered > len(cells) / 2
    as_text = [replace(it, kind="text") if it.name in STAMPS else it for it in _COLUMNS]
    table = file.read(header, as_text if bare_hex else _COLUMNS)
    ticks = {}
    for name in STAMPS:
        values = _from_hex(table, name) if bare_hex else table.integers(name)
        fits = (values >= -(2**31)) & (values < 2**40)
        table.require(fits, f"{name} is not a time stamp of 32 or 40 bits")
        ticks[name] = np.where(values < 0, values + 2**32, values)  # Printed with %d.
    numbers = {name: table[name] for name in ("time_s", "true_range_m") if name in table}
    names = {name: table.text(name) for name in ("from_id", "to_id") if name in table}
    return Stamps(
        ticks,
        table.lines,
        numbers.get("time_s"),
        names.get("from_id"),
        names.get("to_id"),
        numbers.get("true_range_m"),
    )


def _from_hex(table: Table, name: str) -> NDArray[np.int64]:
    cells = table.text(name)
    is_hex = np.array([bool(_BARE_HEX.fullmatch(cell)) for cell in cells])
    table.require(is_hex, f"{name} is not hexadecimal, as the first rows are")
    return np.array([min(int(cell, 16), 2**40) for cell in cells], np.int64)
