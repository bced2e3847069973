import numpy as np
import pytest

from firmware_model.carrier import Modulation
from firmware_model.carrier.files import sample_writer
from firmware_model.carrier.link.pulses import shape
from firmware_model.carrier.modulation import DifferentialCode

RECOVER = ("carrier", "recover", "--modulation", "16qam", "--baud", "10e9")
SIMULATE = ("carrier", "simulate", "--symbols", 9001, "--osnr-db", 20)


def complex_rows(path, first=0):
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    return rows[:, first] + 1j * rows[:, first + 1]


def write_noise(path, count):
    np.save(path, np.random.default_rng(0).normal(size=(count, 2)))


@pytest.mark.parametrize("suffix", ["csv", "npy", "mat", "sigmf-meta"])
def test_simulate_then_recover(bittrue, tmp_path, suffix):
    assert bittrue(*SIMULATE, "--out", f"rx.{suffix}", "--sent", f"tx.{suffix}").status == 0
    done = bittrue(*RECOVER, f"rx.{suffix}", "--sent", f"tx.{suffix}", "--out", "o.csv", "--json")
    assert done.status == 0
    assert (done.json["locked"], done.json["bit_errors"], done.json["bits"]) == (True, 0, 36004)
    assert done.json["offset_hz"] == pytest.approx(3e8, rel=0.01)
    assert (tmp_path / "o.csv").read_text().startswith("i,q\n")
    symbols = complex_rows("o.csv")
    assert len(symbols) == 9001
    assert np.mean(np.abs(symbols) ** 2) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("model", ["carrier-ukf", "carrier-lkf"])
@pytest.mark.parametrize("packet", range(4))
def test_radio_packets_have_no_symbol_error(bittrue, shared, packet, model):
    path = shared / "data" / "radio" / f"fm_to_bes_{packet}.csv"
    options = ("--modulation", "qpsk", "--baud", 31250, "--model", model)
    assert bittrue("carrier", "recover", path, *options, "--out", "o.csv").status == 0
    sent, symbols = Modulation.QPSK.labels(complex_rows(path, 2)), complex_rows("o.csv")
    errors = [np.count_nonzero(Modulation.QPSK.labels(symbols * 1j**n) != sent) for n in range(4)]
    assert min(errors) == 0


def test_no_lock_fails_and_keeps_the_old_output(bittrue, tmp_path):
    write_noise("noise.npy", 20_000)
    (tmp_path / "o.csv").write_text("precious")
    done = bittrue(*RECOVER, "noise.npy", "--out", "o.csv")
    assert (done.status, "no lock" in done.err) == (1, True)
    assert (tmp_path / "o.csv").read_text() == "precious"


def test_a_short_burst_fails_unless_it_is_expected(bittrue):
    bittrue(*SIMULATE, "--out", "rx.npy")
    np.save("burst.npy", np.r_[np.zeros(30_000), np.load("rx.npy")])
    done = bittrue(*RECOVER, "burst.npy", "--decisions", "d.csv")
    assert (done.status, done.out[:7]) == (1, "no lock")
    locked = np.loadtxt("d.csv", delimiter=",", skiprows=1)[:, 1]
    assert not locked[:29_000].any()
    assert locked[32_000:].all()
    assert bittrue(*RECOVER, "burst.npy", "--least-lock", 0.1).status == 0


def test_differential_decisions_are_the_data(bittrue):
    bittrue(*SIMULATE, "--differential", "--out", "rx.npy", "--sent", "tx.npy")
    assert bittrue(*RECOVER, "rx.npy", "--differential", "--decisions", "d.csv").status == 0
    data = DifferentialCode(Modulation.QAM16).decode(Modulation.QAM16.labels(np.load("tx.npy")))
    assert np.array_equal(np.loadtxt("d.csv", delimiter=",", skiprows=1)[1:, 0], data[1:])


def test_known_symbols_leave_no_ambiguity(bittrue):
    bittrue(*SIMULATE, "--out", "rx.npy", "--sent", "tx.npy")
    np.save("header.npy", np.load("tx.npy")[:32])
    assert bittrue(*RECOVER, "rx.npy", "--known", "header.npy", "--out", "o.npy").status == 0
    assert np.abs(np.load("o.npy") - np.load("tx.npy")).max() < 0.3


def test_an_oversampled_recording_is_timed_by_its_own_rate(bittrue, tmp_path):
    points = Modulation.QAM16.points[np.random.default_rng(0).integers(16, size=4000)]
    np.save("tx.npy", points)
    with sample_writer(tmp_path / "wave.sigmf", 40e9) as write:
        write(np.roll(shape(points, 4), 1) * np.exp(0.05j * np.arange(16_000)))
    done = bittrue(*RECOVER, "wave.sigmf", "--sent", "tx.npy", "--json")
    assert done.json["bit_errors"] == 0
    assert done.json["symbols"] == pytest.approx(4000, abs=20)


def test_word_lengths_can_be_tried(bittrue, tmp_path):
    bittrue(*SIMULATE, "--out", "rx.npy", "--sent", "tx.npy")
    (tmp_path / "f.yaml").write_text("format_version: 1\nsignals:\n  sample: s4f2\n")
    fine, coarse = (
        bittrue(*RECOVER, "rx.npy", "--sent", "tx.npy", "--json", *options).json["q_snr_db"]
        for options in ((), ("--formats", "f.yaml"))
    )
    assert coarse < fine - 3


def test_required_osnr(bittrue):
    done = bittrue("carrier", "osnr", "--symbols", 30_000, "--runs", 3, "--json")
    assert done.json["theory_db"] == pytest.approx(11.21, abs=0.01)
    assert done.json["low_db"] < done.json["required_osnr_db"] < done.json["high_db"] < 12.2
    hopeless = bittrue("carrier", "osnr", "--symbols", 10_000, "--runs", 2, "--linewidth-hz", 5e6)
    assert (hopeless.status, "2 of 2 runs stayed over" in hopeless.out) == (1, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("gone.csv",), "gone.csv: no such file"),
        (("few.npy",), "few.npy: has 10 samples"),
        (("bad.csv",), "bad.csv line 3"),
        (("rx.npy", "--out", "rx.npy"), "is an input itself"),
        (("rx.npy", "--out", "o.csv", "--decisions", "o.csv"), "named for two outputs"),
        (("rx.npy", "--lanes", 300), "8 to 256 symbols"),
        (("rx.npy", "--baud", 0), "symbol rate must be a positive number"),
        (("rx.npy", "--linewidth-hz", 1e8), "phase is lost within a block"),
        (("rx.npy", "--sample-rate", 5e9), "too few to recover the timing"),
        (("rx.npy", "--known-period", 100), "needs --known"),
        (("rx.npy", "--model", "soc"), "'carrier-ukf' or 'carrier-lkf'"),
    ],
)
def test_bad_input(bittrue, tmp_path, options, message):
    write_noise("rx.npy", 1000)
    write_noise("few.npy", 10)
    (tmp_path / "bad.csv").write_text("i,q\n1,2\n3,x\n")
    done = bittrue(*RECOVER, *options)
    assert done.status == 2
    assert message in done.err


@pytest.mark.xdist_group("browser")
def test_report(bittrue, open_report, tmp_path):
    bittrue(*SIMULATE, "--out", "rx.npy", "--sent", "tx.npy")
    assert bittrue(*RECOVER, "rx.npy", "--sent", "tx.npy", "--report", "r.html").status == 0
    report = open_report(tmp_path / "r.html")
    assert list(report.plots)[:3] == ["Before", "After", "Phase, less the mean frequency offset"]
    assert "0 of 36,004 bits" in report.text
