import json
from contextlib import contextmanager

import numpy as np
import pytest
from pymeasure.adapters import Adapter
from pymeasure.instruments.agilent import Agilent33500

from bittrue_support import DeviceError, InputError
from hil.bench import open_bench
from hil.config import read_devices
from hil.drivers.waveform.rigol_ds1000z import volts
from hil.drivers.waveform.transfer import Preamble, read_block

TONE = np.array([f(2 * np.pi * 5 * np.arange(200) / 200) for f in (np.cos, np.sin)])
IDEAL = "{snr_db: 100, linewidth_hz: 0, offset_hz: 0, clock_error_ppm: 0}"


@pytest.fixture
def instruments(tmp_path):
    @contextmanager
    def opened(awg="keysight-33500", scope="keysight-infiniium", more=""):
        (path := tmp_path / "devices.yaml").write_text(
            f"devices:\n  awg: {{driver: {awg}, port: virtual}}\n"
            f"  scope: {{driver: {scope}, port: virtual, {more}}}\n"
            f"simulation:\n  link: {IDEAL}\n"
        )
        with open_bench(read_devices(path), ("awg", "scope")) as bench:
            yield bench.device("awg"), bench.device("scope"), bench.simulation.twins

    return opened


def frame(shared, device):
    frames = json.loads((shared / "devices" / "frames.json").read_text())
    frames = frames["frames"] if isinstance(frames, dict) else frames
    return next(each for each in frames if each["device"] == device)


def assert_is_the_tone(capture):
    """A circle of 0.25 V at 500 kHz, which I and Q draw only if they are in step."""
    signal = capture.volts[0] + 1j * capture.volts[1]
    steady = signal * np.exp(-2j * np.pi * 500e3 * np.arange(len(signal)) / capture.rate_hz)
    assert abs(steady.mean()) == pytest.approx(0.25, rel=0.005)
    assert steady.std() < 0.003


@pytest.mark.parametrize(
    ("scope", "more"),
    [
        ("keysight-infiniium", ""),
        ("keysight-infiniium", "twin: {always_streams: true}"),
        ("keysight-infiniium", "twin: {always_streams: true, block_terminator: false}"),
        ("keysight-infiniium", "options: {channels: [4, 2], range_v: 0.6}"),
        ("rigol-ds1000z", "options: {channels: [3, 1]}"),
        ("rigol-ds1000z", "twin: {block_terminator: false}"),
    ],
)
def test_what_is_played_is_captured(instruments, scope, more):
    with instruments(scope=scope, more=more) as (awg, scope, _):
        for _ in range(2):  # The second upload must first clear the memory.
            awg.play(TONE, 20e6)
            assert_is_the_tone(scope.capture(1e-4, 21e6))
        assert awg.is_on()
        awg.switch_off()
        assert not awg.is_on()
        assert np.abs(scope.capture(1e-4, 21e6).volts).max() < 0.01


def test_the_rigol_is_read_a_window_at_a_time(instruments):
    with instruments(scope="rigol-ds1000z") as (awg, scope, _):
        awg.play(TONE, 20e6)
        capture = scope.capture(11e-3, 20e6)
    assert capture.volts.shape[1] > 500_000
    assert_is_the_tone(capture)


def test_the_documented_preamble(shared):
    example = frame(shared, "DS1000Z")
    preamble = Preamble.parse(example["text"])
    assert (preamble.points, preamble.step_s) == (1200, example["decoded"]["xinc"])
    expected_v = example["decoded"]["volts_for_code_127"]
    assert volts(np.array([127], np.uint8), preamble) == pytest.approx([expected_v])


def test_the_documented_upload(instruments, shared, monkeypatch):
    example, sent = frame(shared, "33220A"), []
    with instruments(awg="agilent-33220a") as (awg, _, twins):
        receive = twins["awg"].receive
        monkeypatch.setattr(
            twins["awg"], "receive", lambda data: (sent.append(data), receive(data))
        )
        awg.play(np.array([example["decoded"]["codes"]]) / 8191, 1e6)
    assert example["text"].encode() in b"".join(sent).splitlines()


def test_pymeasure_drives_the_twin_too(instruments):
    with instruments() as (awg, scope, twins):

        class ThroughLink(Adapter):
            def _write(self, command):
                awg.link.send(command.encode() + b"\n")

            def _read(self):
                return awg.link.read_until(b"\n").decode()

        other = Agilent33500(ThroughLink())
        for channel, row in zip((other.ch_1, other.ch_2), TONE, strict=True):
            channel.data_volatile_clear()
            channel.data_arb("tone", np.rint(row * 32767).astype(int).tolist(), "DAC")
            channel.arb_file, channel.arb_srate, channel.shape = "tone", 20e6, "ARB"
            channel.amplitude, channel.output = 0.5, True
        other.write("FUNC:ARB:SYNC")
        assert (other.ch_2.arb_srate, twins["awg"].errors) == (20e6, [])
        assert_is_the_tone(scope.capture(1e-4, 20e6))


@pytest.mark.parametrize(
    ("waveforms", "rate_hz", "error", "message"),
    [
        (TONE[:1], 1e6, InputError, "plays 2 channels of 8 to 65,536 points, not 1 of 200"),
        (TONE * 1.01, 1e6, InputError, "from -1 to 1"),
        (TONE * np.nan, 1e6, InputError, "from -1 to 1"),
        (TONE, 40e9, DeviceError, "SRAT 40000000000: -222"),
    ],
)
def test_a_waveform_that_cannot_be_played_leaves_the_output_off(
    instruments, waveforms, rate_hz, error, message
):
    with instruments() as (awg, _, _):
        with pytest.raises(error, match=message):
            awg.play(waveforms, rate_hz)
        assert not awg.is_on()


@pytest.mark.parametrize(
    ("header", "data", "message"),
    [
        ("#14", b"a\nb\n", None),
        ("\n#0", b"\n\n#\n", None),
        ("#15", b"abcde", "gave '5' bytes, not 4"),
        ("#14", b"ab", "no reply to :WAV:DATA?"),
        ("1.0,", b"2.0", "starts no block"),
        ("#2x4", b"abcd", "not 4"),
    ],
)
def test_blocks(instruments, monkeypatch, header, data, message):
    with instruments() as (_, scope, twins):
        send = twins["scope"].send_block
        monkeypatch.setattr(twins["scope"], "send_block", lambda *_: send(header, data))
        if message:
            with pytest.raises(DeviceError, match=message):
                read_block(scope.link, 4)
        else:
            assert read_block(scope.link, 4) == data
        monkeypatch.undo()
        assert scope.capture(1e-5, 20e6).rate_hz == pytest.approx(20e6)
