"""Garbage gives a clear error or is passed over, on either side of the wire."""

import math
import random
from contextlib import suppress
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bittrue_support import DeviceError
from hil.drivers import bk_8500 as bk
from hil.drivers import zketech_ebc_a20 as ebc
from hil.drivers.scpi import parse_number
from hil.limits import Limits
from tests.hil.benches import LIMITS, with_twin

DRIVERS = [
    "bk-8500",
    "ea-el9000",
    "ea-ps9000",
    "keysight-34401a",
    "korad-ka3005p",
    "rigol-dl3021",
    "rigol-dp832",
    "zketech-ebc-a20",
]
TOKENS = [
    b"\n",
    b",",
    b";",
    b"#",
    b"#9",
    b"#15",
    b'"',
    b"?",
    b"\xaa",
    b"\xfa",
    b"\xf8",
    b"E999",
    b"-",
]
EBC_REPORT = b"\xfa\x0a" + bytes(14) + b"\x09\x03\xf8"


def garbled(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, len(data))
        junk = rng.choice([b"", rng.randbytes(rng.randint(1, 30)), rng.choice(TOKENS), data[:at]])
        data[at : at + rng.randint(0, 4)] = junk
    return bytes(data)


def exercise(driver):
    """Yields after each operation, which may only fail as a device does."""
    operations = [driver.identify, driver.prepare, driver.status]
    if hasattr(driver, "protect"):
        operations += [lambda: driver.protect(Limits(**LIMITS)), driver.switch_off]
    for operation in operations:
        started_s, result = driver.link.clock.now_s(), None
        with suppress(DeviceError):
            result = operation()
        assert driver.link.clock.now_s() - started_s < 30
        yield result


def recovers(driver):
    for _ in range(30):
        with suppress(DeviceError):
            driver.identify()
            return driver.status()["voltage_v"]
    return None


@pytest.mark.parametrize("name", DRIVERS)
@pytest.mark.parametrize("way", ["send", "receive"])
def test_garbled_traffic_never_crashes_or_hangs_and_the_link_recovers(name, way):
    rng = random.Random(f"{name} {way}")
    with with_twin(name) as (driver, twin):
        list(exercise(driver))
        clean_v = driver.status()["voltage_v"]
        clean = getattr(twin, way)
        setattr(
            twin,
            way,
            lambda data, *rest: clean(garbled(data, rng) if rng.random() < 0.3 else data, *rest),
        )
        for _ in range(40):
            for result in exercise(driver):
                if isinstance(result, dict):
                    assert all(math.isfinite(value) for value in result.values())
            twin.connected()  # A block's length, garbled, swallows all until the next connection.
        setattr(twin, way, clean)
        assert recovers(driver) == pytest.approx(clean_v, abs=0.02)


@pytest.mark.parametrize(
    ("take", "frame"),
    [(bk.take_frame, bk.encode_request(0x5F, 0xAAAA)), (ebc.take_report, EBC_REPORT)],
    ids=["bk", "ebc"],
)
@settings(max_examples=150)
@given(
    junk=st.lists(st.binary(max_size=30) | st.sampled_from(TOKENS), max_size=8),
    piece=st.integers(1, 40),
)
def test_a_frame_parser_finds_its_place_again_in_bounded_memory(take, frame, junk, piece):
    stream, held, found = b"".join(junk) + frame * 3, bytearray(), []
    for start in range(0, len(stream), piece):
        held += stream[start : start + piece]
        found += iter(partial(take, held), None)
        assert len(held) < len(frame)
    assert found[-1] == take(bytearray(frame))


@pytest.mark.parametrize(
    ("take", "frame"), [(bk.take_frame, bk.encode_request(0x5F, 77)), (ebc.take_report, EBC_REPORT)]
)
def test_no_frame_with_a_flipped_bit_is_accepted(take, frame):
    assert take(bytearray(frame))
    for bit in range(8 * len(frame)):
        damaged = bytearray(frame)
        damaged[bit // 8] ^= 1 << bit % 8
        assert take(damaged) is None


@settings(max_examples=200)
@given(st.text("0123456789+-.eEVAmk ,_ninf٣", max_size=12))
def test_a_number_is_finite_or_refused(text):
    with suppress(ValueError):
        assert abs(parse_number(text, "V")) < 1e41
