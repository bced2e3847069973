"""`run` and `verify` on the MCU, and the battery estimators on measured drive cycles."""

import pytest

from bittrue.models import load_model
from firmware_model.battery import DEMO_CELL, soc_model
from hil.mcu import EmulatedBoard, firmware_project
from hil.mcu.build import build_firmware
from hil.virtual import serve
from tests.hil.mcu.qemu import qemu_port

CYCLES = ("panasonic_18650pf/us06", "panasonic_18650pf/hwfet", "lg_hg2/us06", "lg_hg2/la92")


def test_run_gives_the_models_codes_and_the_figures(bittrue, tmp_path):
    common = ("run", "soc", "--steps", 300, "--codes", "--out")
    assert bittrue(*common, "fixed.csv", "--json").json["mcu"] is None
    figures = bittrue(*common, "mcu.csv", "--on", "mcu", "--count", "all", "--json").json["mcu"]
    assert (tmp_path / "mcu.csv").read_text() == (tmp_path / "fixed.csv").read_text()
    assert figures["counted_steps"] == 300
    assert figures["flash_bytes"] <= 8192
    assert figures["instructions_worst"] <= 1000
    text = bittrue(*common, "mcu.csv", "--on", "mcu", "--core", "m0plus").out
    assert all(word in text for word in ("Armv6-M", "Flash", "RAM", "Peak stack", "not cycles"))


def test_a_board_with_another_image_is_refused(bittrue):
    with serve(EmulatedBoard(soc_model(DEMO_CELL, step_s=0.5).design)) as port:
        board = ("verify", "soc", "--on", "mcu", "--steps", 20, "--port", port, "--timeout", 60)
        wrong, right = bittrue(*board), bittrue(*board, "--set", "step_s=0.5", "--json")
    assert wrong.status == 3
    assert "wrong image: it holds soc" in wrong.err
    assert (right.status, right.json["mcu"]["instructions_mean"]) == (0, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--core m4", "--core goes with --on mcu"),
        ("--on mcu --baud 9600", "--baud goes with --port"),
        ("--on mcu --port ./board --image a.elf", "--image is for the emulator"),
        ("--on mcu --image a.elf", "a.elf: cannot be read"),
    ],
)
def test_options_that_cannot_be_used(bittrue, options, message):
    finished = bittrue("run", "soc", "--out", "soc.csv", *options.split())
    assert finished.status == 2
    assert message in finished.err


def verify_cycle(bittrue, shared, model, cycle):
    folder = shared / "data/battery" / cycle.split("/")[0]
    assert bittrue("battery", "identify", folder / "hppc_25c.csv", "--out", "cell.yaml").status == 0
    log = shared / "data/battery" / f"{cycle}_25c.csv"
    return ("verify", model, "--on", "mcu", "--set", "cell=cell.yaml", "--input", log, "--json")


def assert_equal_bits(finished):
    assert (finished.status, finished.json["mismatches"]) == (0, 0)
    assert finished.json["steps"] > 3000


@pytest.mark.parametrize("model", ["soc", "soc-ekf"])
@pytest.mark.parametrize(
    "cycle", [CYCLES[0], *(pytest.param(each, marks=pytest.mark.slow) for each in CYCLES[1:])]
)
def test_measured_drive_cycles_under_unicorn(bittrue, shared, model, cycle):
    command = verify_cycle(bittrue, shared, model, cycle)
    for core in ("m4", "m0plus"):
        assert_equal_bits(bittrue(*command, "--core", core, "--count", "none"))


@pytest.mark.parametrize(
    ("model", "cycle"),
    [
        ("soc", CYCLES[0]),
        ("soc-ekf", CYCLES[2]),
        *(
            pytest.param(model, cycle, marks=pytest.mark.slow)
            for model, cycles in (("soc", CYCLES[1:]), ("soc-ekf", CYCLES[:2] + CYCLES[3:]))
            for cycle in cycles
        ),
    ],
)
def test_measured_drive_cycles_under_qemu(bittrue, shared, program, model, cycle):
    command = verify_cycle(bittrue, shared, model, cycle)
    design = load_model(model, {"cell": "cell.yaml"}).design
    image = build_firmware(firmware_project(design), "m4")
    with qemu_port(program("qemu-system-arm"), image) as port:
        assert_equal_bits(bittrue(*command, "--port", port, "--timeout", 120))
