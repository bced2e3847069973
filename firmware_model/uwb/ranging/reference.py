"""Double-sided two-way ranging in floating point."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from firmware_model.uwb.radio import METRES_PER_TICK
from firmware_model.uwb.records import Floats

STAMPS = ("poll_tx", "poll_rx", "resp_tx", "resp_rx", "final_tx", "final_rx")

Exchange = Literal["final", "second-response"]
"""Who sends the third frame: the initiator (a final) or the responder (a second response)."""


def boards_of(exchange: Exchange) -> tuple[int, ...]:
    """Whose clock each stamp is from: 0 for the initiator, 1 for the responder."""
    return (0, 1, 1, 0, 0, 1) if exchange == "final" else (0, 1, 1, 0, 1, 0)


def ranges_m(
    stamps: Mapping[str, ArrayLike],
    exchange: Exchange = "final",
    stamp_bits: int = 40,
    antenna_delay_ticks: float = 0.0,
) -> Floats:
    """The antenna delay is one board's TX plus RX delay, or the mean of two unlike boards'."""

    def between(earlier: str, later: str) -> Floats:
        ticks = np.asarray(stamps[later], np.float64) - np.asarray(stamps[earlier], np.float64)
        return np.mod(ticks, 2.0**stamp_bits)

    first_round, first_reply = between("poll_tx", "resp_rx"), between("poll_rx", "resp_tx")
    with np.errstate(divide="ignore", invalid="ignore"):
        if exchange == "final":
            second_round = between("resp_tx", "final_rx")
            second_reply = between("resp_rx", "final_tx")
            flight = (first_round * second_round - first_reply * second_reply) / (
                first_round + second_round + first_reply + second_reply
            )
        else:
            clock_ratio = between("resp_rx", "final_rx") / between("resp_tx", "final_tx")
            flight = (first_round - first_reply * clock_ratio) / 2
    return (flight - antenna_delay_ticks) * METRES_PER_TICK
