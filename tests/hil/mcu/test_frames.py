"""Fuzzing of both frame parsers, and of the server behind the firmware's."""

import random
import struct
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.mcu import firmware_project
from hil.mcu.frames import END, framed, take_message
from hil.mcu.protocol import HEADER, Kind
from tests.hil.mcu.designs import summer_design

AWKWARD = st.lists(st.sampled_from(b"\xc0\xdb\xdc\xdd\x00\x01"), max_size=30).map(bytes)
BYTES = AWKWARD | st.binary(max_size=30)

HOST_BOARD = """
#include <stdio.h>
#include "server.h"
#include "system.h"
const uint8_t hil_architecture = 7;
hil_restart_t hil_restart;
hil_usage_t hil_usage(void) { return (hil_usage_t){0}; }
void hil_board_write(const uint8_t *data, size_t count) { fwrite(data, 1, count, stdout); }
int main(void)
{
    uint8_t data[97];
    for (size_t count; (count = fread(data, 1, sizeof data, stdin));) hil_server_take(data, count);
}
"""


def messages_in(data):
    held = bytearray(data)
    return list(iter(lambda: take_message(held), None))


def test_the_frame_of_the_standard_check_string():
    assert framed(b"123456789") == END + b"123456789" + struct.pack("<I", 0xCBF43926) + END


@given(st.lists(st.tuples(BYTES, BYTES.filter(len)), max_size=5), st.integers(1, 20))
def test_messages_come_through_noise_and_cuts(pairs, piece):
    stream = b"".join(noise + framed(message) for noise, message in pairs)
    held, found = bytearray(), []
    for start in range(0, len(stream), piece):
        held += stream[start : start + piece]
        found += iter(lambda: take_message(held), None)  # noqa: B023
    assert found == [message for _, message in pairs]


def test_no_flipped_bit_or_lost_byte_gets_through():
    frame = framed(b"\x03\xc0\xdb\xdc\xdd message")
    for at in range(1, len(frame) - 1):
        assert not messages_in(frame[:at] + frame[at + 1 :])
        for bit in range(8):
            assert not messages_in(frame[:at] + bytes([frame[at] ^ 1 << bit]) + frame[at + 1 :])


@pytest.fixture(scope="module")
def server(program, tmp_path_factory):
    """The firmware's own parser and server on this machine, under the sanitisers."""
    folder = tmp_path_factory.mktemp("server")
    for name, text in {**firmware_project(summer_design()), "main.c": HOST_BOARD}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    checks = (
        "-fsanitize=address,undefined -fno-sanitize-recover=all -Wall -Wextra -pedantic -Werror"
    )
    sources = "main.c src/frame.c src/server.c kernel/summer.c"
    command = [program("gcc"), "-std=c99", "-O1", "-Isrc", *checks.split(), *sources.split()]
    subprocess.run(command, cwd=folder, check=True)

    def run(stream):
        quiet = {"ASAN_OPTIONS": "detect_leaks=0"}
        finished = subprocess.run([folder / "a.out"], input=stream, capture_output=True, env=quiet)
        assert finished.returncode == 0, finished.stderr.decode()
        return messages_in(finished.stdout)

    return run


def test_both_parsers_accept_the_same_damaged_frames(server):
    generator, stream = random.Random(1), bytearray()
    special = b"\xc0\xdb\xdc\xdd"
    for sequence in range(20_000):
        body = bytes(generator.choices(special + b"ab", k=generator.randrange(12)))
        frame = bytearray(framed(HEADER.pack(Kind.HELLO, sequence) + body))
        for _ in range(generator.randrange(3)):
            at = generator.randrange(len(frame))
            new = generator.choices(special + generator.randbytes(2), k=generator.randrange(3))
            frame[at : at + generator.randrange(2)] = new
        stream += frame
    sound = [message[1:3] for message in messages_in(stream)]
    assert 5000 < len(sound) < 15_000
    assert [reply[1:3] for reply in server(bytes(stream))] == sound


def test_the_server_answers_any_sound_request_within_its_buffers(server):
    generator, requests = random.Random(2), [HEADER.pack(Kind.HELLO, 0)]
    for sequence in range(1, 4000):
        kind, steps = generator.randrange(7), generator.choice([0, 1, 204, 205, 1023, 65535])
        index = struct.pack("<I", generator.choice([0, 0, 1, 2**32 - 1]))
        body = generator.choice(
            [
                generator.randbytes(generator.choice([0, 1, 2, 11, 12, 13, 2047, 2048])),
                struct.pack("<H", steps) + generator.randbytes(min(2 * steps, 2046)),
                (index + generator.randbytes(8)) * generator.randrange(171),
            ]
        )
        requests.append(HEADER.pack(kind, sequence) + body)
    too_long = [framed(generator.randbytes(size)) for size in (2052, 2053, 70_000)]
    replies = server(b"".join(framed(each) + generator.choice(too_long[:2]) for each in requests))
    assert [reply[1:3] for reply in replies] == [request[1:3] for request in requests]
    assert {reply[0] for reply in replies} == {0x81, 0x82, 0x83, 0x84, Kind.REFUSED}
    assert len(server(too_long[2] + framed(requests[0]))) == 1


def test_only_the_next_request_or_an_exact_repeat_is_answered(server):
    def step(sequence, sample):
        return framed(HEADER.pack(Kind.STEP, sequence) + struct.pack("<Hh", 1, sample))

    echo = framed(HEADER.pack(Kind.REPLY + Kind.STEP, 9))
    hello = framed(HEADER.pack(Kind.HELLO, 7))
    stream = [step(1, 1), hello, step(8, 1), step(8, 1), step(8, 2), echo, step(10, 1), step(9, 1)]
    replies = server(b"".join(stream))
    assert [reply[0] for reply in replies] == [0xF0, 0x81, 0x83, 0x83, 0xF1, 0xF1, 0x83]
    assert [reply[3] for reply in replies if reply[0] == 0x83] == [3, 3, 6]
