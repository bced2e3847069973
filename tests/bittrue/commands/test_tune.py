from pathlib import Path

import numpy as np
import pytest

from bittrue_support.tables import write_table
from fixed_point import read_formats

KERNEL = """
from fixed_point import kernel

@kernel
def smooth(k):
    level = k.state("level")
    change = k.signal("change", k.constant("gain", 0.05) * (k.input("x") - level))
    level.next = level + change
    k.output("y", k.constant("scale", 3.3) * level.next)
"""
TUNE = ("tune", "my.py:smooth", "--input", "a.csv")


@pytest.fixture
def files(bittrue):
    Path("my.py").write_text(KERNEL)
    for seed, name in enumerate("ab"):
        write_table(Path(f"{name}.csv"), {"x": np.random.default_rng(seed).uniform(-1, 1, 2000)})


@pytest.mark.xdist_group("browser")
def test_a_kernel_without_formats_is_tuned_from_one_file(bittrue, files, open_report):
    done = bittrue(*TUNE, "--out", "tuned.yaml", "--report", "r.html", "--json")
    assert done.status == 0
    widths = [fmt.width for fmt in read_formats("tuned.yaml").values()]
    assert done.json["total_bits"] == sum(widths) < done.json["uniform_total_bits"]
    assert done.json["tolerance"] == "SQNR of each output at least 60 dB"
    assert [each["stimulus"] for each in done.json["searched"]] == ["a.csv, first half"]

    check = ("compare", "my.py:smooth", "--input", "b.csv", "--formats", "tuned.yaml")
    assert bittrue(*check, "--sqnr-db", 60).status == 0
    assert bittrue(*check, "--sqnr-db", 75).status == 1
    report = open_report("r.html")
    assert {"Cost against accuracy", "Error of each signal alone"} <= set(report.plots)
    assert "observed" in report.text


def test_limits_pins_and_validation_files_are_taken(bittrue, files):
    options = (
        "--validate",
        "b.csv",
        "--max-error",
        "y=0.01",
        "--pin",
        "x=s12f11",
        "--cost",
        "fpga",
    )
    done = bittrue(*TUNE, *options, "--out", "tuned.yaml")
    assert done.status == 0
    assert str(read_formats("tuned.yaml")["x"]) == "s12f11"
    assert "max error of y at most 0.01" in done.out
    assert "on 1 unseen run too" in done.out


@pytest.mark.xdist_group("browser")
def test_an_unreachable_tolerance_fails_and_leaves_the_best_found(bittrue, files, open_report):
    options = ("--pin", "x=s4f3", "--rms-error", 1e-6, "--out", "best.yaml", "--report", "r.html")
    done = bittrue(*TUNE, *options)
    assert done.status == 1
    assert "the formats that are kept (x)" in done.out
    assert "unreachable" in Path("best.yaml").read_text()
    assert "unreachable" in open_report("r.html").text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--max-error", "small"), '--max-error takes a number or NAME=NUMBER, not "small"'),
        (("--metric-error", "5%"), "smooth has no metric"),
        (("--pin", "x=16"), '"16" is not a format'),
        (("--validate", "a.csv"), "can validate nothing"),
        (("--steps", 3), "too few"),
        (("--out", "my.py"), "is the kernel itself"),
        (("--out", "a.csv"), "is a stimulus itself"),
    ],
)
def test_mistakes_get_one_message(bittrue, files, words, cause):
    done = bittrue(*TUNE, *words)
    assert done.status == 2
    assert cause in done.err


def test_generated_stimulus_can_stand_beside_a_file(bittrue):
    write_table(Path("log.csv"), {"current_a": np.ones(50), "voltage_v": np.full(50, 3.9)})
    found = bittrue(
        "tune", "soc", "--input", "log.csv", "--seeds", 1, "--steps", 300, "--json"
    ).json
    assert [each["stimulus"] for each in found["searched"]][:2] == ["log.csv", "seed 0"]


@pytest.mark.parametrize("model", ["soc", pytest.param("soc-ekf", marks=pytest.mark.slow)])
def test_the_battery_models_save_a_third_of_their_bits(bittrue, model):
    found = bittrue("tune", model, "--out", "tuned.yaml", "--json").json
    assert found["passed"]
    assert found["total_bits"] <= 0.7 * found["uniform_total_bits"]
    check = bittrue("compare", model, "--formats", "tuned.yaml", "--seed", 1000, "--json").json
    assert check["overflows"] == 0
    assert check["signals"]["soc"]["max_error"] <= 0.0005
