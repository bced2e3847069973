import json
import tarfile

import numpy as np
import pytest
from scipy.io import savemat

from bittrue_support import InputError
from firmware_model.carrier import Modulation
from firmware_model.carrier.files import SENT, open_samples, read_labels, sample_writer, source

SAMPLES = np.array([1 + 2j, -3 + 4j, 5 - 6j, 7 + 8j, -9 - 10j])
PAIRS = np.column_stack([SAMPLES.real, SAMPLES.imag])


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(source, "CHUNK_SAMPLES", 2)


def read(path, **options):
    return open_samples(path, **options).whole(100, "a test").tolist()


def recording(folder, data, datatype, captures=(), **fields):
    (folder / "x.sigmf-data").write_bytes(data)
    whole = {f"core:{name}": value for name, value in {"datatype": datatype, **fields}.items()}
    (folder / "x.sigmf-meta").write_text(json.dumps({"global": whole, "captures": list(captures)}))
    return folder / "x.sigmf-meta"


@pytest.mark.parametrize("suffix", ["csv", "npy", "mat", "sigmf-meta", "sigmf-data", "sigmf"])
def test_what_is_written_reads_back(tmp_path, suffix):
    with sample_writer(path := tmp_path / f"run.1.{suffix}", 1e6) as write:
        write(SAMPLES[:2])
        write(SAMPLES[2:])
    assert read(path) == SAMPLES.tolist()
    assert open_samples(path).rate_hz == (1e6 if "sigmf" in suffix else None)
    if suffix == "npy":
        assert np.array_equal(np.load(path), SAMPLES)
    if suffix == "sigmf":
        with tarfile.open(path) as archive:
            data = archive.extractfile("recording/recording.sigmf-data").read()
        assert np.array_equal(np.frombuffer(data, "<c8"), SAMPLES)


@pytest.mark.parametrize("suffix", ["csv", "npy", "mat", "sigmf-meta", "sigmf"])
def test_a_failed_write_leaves_nothing(tmp_path, suffix):
    with pytest.raises(KeyError), sample_writer(tmp_path / f"x.{suffix}", 1) as write:
        write(SAMPLES)
        raise KeyError
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "header",
    ["i,q", "I,Q", "Re,Im", "real,imag", "rx_i,rx_q", "In-phase,Quadrature", "I (V),Q (V)", ""],
)
def test_csv_spellings(tmp_path, header):
    np.savetxt(path := tmp_path / "x.csv", PAIRS, delimiter=",", header=header, comments="")
    assert read(path) == SAMPLES.tolist()


def test_a_table_with_both_ends_of_the_link(tmp_path):
    (path := tmp_path / "x.csv").write_text("tx_i;tx_q;rx_q;rx_i;a;b\n1;2;3,5;4;5;6\n")
    assert read(path) == [4 + 3.5j]
    assert read(path, side=SENT) == [1 + 2j]
    assert read(path, names=["b", "a"]) == [6 + 5j]


@pytest.mark.parametrize(
    "text",
    ["1+2i\n-3e0-4i\n", " (1.0e+00+2.0e+00j)\n (-3.0e+00-4.0e+00j)\n", "iq\n1 + 2j\n-3-4j\n"],
)
def test_complex_numbers_as_matlab_and_numpy_print_them(tmp_path, text):
    (path := tmp_path / "x.csv").write_text(text)
    assert read(path) == [1 + 2j, -3 - 4j]


@pytest.mark.parametrize(
    "array",
    [
        SAMPLES,
        SAMPLES.astype(">c8"),
        SAMPLES[:, None],
        PAIRS,
        PAIRS.T,
        np.asfortranarray(PAIRS),
        np.ascontiguousarray(PAIRS.T),
        PAIRS.astype(np.int8),
        (PAIRS + 128).astype(np.uint8),
        np.rec.fromarrays(PAIRS.T, names="I,Q"),
    ],
)
def test_npy_layouts(tmp_path, array):
    np.save(path := tmp_path / "x.npy", array)
    assert read(path) == SAMPLES.tolist()


@pytest.mark.parametrize(
    "variables",
    [
        {"anything": SAMPLES, "fs": 1.0},
        {"I": SAMPLES.real, "Q": SAMPLES.imag},
        {"tx": -SAMPLES, "rx": SAMPLES},
        {"capture": {"iq": PAIRS}},
    ],
)
def test_mat_layouts(tmp_path, variables):
    savemat(path := tmp_path / "x.mat", variables)
    assert read(path) == SAMPLES.tolist()


def test_two_candidates_are_not_guessed_between(tmp_path):
    savemat(path := tmp_path / "x.mat", {"x": SAMPLES, "y": -SAMPLES})
    with pytest.raises(InputError, match='which of "x", "y"'):
        read(path)
    assert read(path, names=["y"]) == (-SAMPLES).tolist()


@pytest.mark.parametrize(
    ("datatype", "values"),
    [
        ("cf64_be", PAIRS.astype(">f8")),
        ("ci16_le", PAIRS.astype("<i2")),
        ("ci8", PAIRS.astype("i1")),
        ("cu8", (PAIRS + 128).astype("u1")),
    ],
)
def test_sigmf_datatypes(tmp_path, datatype, values):
    data, captures = b"head" + values.tobytes() + b"end", [{"core:header_bytes": 4}]
    assert read(recording(tmp_path, data, datatype, captures, trailing_bytes=3)) == SAMPLES.tolist()


@pytest.mark.parametrize(
    ("data", "fields", "message"),
    [
        (bytes(9), {"datatype": "cf32_le"}, "not a whole number of cf32_le samples"),
        (bytes(8), {"datatype": "rf32_le"}, "real samples"),
        (bytes(8), {"datatype": "cf32"}, "not a SigMF datatype"),
        (bytes(8), {"datatype": "ci8", "num_channels": 2}, "2 channels"),
        (bytes(8), {"datatype": "ci8", "sample_rate": -1}, "core:sample_rate"),
        (bytes(8), {"datatype": "ci8", "dataset": "gone.bin"}, "gone.bin: no such file"),
    ],
)
def test_bad_sigmf(tmp_path, data, fields, message):
    with pytest.raises(InputError, match=message):
        read(recording(tmp_path, data, **fields))


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.r_[SAMPLES, np.nan], "sample 6 is nan"),
        (SAMPLES.real, r"float64 of shape \(5,\)"),
        (np.ones((5, 2), complex), r"complex128 of shape \(5, 2\)"),
        (np.zeros(101, complex), "at most 100 samples"),
    ],
)
def test_bad_npy(tmp_path, array, message):
    np.save(path := tmp_path / "x.npy", array)
    with pytest.raises(InputError, match=message):
        read(path)


@pytest.mark.parametrize("suffix", ["npy", "mat", "sigmf"])
def test_a_file_cut_short(tmp_path, suffix):
    with sample_writer(path := tmp_path / f"x.{suffix}", 1) as write:
        write(np.tile(SAMPLES, 20))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])
    with pytest.raises(InputError, match=f"x.{suffix}"):
        read(path)


def test_sent_symbols_at_any_scale(tmp_path):
    labels = np.arange(16, dtype=np.uint8)
    np.save(
        path := tmp_path / "x.npy", np.rint(Modulation.QAM16.points * 10**0.5)[np.r_[0, labels]]
    )
    assert read_labels(path, Modulation.QAM16)[1:].tolist() == labels.tolist()
    with pytest.raises(InputError, match="does not hold clean qpsk symbols"):
        read_labels(path, Modulation.QPSK)
