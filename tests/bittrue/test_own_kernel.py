"""The generic commands on a user's own file."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.io

KERNEL = '''from fixed_point import kernel

@kernel
def mix(k, scale: float = 2.0):
    """A <b>weighted</b> sum."""
    print("tracing")
    z, total = k.inputs("z", 2), k.state("total")
    total.next = total + k.input("dt_s") * k.parameter("rate", 0.25)
    k.output("y", (z[0] - z[1]) * k.constant("scale", scale))
    k.output("total", total.next)
'''
FORMATS = "signals: {z: s16f8, dt_s: s16f8, rate: s16f8, scale: s16f8, y: s16f8, total: s16f8}\n"
Z, DT_S = np.array([[1.5, 0.25], [2.0, -1.0], [0.0, 4.0]]), np.array([0.5, 1.0, 2.0])
EXPECTED = "y,total\n2.5,0.125\n6.0,0.375\n-8.0,0.875\n"
WRITERS = {
    "plain.csv": lambda f: f.write_text("z_0,z_1,dt_s\n1.5,.25,.5\n2,-1,1\n0,4,2\n"),
    "excel.csv": lambda f: f.write_text(
        "Run 7\n\ndt (s);Z[0];Z[1];note\n0,5;1,5;0,25;a\n1;2;-1;b\n\n2;0;4;c\n", "utf-16"
    ),
    "bare.txt": lambda f: np.savetxt(f, np.c_[Z, DT_S]),
    "rows.npy": lambda f: np.save(f, np.c_[Z, DT_S]),
    "named.npz": lambda f: np.savez(f, z=Z, dt_s=DT_S, spare=[1]),
    "complex.npz": lambda f: np.savez(f, z=Z @ [1, 1j], dt_s=DT_S),
    "struct.mat": lambda f: scipy.io.savemat(f, {"run": {"Z": Z, "dt_s": DT_S}}),
}


@pytest.fixture
def own(bittrue):
    Path("mine.py").write_text(KERNEL)
    WRITERS["plain.csv"](Path("in.csv"))
    return bittrue


@pytest.fixture
def formatted(own):
    Path("formats.yaml").write_text(FORMATS)
    return own


@pytest.mark.parametrize("name", WRITERS)
def test_every_kind_of_stimulus_file_gives_the_same_outputs(formatted, name):
    WRITERS[name](Path(name))
    assert formatted("run", "mine.py:mix", "--input", name, "--out", "o.csv").status == 0
    assert Path("o.csv").read_text() == EXPECTED


@pytest.mark.parametrize("on", ["float", "fixed", "rtl", "mcu"])
def test_every_target_gives_the_same_file(formatted, on):
    done = formatted("run", "mine.py", "--input", "in.csv", "--on", on, "--out", "o.csv", "--json")
    assert done.json["steps"] == 3
    assert Path("o.csv").read_text() == EXPECTED


def test_options_parameters_and_codes(formatted):
    options = ["--set", "scale=1", "--param", "rate=1", "--codes", "--steps", 1]
    formatted("run", "mine.py", "--input", "in.csv", "--out", "o.csv", *options)
    assert Path("o.csv").read_text() == "y,total\n320,128\n"


def test_a_kernel_without_formats_gets_a_proposal_that_can_be_kept(own):
    done = own(
        "compare", "mine.py", "--input", "in.csv", "--save-formats", "formats.yaml", "--json"
    )
    assert "Proposed formats" in done.err
    assert (done.status, done.json["overflows"], done.json["signals"]["y"]["max_error"]) == (
        0,
        0,
        0,
    )
    assert "Proposed" not in own("compare", "mine.py", "--input", "in.csv").err


def test_an_input_out_of_range_is_reported(formatted):
    Path("in.csv").write_text("z_0,z_1,dt_s\n1,1,500\n")
    done = formatted("run", "mine.py", "--input", "in.csv", "--out", "o.csv", "--json")
    assert (done.status, done.json["overflows"]) == (0, {"dt_s": 1})
    assert "out of range: dt_s" in done.err


def test_compare_fails_only_on_the_limits_that_it_is_given(formatted):
    Path("in.csv").write_text("z_0,z_1,dt_s\n" + "1.001,0,0.004\n" * 100)
    command = ["compare", "mine.py", "--input", "in.csv"]
    lenient = formatted(*command, "--max-error", 0.2)
    assert lenient.status == 0
    assert "warning: total stalls" in lenient.out
    assert formatted(*command, "--strict").status == 1
    assert formatted(*command, "--max-error", "y=0.01", "--max-error", "total=0.2").status == 0
    assert formatted(*command, "--max-error", "total=0.01").status == 1
    assert formatted(*command, "--max-error", "totl=1").status == 2
    assert formatted(*command, "--sqnr-db", 40).status == 1
    assert formatted(*command, "--max-error", 0.01, "--junit", "j.xml").status == 1
    assert "total has a largest error" in ElementTree.parse("j.xml").find(".//failure").text


def test_list_shows_ports_options_and_what_lacks_a_format(own):
    (model,) = own("list", "mine.py", "--json").json["models"]
    assert model["inputs"][0] == {"name": "z", "shape": [2], "format": "none yet"}
    assert model["options"] == {"scale": 2.0}


@pytest.mark.parametrize(
    ("file", "text", "words", "message"),
    [
        ("mine.py", KERNEL.replace("z[1]", "zz"), [], "mine.py line 9: NameError"),
        ("mine.py", KERNEL.replace("z[1])", "z[1]"), [], "mine.py line 9: '(' was never closed"),
        ("mine.py", "import nothing_here", [], "mine.py line 1: ModuleNotFoundError"),
        (
            "mine.py",
            KERNEL.replace("@kernel", ""),
            [],
            '"mix" is not a kernel; mark it with @kernel',
        ),
        ("in.csv", "z_0,z_1,dt_s\n1,2,3\n1,nan,3\n", [], "in.csv line 3: "),
        ("in.csv", "z_0,dt_s\n1,2\n", [], "z_1"),
        (
            "formats.yaml",
            FORMATS.replace("s16", "s99"),
            [],
            "formats.yaml line 1: z: width must be",
        ),
        ("x", "", ["--set", "scal=1"], 'no option "scal"; did you mean "scale"?'),
        ("x", "", ["--set", "scale=big"], 'option "scale" of mix should be a valid number'),
        ("x", "", ["--param", "rate=1e9"], 'the parameter "rate" is 1e+09, and its format'),
        ("x", "", ["--set", "rate=1"], '"rate" is a run-time parameter of mix'),
        ("x", "", ["--param", "rate"], "--param takes NAME=VALUE"),
    ],
)
def test_a_mistake_gets_one_message_and_spares_the_old_result(
    formatted, file, text, words, message
):
    Path(file).write_text(text)
    Path("o.csv").write_text("good")
    done = formatted("run", "mine.py:mix", "--input", "in.csv", "--out", "o.csv", *words)
    assert done.status == 2
    assert message in done.err
    assert Path("o.csv").read_text() == "good"


@pytest.mark.parametrize("file", ["mine.py", "formats.yaml", "in.csv"])
@pytest.mark.parametrize(
    "words", ["run --out", "compare --report", "verify --junit", "tune --report", "synth --report"]
)
def test_no_result_is_written_over_a_file_that_was_read(formatted, words, file):
    before, (command, option) = Path(file).read_text(), words.split()
    done = formatted(command, "mine.py", "--input", "in.csv", option, file)
    assert (done.status, Path(file).read_text()) == (2, before)
    assert "itself; name another file" in done.err


@pytest.mark.parametrize("file", ["plan.yaml", "mine.py", "in.csv"])
def test_a_sweep_spares_its_own_files(formatted, file):
    Path("plan.yaml").write_text("model: mine.py\nset: {input: in.csv}\n")
    before = Path(file).read_text()
    assert formatted("sweep", "plan.yaml", "--out", file).status == 2
    assert Path(file).read_text() == before


def test_a_sweep_takes_the_error_of_an_angle_the_short_way(bittrue):
    Path("turn.py").write_text(
        "from fixed_point import kernel, wrap\n"
        "@kernel\ndef turn(k):\n    k.output('y', wrap(k.input('x')))\n"
    )
    Path("in.csv").write_text("x\n0.499\n")
    Path("plan.yaml").write_text("model: turn.py\nset: {input: in.csv, formats.y: s4f4 wrap}\n")
    (point,) = bittrue("sweep", "plan.yaml", "--jobs", 1, "--json").json["points"]
    assert point["y.max_error"] == pytest.approx(0.001)


def test_an_array_with_a_nan_names_the_file_and_step(formatted):
    np.savez("bad.npz", z=Z, dt_s=[1, np.nan, 1])
    done = formatted("run", "mine.py", "--input", "bad.npz", "--out", "o.csv")
    assert 'bad.npz: input "dt_s" is nan at step 1' in done.err


@pytest.mark.xdist_group("browser")
def test_the_report_of_a_million_steps_is_small_and_draws(bittrue, open_report):
    assert bittrue("compare", "soc", "--steps", 10**6, "--report", "r.html").status == 0
    assert Path("r.html").stat().st_size < 4e6
    report = open_report(Path("r.html"))
    assert {"soc", "soc: fixed minus float", "Noisiest signals"} <= set(report.plots)
    assert "Over 1,000,000 steps" in report.text


def test_help_imports_nothing_heavy():
    heavy = "{'numpy', 'scipy', 'pydantic', 'plotly', 'cocotb', 'yaml', 'serial'}"
    script = (
        f"import sys, bittrue.cli; bittrue.cli.main(['--help']); print({heavy} & {{*sys.modules}})"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert printed.stdout.endswith("set()\n")
