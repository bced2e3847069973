import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from bittrue_support.tools import c_compiler, tool_environment
from fixed_point import read_formats

LEVEL = Path(__file__).parent / "modules" / "level.py"
EXPORT = ("export", LEVEL, "--out", "my export", "--steps", 100, "--param", "gain=0.5")
FOLDER = Path("my export")


@pytest.fixture(scope="session")
def bare_python(tmp_path_factory):
    """A Python that has cocotb, what that needs and Verilator, and nothing of bittrue."""
    folder = tmp_path_factory.mktemp("bare") / "my venv"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    (packages,) = folder.glob("lib/*/site-packages")
    needed = ("cocotb", "find_libpython", "pytest", "pluggy", "iniconfig", "packaging", "pygments")
    for distribution in metadata.distributions():
        if distribution.name.lower().replace("-", "_") in (*needed, "verilator"):
            for name in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
                (packages / name).symlink_to(distribution.locate_file(name))
    python = folder / "bin" / "python"
    assert run([python, "-c", "import fixed_point"], folder).returncode == 1
    return python


def run(command, folder=FOLDER):
    environment = {
        name: value for name, value in tool_environment().items() if name != "PYTHONPATH"
    }
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def edit(path, old, new):
    text = (FOLDER / path).read_text()
    assert old in text
    (FOLDER / path).write_text(text.replace(old, new))


def test_the_bench_passes_without_bittrue(bittrue, bare_python, simulator):
    assert bittrue(*EXPORT).status == 0
    done = run([bare_python, "-m", "bench", "--sim", simulator])
    assert done.returncode == 0, done.stdout + done.stderr
    assert "TESTS=6 PASS=6" in done.stdout


def test_the_bench_fails_on_changed_rtl(bittrue, bare_python, program):
    program("iverilog")
    bittrue(*EXPORT)
    edit("rtl/level.sv", "2048", "2049")
    done = run([bare_python, "-m", "bench", "--sim", "icarus"])
    assert done.returncode == 1
    assert "in RTL and" in done.stdout


def test_the_c_check_passes_and_catches_a_fault(bittrue):
    def check():
        flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-o", "check"]
        built = run([*c_compiler().command, *flags, "c/check_vectors.c", "c/level.c"])
        assert built.returncode == 0, built.stderr
        done = run([f".{os.sep}check", "vectors/steps.txt"])
        return done.returncode, done.stdout

    bittrue(*EXPORT)
    status, words = check()
    assert status == 0 and words.endswith(" steps, 0 mismatches\n")
    edit("c/level.c", "2048", "2112")
    status, words = check()
    assert status == 1 and "in C and" in words
    edit("vectors/steps.txt", "end ", "end 1")
    assert check()[0] == 2


def test_the_makefile_runs_both_checks(bittrue, bare_python, program):
    program("iverilog")
    bittrue(*EXPORT)
    done = run([program("make"), "SIM=icarus", f'PYTHON="{bare_python}"'])
    assert done.returncode == 0, done.stderr
    assert "0 mismatches" in done.stdout and "PASS=6" in done.stdout


def test_the_folder_has_formats_vectors_and_firmware(bittrue, level):
    files = bittrue(*EXPORT, "--json").json["files"]
    assert {"firmware/Makefile", "firmware/kernel/level.c", "requirements.txt"} <= set(files)
    assert read_formats(FOLDER / "formats.yaml") == level.design.formats
    assert (FOLDER / "vectors/parameters.hex").read_text() == "80\n"
    first = int((FOLDER / "vectors/inputs.hex").read_text().split()[0], 16)
    measured = level.formats["measured"]
    assert measured.from_bits(first) == measured.code(level.scenario(0, 100).inputs["measured"][0])
    assert len((FOLDER / "vectors/outputs.hex").read_text().split()) == 100


def test_a_second_export_replaces_only_what_is_untouched(bittrue):
    bittrue(*EXPORT)
    (FOLDER / "notes.txt").write_text("mine")
    assert bittrue("export", "soc", "--out", FOLDER, "--steps", 10).status == 0
    assert not (FOLDER / "rtl/level.sv").exists()
    edit("rtl/soc.sv", "module", "// reviewed\nmodule")
    refused = bittrue("export", "soc", "--out", FOLDER, "--steps", 10)
    assert refused.status == 2 and "would overwrite rtl/soc.sv" in refused.err
    assert "reviewed" in (FOLDER / "rtl/soc.sv").read_text()
    assert bittrue("export", "soc", "--out", FOLDER, "--steps", 10, "--force").status == 0
    assert "reviewed" not in (FOLDER / "rtl/soc.sv").read_text()
    assert (FOLDER / "notes.txt").read_text() == "mine"


def test_a_folder_with_its_own_readme_is_left_alone(bittrue):
    Path("README.md").write_text("mine")
    done = bittrue("export", LEVEL, "--out", ".")
    assert done.status == 2 and "would overwrite README.md" in done.err
    assert [path.name for path in Path().iterdir()] == ["README.md"]
