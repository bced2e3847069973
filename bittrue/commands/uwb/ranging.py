"""`bittrue uwb range` and `bittrue uwb calibrate`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from bittrue.console import finish, text_table
from bittrue.options import JsonFlag, On, OnOption
from bittrue.overwriting import check_kept
from bittrue_support import InputError
from bittrue_support.progress import announce

if TYPE_CHECKING:
    from firmware_model.uwb.logs.stamps import Stamps
    from firmware_model.uwb.ranging.exchanges import Ranged
    from firmware_model.uwb.ranging.reference import Exchange


class Third(StrEnum):
    FINAL = "final"
    SECOND_RESPONSE = "second-response"


_Stamps = Annotated[
    Path,
    typer.Argument(
        metavar="STAMPS", help="A table of poll_tx,poll_rx,resp_tx,resp_rx,final_tx,final_rx."
    ),
]
_Exchange = Annotated[
    Third | None, typer.Option(help="What the third frame is. Without it, the stamps tell.")
]
_Bits = Annotated[
    int | None, typer.Option("--bits", help="32 or 40. Without it, the stamps' size tells.")
]


def range_(
    stamps: _Stamps,
    out: Annotated[Path | None, typer.Option(metavar="F.csv", help="Where to write.")] = None,
    antenna_delay: Annotated[
        float, typer.Option(metavar="TICKS", help="TX plus RX delay of a board, from calibrate.")
    ] = 0.0,
    exchange: _Exchange = None,
    bits: _Bits = None,
    on: OnOption = On.FIXED,
    as_json: JsonFlag = False,
) -> None:
    """Turn the time stamps of double-sided exchanges into ranges."""
    import numpy as np

    from bittrue_support.tables import write_table

    check_kept(stamps, "the table of stamps", [out])
    table, ranged = _ranged(stamps, exchange, bits, antenna_delay, on)
    valid_m = ranged.range_m[np.isfinite(ranged.range_m)]
    if out:
        columns = {"time_s": table.time_s, "anchor": table.responders, "range_m": ranged.range_m}
        write_table(out, {name: cells for name, cells in columns.items() if cells is not None})
    result = {
        "rows": len(ranged.range_m),
        "invalid": len(ranged.range_m) - len(valid_m),
        "exchange": ranged.exchange,
        "stamp_bits": ranged.stamp_bits,
        "min_m": valid_m.min(),
        "median_m": np.median(valid_m),
        "max_m": valid_m.max(),
        "out": out,
    }
    text = (
        f"{len(valid_m):,} ranges of {valid_m.min():.3f} to {valid_m.max():.3f} m, from "
        f"{ranged.stamp_bits}-bit stamps of poll, response and {ranged.exchange.replace('-', ' ')}"
    )
    finish(result, text + (f"\nWrote {out}" if out else ""), as_json=as_json)


def calibrate(
    stamps: _Stamps,
    distance: Annotated[
        float | None,
        typer.Option(metavar="M", help="Between the antennas. Without it, column true_range_m."),
    ] = None,
    exchange: _Exchange = None,
    bits: _Bits = None,
    on: OnOption = On.FIXED,
    as_json: JsonFlag = False,
) -> None:
    """Find the antenna delay from exchanges over a known distance."""
    import numpy as np

    from firmware_model.uwb.radio import METRES_PER_TICK
    from firmware_model.uwb.ranging.calibration import antenna_delays

    if distance is not None and not 0 < distance < 1000:
        raise InputError(f"--distance is in metres, above 0 and below 1000, not {distance:g}")
    table, ranged = _ranged(stamps, exchange, bits, 0.0, on)
    true_m = table.true_range_m if distance is None else np.full(len(table.lines), distance)
    if true_m is None or not len(rows := np.flatnonzero(np.isfinite(ranged.range_m + true_m))):
        raise InputError.at(stamps, None, "has no true_range_m, so give --distance")
    firsts, seconds = table.initiators, table.responders
    pairs = [(firsts[row], seconds[row]) for row in rows] if firsts and seconds else []
    delays = antenna_delays(ranged.range_m[rows], true_m[rows], pairs)
    result = {
        "antenna_delay_ticks": delays.mean_ticks,
        "standard_error_ticks": delays.standard_error_ticks,
        "boards": delays.board_ticks,
        "exchanges": len(rows) - delays.outliers,
        "outliers": delays.outliers,
    }
    text = (
        f"Antenna delay {delays.mean_ticks:.1f} ± {delays.standard_error_ticks:.1f} ticks "
        f"({delays.mean_ticks * METRES_PER_TICK:.3f} m), TX plus RX, from "
        f"{result['exchanges']:,} exchanges; {delays.outliers:,} outliers left out"
    )
    if delays.board_ticks:
        by_board = [(board, f"{ticks:.1f}") for board, ticks in delays.board_ticks.items()]
        text += "\n" + text_table(("board", "ticks"), by_board)
    finish(result, text, as_json=as_json)


def _ranged(
    path: Path, third: Third | None, bits: int | None, delay_ticks: float, on: On
) -> "tuple[Stamps, Ranged]":
    import numpy as np

    from bittrue.targets import target_for
    from firmware_model.uwb.logs.stamps import read_stamps
    from firmware_model.uwb.ranging.exchanges import range_stamps

    if bits not in (None, 32, 40):
        raise InputError(f"--bits is 32 or 40, not {bits}")
    if not abs(delay_ticks) < 2**17:
        raise InputError(f"--antenna-delay is in ticks, up to {2**17:,}, not {delay_ticks:g}")
    table = read_stamps(path)
    exchange = cast("Exchange | None", third and third.value)
    ranged = range_stamps(table, exchange, bits, delay_ticks, target_for(on))
    invalid = table.lines[np.isnan(ranged.range_m)]
    cause = "the two boards' stamps span different times, so they are not of one exchange"
    if len(invalid) == len(table.lines):
        raise InputError.at(path, int(invalid[0]), f"{cause}; nor are any other row's")
    if len(invalid):
        announce(f"warning: {path} line {invalid[0]}: {cause}; {len(invalid):,} rows have no range")
    return table, ranged
