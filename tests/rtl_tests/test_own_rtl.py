"""`verify --rtl`, as a user meets it."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

MODULES = Path(__file__).parent / "modules"
EXAMPLE = Path(__file__).parents[2] / "examples" / "biquad"
BIQUAD = ("verify", f"{EXAMPLE / 'biquad.py'}:model")
SOUND = (*BIQUAD, "--rtl", EXAMPLE / "biquad.sv")


def edited(name, old, new):
    """A copy of one of the example's files in the working folder, with one change."""
    text = (EXAMPLE / name).read_text()
    assert old in text
    Path("my files").mkdir(exist_ok=True)
    (path := Path("my files", name)).write_text(text.replace(old, new))
    return path


def test_the_biquad_example_passes_with_full_coverage(bittrue):
    done = bittrue(*SOUND, "--top", "biquad", "--ports", EXAMPLE / "ports.yaml", "--json")
    result = done.json
    assert (done.status, result["steps"], result["mismatches"]) == (0, 1_000_000, 0)
    coverage = result["coverage"]
    assert coverage["lines_hit"] == coverage["line_points"] >= 8
    assert coverage["toggles_hit"] == coverage["toggle_points"] > 300
    assert not Path("bittrue-out").exists()


@pytest.mark.xdist_group("browser")
def test_a_fault_of_one_lsb_fails_with_the_step_and_the_signal(bittrue, open_report):
    faulty = edited("biquad.sv", "36'sd32768", "36'sd32767")
    options = ("--rtl", faulty, "--ports", EXAMPLE / "ports.yaml")
    done = bittrue(*BIQUAD, *options, "--junit", "j.xml", "--report", "r.html")
    assert done.status == 1
    message = next(line for line in done.out.splitlines() if line.startswith("scenario, step "))
    assert "(1 LSB); first differing signal: y; waves: bittrue-out/biquad.vcd" in message
    assert "filtered" in Path("bittrue-out/biquad.vcd").read_text()
    assert ElementTree.parse("j.xml").find(".//failure").get("message") == message
    assert "y: RTL minus model, in scenario" in open_report(Path("r.html")).plots

    command = done.out.partition("Reproduce with: ")[2].splitlines()[0]
    assert message in bittrue(*shlex.split(command)[1:]).out


def test_a_fixed_latency_module_with_unusual_pins(bittrue, simulator):
    rtl, ports = MODULES / "level_pipeline.v", MODULES / "level_pipeline.yaml"
    done = bittrue(
        *("verify", MODULES / "level.py", "--rtl", rtl, "--ports", ports),
        *("--sim", simulator, "--param", "gain=0.5", "--json"),
    )
    assert (done.status, done.json["mismatches"], done.json["latency_cycles"]) == (0, 0, 2)
    assert [check["name"] for check in done.json["checks"]][-1] == "reset"


def test_a_wrong_latency_is_told_from_wrong_arithmetic(bittrue):
    ports = (MODULES / "level_pipeline.yaml").read_text()
    Path("ports.yaml").write_text(ports.replace("latency_cycles: 2", "latency_cycles: 3"))
    done = bittrue(
        *("verify", MODULES / "level.py", "--rtl", MODULES / "level_pipeline.v"),
        *("--ports", "ports.yaml", "--param", "gain=0.5"),
    )
    assert done.status == 1
    assert 'steps pass with "latency_cycles: 2"' in done.out


def test_inputs_that_come_too_fast_are_told_from_wrong_arithmetic(bittrue):
    Path("slow.py").write_text(
        "from fixed_point import kernel\n@kernel\ndef slow(k):\n    k.output('y', k.input('x'))\n"
    )
    Path("formats.yaml").write_text("signals: {x: u8f0}")
    Path("slow.v").write_text(
        "module slow(input clk, rst, in_valid, input [7:0] x, output out_valid,\n"
        "  output reg [7:0] y);\n"
        "  reg [4:0] stage; assign out_valid = stage[4];\n"
        "  always @(posedge clk) stage <= rst ? 0 : {stage, in_valid};\n"
        "  always @(posedge clk) if (in_valid) y <= x;\n"
        "endmodule\n"
    )
    done = bittrue("verify", "slow.py", "--rtl", "slow.v")
    assert done.status == 1
    assert 'steps pass with "cycles_per_step: 5"' in done.out


def test_coverage_names_the_lines_that_never_ran(bittrue):
    Path("ports.yaml").write_text("constants: {fault: 0}")
    rtl = MODULES / "level_stream.sv"
    done = bittrue("verify", MODULES / "level.py", "--rtl", rtl, "--ports", "ports.yaml")
    line = rtl.read_text().partition("if (fault == TAKES_ANY_DATA")[0].count("\n") + 1
    assert done.status == 0
    assert f"level_stream.sv:{line} (if)" in done.out
    assert "offset: s_axis_tdata[21:16]" in done.err


def test_a_syntax_error_names_its_line(bittrue, simulator):
    broken = edited("biquad.sv", "x2 <= x1;", "x2 <= x1 +;")
    line = broken.read_text().partition("x1 +;")[0].count("\n") + 1
    done = bittrue(*BIQUAD, "--rtl", broken, "--sim", simulator)
    assert done.status == 2
    assert f"error: my files/biquad.sv line {line}: syntax error" in done.err


def test_old_verilog_with_a_rom_and_other_valids(bittrue):
    Path("flip.py").write_text(
        "from fixed_point import kernel\n@kernel\ndef flip(k):\n"
        "    k.output('y', k.input('x') * k.input('x_valid', flag=True) + 7)\n"
    )
    Path("formats.yaml").write_text("signals: {x: u4f0, y: u8f0}")
    Path("flip.v").write_text(
        "module flip(input clk, rst, din_vld, x_valid, input [3:0] x,\n"
        "  output reg dout_vld, output reg [7:0] y);\n"
        '  reg [7:0] byte [0:0]; initial $readmemh("rom.hex", byte);\n'
        "  always @(posedge clk) {dout_vld, y} <= {din_vld && !rst, x * x_valid + byte[0]};\n"
        "endmodule\n"
    )
    done = bittrue("verify", "flip.py", "--rtl", "flip.v")
    assert done.status == 2
    assert "rom.hex: $readmem cannot find this file" in done.err
    Path("rom.hex").write_text("07\n")
    done = bittrue("verify", "flip.py", "--rtl", "flip.v")
    assert done.status == 0
    assert "input_valid: din_vld; output_valid: dout_vld" in done.err


def test_a_wrong_top_is_named(bittrue, simulator):
    done = bittrue(*SOUND, "--top", "bequad", "--sim", simulator)
    assert done.status == 2
    assert 'there is no module "bequad"' in done.err


def test_a_design_that_never_answers_fails_at_once(bittrue):
    ports = edited("ports.yaml", "reset_active: low", "reset_active: high")
    done = bittrue(*SOUND, "--ports", ports)
    assert done.status == 1
    assert "the RTL does not answer: filtered_strobe stayed low" in done.out
    assert "the reset's polarity" in done.out
    assert 'steps pass with "reset_active: low"' in done.out


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "{x: sample}",
            "{x: smaple}",
            'line 9: biquad has no port "smaple"; did you mean "sample"',
        ),
        ("outputs: {y: filtered}", "", 'no port for the output "y" (ports left: filtered)'),
        ("{y: filtered}", "{z: filtered}", 'line 10: biquad has no output "z"'),
        ("{y: filtered}", "{y: sample}", '"sample" is an input, and an output is needed'),
        ("{y: filtered}", '{y: "filtered[14:0]"}', "has 15 bits, and 16 are needed for y"),
        ("{y: filtered}", '{y: "filtered[16:1]"}', '"filtered" has the bits [15:0]'),
        ("input_valid: sample_strobe", "", 'nothing drives the input "sample_strobe"'),
        ("clock: clk", "clock: sample", '"sample" has 16 bits'),
        ("reset: rst_n", "reset: clk", 'the same bits of "clk" are driven twice'),
        ("output_valid: filtered_strobe\nlatency_cycles: 2", "", '"latency_cycles: N"'),
        ("latency_cycles", "latency", 'line 8: unknown key "latency"'),
        ("wire: feedforward", "wire: forward", "there is no wire biquad.forward"),
        ("  feedforward:", "  fedforward:", 'did you mean "feedforward"'),
    ],
)
def test_a_mistake_in_the_port_map_is_explained(bittrue, old, new, words):
    done = bittrue(*SOUND, "--ports", edited("ports.yaml", old, new), "--steps", 1)
    assert done.status == 2
    assert words in done.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("verify",), "name one MODEL, or give --all"),
        (("verify", "soc", "--top", "soc"), "--top goes with --rtl"),
        (("verify", "soc", "--on", "mcu", "--multipliers", 1), "--multipliers goes with --on rtl"),
        (("verify", "soc", "--sim", "iverilog"), 'cocotb has no simulator "iverilog"'),
        ((*BIQUAD, "--rtl", "none.sv"), "none.sv: does not exist"),
        (SOUND, 'biquad has no port for the input "x"'),
    ],
)
def test_bad_usage_is_refused(bittrue, words, cause):
    done = bittrue(*words)
    assert done.status == 2
    assert cause in done.err


def test_a_missing_simulator_is_a_tool_error(bittrue, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = bittrue(*SOUND, "--sim", "icarus")
    assert done.status == 3
    assert "the simulator icarus is not on PATH" in done.err


@pytest.mark.parametrize(("coefficient", "status"), [("8841", 0), ("8842", 1)])
def test_the_driver_and_scoreboard_work_in_a_users_own_test(tmp_path, program, coefficient, status):
    program("iverilog")
    folder = shutil.copytree(EXAMPLE, tmp_path / "biquad")
    rtl = folder / "biquad.sv"
    rtl.write_text(rtl.read_text().replace("8841", coefficient))
    environment = {name: value for name, value in os.environ.items() if "PYTEST" not in name}
    done = subprocess.run(
        [sys.executable, "own_bench.py"],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == status
    assert ("in RTL and" in done.stdout) == bool(status)


def test_a_module_without_a_reset_that_takes_arrays_and_needs_a_pause(bittrue):
    rtl, ports = MODULES / "slow_sum.v", Path("ports.yaml")
    ports.write_text("cycles_per_step: 3")
    done = bittrue("verify", MODULES / "slow_sum.py", "--rtl", rtl, "--ports", ports, "--json")
    assert (done.status, done.json["latency_cycles"]) == (0, 3)
    assert [check["name"] for check in done.json["checks"]][-2:] == ["idling", "parameters"]
    assert bittrue("verify", MODULES / "slow_sum.py", "--rtl", rtl).status == 1
