"""Tables of raw time stamps, an exchange to a row."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bittrue_support.tables import Column, read_table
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
    table = read_table(path, _COLUMNS)
    ticks = {}
    for name in STAMPS:
        values = table.integers(name)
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
