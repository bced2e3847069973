"""Double-sided two-way ranging from raw time stamps (the paper's eq. 1)."""

from bittrue_support import InputError
from firmware_model.uwb.radio import METRES_PER_TICK
from firmware_model.uwb.ranging.reference import STAMPS, Exchange
from fixed_point import Signal, Step, kernel, select

_CLOCK_TOLERANCE_BITS = 11  # 488 ppm
_STAMP_NOISE_TICKS = 1024
_LONGEST_FLIGHT_TICKS = 2**22  # 19.7 km


@kernel
def ds_twr(k: Step, exchange: Exchange = "final", stamp_bits: int = 40) -> None:
    """The range from the six time stamps of an exchange, whatever the two clocks' rates."""
    range_m, valid = measured_range(k, exchange, stamp_bits)
    k.output("range_m", range_m)
    k.output("valid", valid)


def measured_range(k: Step, exchange: Exchange, stamp_bits: int) -> tuple[Signal, Signal]:
    """Declares the stamps as inputs. Stamps that cannot be of one exchange give 0 and not valid."""
    if exchange not in ("final", "second-response"):
        raise InputError(f'the exchange is "final" or "second-response", not "{exchange}"')
    if stamp_bits not in (32, 40):
        raise InputError(f"time stamps have 32 or 40 bits, not {stamp_bits}")
    poll_tx, poll_rx, resp_tx, resp_rx, final_tx, final_rx = map(k.input, STAMPS)
    antenna_delay = k.parameter("antenna_delay_ticks", 0.0)

    def interval(name: str, earlier: Signal, later: Signal) -> Signal:
        return k.signal(name, (later - earlier) % (1 << stamp_bits))

    first_round = interval("first_round", poll_tx, resp_rx)
    first_reply = interval("first_reply", poll_rx, resp_tx)
    # One span of time, as each of the two clocks counts it.
    if exchange == "final":
        second_round = interval("second_round", resp_tx, final_rx)
        second_reply = interval("second_reply", resp_rx, final_tx)
        by_initiator, by_responder = first_round + second_reply, first_reply + second_round
        dividend = first_round * second_round - first_reply * second_reply
        divisor = by_initiator + by_responder
    else:
        by_initiator = interval("second_round", resp_rx, final_rx)
        by_responder = interval("second_reply", resp_tx, final_tx)
        dividend = first_round * by_responder - first_reply * by_initiator
        divisor = by_responder << 1

    slack = (by_responder >> _CLOCK_TOLERANCE_BITS) + _STAMP_NOISE_TICKS
    valid = k.signal(
        "valid",
        (abs(by_initiator - by_responder) < slack)
        & (abs(dividend) < divisor * _LONGEST_FLIGHT_TICKS),
    )
    flight = k.signal("flight_ticks", select(valid, dividend, 0) / select(valid, divisor, 1))
    corrected = select(valid, flight - antenna_delay, 0)
    return k.signal("range_m", corrected * k.constant("metres_per_tick", METRES_PER_TICK)), valid
