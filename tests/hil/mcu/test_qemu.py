import re
import subprocess
import sys

import numpy as np
import pytest

from bittrue_support import DeviceError
from bittrue_support.tools import tool_environment
from fixed_point import Interpreter
from hil.mcu import McuExecutor, firmware_project
from hil.mcu.build import build_firmware
from hil.mcu.image import read_image
from tests.hil.mcu import designs
from tests.hil.mcu.designs import faulty_image, samples, summer_design
from tests.hil.mcu.qemu import qemu_port

BOARDS = [("m4", "mps2-an386"), ("m0plus", "dwm1001")]


@pytest.fixture
def qemu(program):
    return program("qemu-system-arm")


@pytest.mark.parametrize(("core", "board"), BOARDS)
def test_each_board_layer_carries_steps_and_reports_faults(qemu, core, board):
    design, inputs = summer_design(), samples(250)
    faults = {
        designs.TRAP: "an undefined instruction" if core == "m4" else "a hard fault",
        designs.OVERFLOW: "the stack overflowed",
    }
    with (
        qemu_port(qemu, faulty_image(core, board), board) as port,
        McuExecutor(design, port=port, timeout_s=60) as mcu,
    ):
        np.testing.assert_array_equal(mcu.run_codes(inputs), Interpreter(design).run_codes(inputs))
        for sample, message in faults.items():
            with pytest.raises(DeviceError, match=f"firmware fault: {message}"):
                mcu.step(sample=sample)
            mcu.reset()
        assert mcu.step(sample=1)["total"] == 3


@pytest.mark.parametrize("core", ["m4", "m0plus"])
def test_counts_and_memory_agree_with_qemu(qemu, core, tmp_path):
    design, inputs = summer_design(), samples(20)
    image = read_image(build_firmware(firmware_project(design), core))
    with McuExecutor(design, core) as mcu:
        mcu.run_codes(inputs)
        ours = mcu.figures()
    tracing = ["-singlestep", "-d", "exec,nochain", "-D", tmp_path / "trace"]
    with (
        qemu_port(qemu, image.path, options=tracing) as port,
        McuExecutor(design, port=port, timeout_s=120) as mcu,
    ):
        mcu.run_codes(inputs)
        theirs = mcu.figures()

    # A block that QEMU enters and then gives up for an interrupt is logged again as stopped.
    trace = re.sub(r"Trace.*\nStopped.*\n", "", (tmp_path / "trace").read_text())
    addresses = [int(text, 16) for text in re.findall(r"Trace.*?/([0-9a-f]+)/", trace)]
    entries = [at for at, pc in enumerate(addresses) if pc == image.address_of("summer_step")]
    counts = [addresses.index(addresses[entry - 1] + 4, entry) - entry for entry in entries]
    assert (ours.instructions_mean, ours.instructions_worst) == (np.mean(counts), max(counts))
    assert (ours.flash_bytes, ours.ram_bytes) == (theirs.flash_bytes, theirs.ram_bytes)
    assert 0 <= theirs.stack_bytes - ours.stack_bytes <= 32  # The board layer's own frame.


def test_the_makefile_builds_the_same_image_without_a_warning(program, tmp_path):
    project = firmware_project(summer_design())
    for name, text in project.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    command = [program("make"), "-s", "BOARD=dwm1001", f"ZIG={sys.executable} -m ziglang"]
    made = subprocess.run(command, cwd=tmp_path, env=tool_environment(), capture_output=True)
    assert (made.returncode, made.stderr.decode()) == (0, "")
    path = tmp_path / "build/dwm1001-m4/firmware.elf"
    built = build_firmware(project, "m4", "dwm1001")
    assert read_image(path).flash == read_image(built).flash
    with McuExecutor(summer_design(), image=path) as mcu:
        assert mcu.step(sample=2)["total"] == 6
