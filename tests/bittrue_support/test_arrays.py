from pathlib import Path

import numpy as np
import pytest
import scipy.io

from bittrue_support import InputError
from bittrue_support.arrays import is_array_file, read_arrays

SCIPY_SAMPLES = Path(scipy.io.matlab.__file__).parent / "tests/data"


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_array_equal(found[name], values, name, strict=True)


@pytest.mark.parametrize("packed", [False, True])
def test_a_mat_file_is_flattened(tmp_path, packed):
    parts = np.array([(np.arange(2.0),), (np.arange(3.0),)], dtype=[("x", object)])
    content = {
        "grid": np.arange(6, dtype=np.int16).reshape(2, 3),
        "log": {"z": np.array([1 + 2j, 3j]), "parts": parts},
        "names": np.array(["a", "°C"], dtype=object),
    }
    scipy.io.savemat(tmp_path / "f.dat", content, appendmat=False, do_compression=packed)
    expected = {
        "grid": content["grid"],
        "log.z": content["log"]["z"],
        "names": np.array(["a", "°C"]),
    }
    expected |= {"log.parts[0].x": np.arange(2.0), "log.parts[1].x": np.arange(3.0)}
    assert_same(read_arrays(tmp_path / "f.dat"), expected)


def test_files_that_matlab_wrote_read_as_in_scipy():
    kinds = ("double", "matrix", "3dmatrix", "complex", "minus", "multi", "string", "stringarray")
    paths = [path for kind in kinds for path in SCIPY_SAMPLES.glob(f"test{kind}_[5-7].*.mat")]
    paths = [path for path in paths if is_array_file(path)]
    if not paths:
        pytest.skip("this SciPy was installed without its sample files")
    for path in paths:
        found = read_arrays(path)
        for name, values in scipy.io.loadmat(path).items():
            if not name.startswith("__"):
                np.testing.assert_array_equal(found[name], values.squeeze(), str(path))


def test_numpy_files(tmp_path):
    np.save(tmp_path / "a.npy", np.eye(2))
    np.savez_compressed(tmp_path / "b.npz", x=np.ones(3), r=np.zeros(2, [("t", "i8")]))
    assert_same(read_arrays(tmp_path / "a.npy"), {"array": np.eye(2)})
    assert_same(read_arrays(tmp_path / "b.npz"), {"x": np.ones(3), "r.t": np.zeros(2, "i8")})


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}], dtype=object))
    with pytest.raises(InputError, match="pickled"):
        read_arrays(tmp_path / "a.npy")
