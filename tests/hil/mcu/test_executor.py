import random
from collections import Counter

import numpy as np
import pytest

from bittrue_support import DeviceError, InputError
from fixed_point import Interpreter
from hil.mcu import EmulatedBoard, McuExecutor, emulator, verify_on_mcu
from hil.mcu.frames import END
from hil.transports import NoReplyError
from hil.virtual import SteppedClock, Twin, serve, stepped_link
from tests.hil.mcu import designs
from tests.hil.mcu.designs import faulty_image, samples, summer_design, wide_design

CORES = ("m4", "m0plus")


def expected(inputs):
    return Interpreter(summer_design()).run_codes(inputs)


@pytest.fixture
def board():
    return EmulatedBoard(summer_design(), clock=SteppedClock(), counting="all")


@pytest.mark.parametrize("core", CORES)
def test_every_width_crosses_the_line_unchanged(core):
    design, generator = wide_design(), np.random.default_rng(1)
    # Codes beyond a format's width are sent too: the firmware must wrap them as the model does.
    inputs = generator.integers(-(2**63), 2**63, (6, len(design.graph.inputs)))
    inputs[:2] = [[0], [-1]]
    parameters = generator.integers(-(2**63), 2**63, len(design.graph.parameters)).tolist()
    with McuExecutor(design, core) as mcu:
        results = []
        for executor in (Interpreter(design), mcu):
            for index, code in enumerate(parameters):
                executor.set_parameter_code(index, code)
            results.append(executor.run_codes(inputs))
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("core", CORES)
def test_state_lasts_across_batches_and_calls(core):
    inputs = samples(1000)
    with McuExecutor(summer_design(), core) as mcu:
        pieces = [mcu.run_codes(piece) for piece in np.split(inputs, [0, 1, 700])]
    np.testing.assert_array_equal(np.concatenate(pieces), expected(inputs))


def test_reset_restores_states_and_parameters():
    with McuExecutor(summer_design()) as mcu:
        assert mcu.step(sample=10)["total"] == 30
        mcu.set_parameters({"gain": -100})
        assert mcu.step(sample=10)["total"] == -970
        mcu.set_parameters({"gain": 7})
        mcu.reset()
        assert mcu.step(sample=10)["total"] == 30


def test_figures():
    figures = {}
    for core in CORES:
        with McuExecutor(summer_design(), core) as mcu:
            idle = mcu.figures()
            mcu.run_codes(samples(50))
            figures[core] = mcu.figures()
        assert idle.instructions_mean is None
        assert "instructions" not in str(idle)
    m4 = figures["m4"]
    assert m4.flash_bytes == len(EmulatedBoard(summer_design()).image.flash)
    assert 0 < m4.kernel_flash_bytes < m4.flash_bytes / 2
    assert m4.kernel_ram_bytes == 8 + 2
    assert 256 < m4.stack_bytes < 1024
    assert m4.counted_steps == 50
    assert m4.instructions_mean < m4.instructions_worst
    assert m4.instructions_mean < figures["m0plus"].instructions_mean
    assert "instructions, not cycles" in str(m4)


def test_a_long_run_is_counted_on_a_sample_that_reaches_its_end(monkeypatch):
    monkeypatch.setattr("hil.mcu.counting._FIRST_BLOCKS", 1000)
    inputs, counted = samples(30_000), []
    with McuExecutor(summer_design()) as mcu:
        for half in np.split(inputs, 2):
            mcu.run_codes(half)
            counted.append(mcu.figures().counted_steps)
        mcu.reset()
        mcu.run_codes(inputs[:9])
        assert mcu.figures().counted_steps == counted[1] + 9
    assert 0 < counted[0] < counted[1] < 1000


class PoorLine(Twin):
    """Corrupts, drops and repeats whole frames on their way to and from a board."""

    def __init__(self, board, rate):
        super().__init__(board.clock)
        self.board, self.rate, self.random, self.harm = board, rate, random.Random(4), Counter()
        self.held = b""

    def receive(self, data):
        *frames, self.held = (self.held + data).split(END)
        for frame in filter(None, frames):
            self.board.receive(self.passed(frame, "in"))
            replies = bytes(self.board.outbox).split(END)
            self.board.outbox.clear()
            for reply in filter(None, replies):
                self.send(self.passed(reply, "out"))

    def passed(self, frame, way):
        frame = bytearray(END + frame + END)
        draw = int(self.random.random() / self.rate)
        if draw == 0:
            frame[self.random.randrange(len(frame))] ^= 1 << self.random.randrange(8)
        if draw < 3:
            self.harm[way, draw] += 1
        return bytes(frame) * {1: 0, 2: 2}.get(draw, 1)


@pytest.mark.parametrize("rate", [0.01, 0.05])
def test_a_poor_line_changes_no_result_and_runs_no_step_twice(board, rate):
    line, inputs = PoorLine(board, rate), samples(2400)
    with stepped_link(line) as link, McuExecutor(summer_design(), link=link) as mcu:
        outputs = np.concatenate([mcu.run_codes(piece) for piece in np.split(inputs, 800)])
        assert mcu.figures().retries >= 10
    assert len(line.harm) == 6
    assert board.instructions.steps == len(inputs)
    np.testing.assert_array_equal(outputs, expected(inputs))


def test_replies_that_come_after_a_retry_are_not_taken_for_the_next(board):
    board.faults.delay_s, inputs = 1.3, samples(5)
    with stepped_link(board) as link, McuExecutor(summer_design(), link=link) as mcu:
        outputs = np.concatenate([mcu.run_codes(row[np.newaxis]) for row in inputs])
        assert mcu.figures().retries >= 10
    np.testing.assert_array_equal(outputs, expected(inputs))


def test_the_sequence_number_wraps():
    inputs = samples(4)
    with McuExecutor(summer_design()) as mcu:
        mcu._session._sequence = 0xFFFC
        mcu.reset()
        outputs = np.concatenate([mcu.run_codes(row[np.newaxis]) for row in inputs])
    np.testing.assert_array_equal(outputs, expected(inputs))


@pytest.mark.parametrize("medium", ["pty", "tcp"])
def test_a_port_reaches_a_board_and_each_client_starts_afresh(medium):
    inputs = samples(300)
    with serve(EmulatedBoard(summer_design()), medium) as address:
        for _ in range(2):
            with McuExecutor(summer_design(), port=address, timeout_s=60) as mcu:
                np.testing.assert_array_equal(mcu.run_codes(inputs), expected(inputs))
                assert mcu.figures().instructions_mean is None


def test_other_formats_make_a_wrong_image(board):
    with stepped_link(board) as link, pytest.raises(DeviceError, match="wrong image: it holds su"):
        McuExecutor(summer_design(total="s40f0"), link=link)


@pytest.mark.parametrize("announced", [True, False])
def test_a_reset_in_mid_run_is_named(board, announced):
    with stepped_link(board) as link, McuExecutor(summer_design(), link=link) as mcu:
        mcu.run_codes(samples(7))
        board.press_reset()
        if not announced:
            board.outbox.clear()
        with pytest.raises(DeviceError, match="the board was reset during step 7,"):
            mcu.step(sample=1)
        mcu.reset()
        assert mcu.step(sample=1)["total"] == 3


@pytest.mark.parametrize(
    ("core", "sample", "message"),
    [
        ("m4", designs.TRAP, "an undefined instruction at 0x.* in misbehave during step 1,"),
        ("m4", designs.WILD_READ, "a bus fault at 0x.* in misbehave"),
        ("m4", designs.OVERFLOW, "the stack overflowed"),
        ("m0plus", designs.TRAP, "a hard fault at 0x.* in misbehave"),
        ("m0plus", designs.OVERFLOW, "the stack overflowed"),
    ],
)
def test_a_firmware_fault_is_named(core, sample, message):
    with McuExecutor(summer_design(), core, image=faulty_image(core)) as mcu:
        mcu.step(sample=5)
        with pytest.raises(DeviceError, match=f"firmware fault: {message}"):
            mcu.step(sample=sample)
        mcu.reset()
        assert mcu.step(sample=1)["total"] == 3


def test_a_hang_is_named(monkeypatch):
    with McuExecutor(summer_design(), image=faulty_image(), counting="none") as mcu:
        monkeypatch.setattr(emulator, "HANG_S", 0.2)
        with pytest.raises(DeviceError, match=r"it hangs at 0x.* in misbehave"):
            mcu.step(sample=designs.HANG)


def test_an_image_for_the_m4_does_not_run_on_the_m0plus():
    with pytest.raises(DeviceError, match="built for another core"):
        McuExecutor(summer_design(), "m0plus", image=faulty_image("m4"))


def test_a_silent_board_is_given_up_in_time(board):
    board.faults.deaf = True
    with stepped_link(board) as link, pytest.raises(NoReplyError, match="check the port, the baud"):
        McuExecutor(summer_design(), link=link, timeout_s=2)
    assert 2 <= board.clock.now_s() < 2.5


def test_verification_finds_one_wrong_bit():
    inputs = samples(500)
    inputs[[321, 400]] = designs.WRONG_BIT
    with McuExecutor(summer_design(), image=faulty_image()) as mcu:
        result = verify_on_mcu(mcu, [({0: -5}, samples(100)), ({}, inputs)])
    assert (result.steps, result.mismatches) == (600, 2)
    assert result.first_mismatch.startswith("step 421: ratio is 0x")
    assert "(1 LSB)" in result.first_mismatch


@pytest.mark.parametrize("kept", [0, 30, 1000, -100])
def test_a_cut_image_file_is_refused(tmp_path, kept):
    (tmp_path / "cut.elf").write_bytes(faulty_image().read_bytes()[:kept])
    with pytest.raises(InputError, match=r"cut\.elf: "):
        McuExecutor(summer_design(), image=tmp_path / "cut.elf")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"core": "m0"}, 'did you mean "m0plus"|choose from m4'),
        ({"port": "ttyUSB"}, "is not a serial path"),
        ({"baud": 0}, "above zero"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        McuExecutor(summer_design(), **options)
