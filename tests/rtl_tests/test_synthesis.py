from importlib import metadata
from pathlib import Path

import pytest

from rtl_tests.synthesis import programs
from rtl_tests.synthesis.timing import retimed

LEVEL = Path(__file__).parent / "modules" / "level.py"
WIDE = """
from fixed_point import Format, Model, kernel

@kernel
def wide(k):
    k.output("y", k.inputs("a", 3) * k.inputs("b", 3))

model = Model(wide, {"a": Format(32, 0), "b": Format(32, 0), "y": Format(64, 0)})
"""
SDF = """
(INSTANCE )
(INTERCONNECT first/O dsp\\$1/A_0 (1000:1000:1000) (1000:1000:1000))
(INTERCONNECT dsp\\$1/O_0 last/I0 (2000:2000:2000) (2000:2000:2000))
(INSTANCE first)
(IOPATH CLK O (1400:1400:1400) (1400:1400:1400))
(INSTANCE dsp\\$1)
(IOPATH CLK O_0 (100:100:100) (100:100:100))
(SETUPHOLD (posedge A_0) (posedge CLK) (100:100:100) (0:0:0))
(INSTANCE last)
(SETUPHOLD (posedge I0) (posedge CLK) (1200:1200:1200) (0:0:0))
"""


@pytest.fixture
def tools(program):
    for name in ("yosys", "nextpnr-ice40", "nextpnr-ecp5"):
        program(f"yowasp-{name}")


def dsp(**settings):
    zeros = ("A_REG", "BOTOUTPUT_SELECT", "PIPELINE_16x16_MULT_REG1", "PIPELINE_16x16_MULT_REG2")
    return {
        "dsp$1": {
            "parameters": dict.fromkeys(zeros, "0") | settings,
            "connections": {"A_0": [1], "O_0": [2]},
            "port_directions": {"A_0": "input", "O_0": "output"},
        }
    }


@pytest.mark.parametrize(
    ("dsps", "delay_ns", "start"),
    [
        ({}, 0.1 + 2 + 1.2, "dsp$1"),
        (dsp(BOTOUTPUT_SELECT="11"), 1.4 + 1 + 9.1 + 2 + 1.2, "first"),
        (dsp(A_REG="1"), 9.1 + 2.8 + 2 + 1.2, "dsp$1"),
    ],
)
def test_paths_through_a_dsp_block_count_its_delay(dsps, delay_ns, start):
    assert retimed(SDF, dsps) == (pytest.approx(delay_ns), start, "last")


def test_missing_tools_name_the_extra(bittrue, monkeypatch, tmp_path):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(programs.metadata, "version", absent)
    monkeypatch.setenv("PATH", str(tmp_path))
    done = bittrue("synth", LEVEL)
    assert done.status == 3
    assert "yosys is missing; install bittrue's synth extra" in done.err


def test_an_unknown_device_is_refused(bittrue):
    done = bittrue("synth", LEVEL, "--device", "ecp5-26k")
    assert done.status == 2 and 'did you mean "ecp5-25k"?' in done.err


def test_a_design_far_too_large_is_refused_without_synthesis(bittrue):
    done = bittrue("synth", "carrier-ukf", "--device", "up5k")
    assert done.status == 1
    assert "does not fit the iCE40 UP5K" in done.out and "--multipliers N" in done.out


@pytest.mark.slow
def test_a_design_that_does_not_fit_is_said_so(bittrue, tools):
    Path("wide.py").write_text(WIDE)
    done = bittrue("synth", "wide.py", "--device", "up5k", "--json")
    assert (done.status, done.json["fits"], done.json["fmax_mhz"]) == (1, False, None)
    assert done.json["shortage"] == "it needs 12 DSP blocks of 8"
    assert done.json["flip_flops"] >= 2 * 3 * 64  # The harness kept both output registers whole.


@pytest.mark.slow
@pytest.mark.xdist_group("browser")
def test_a_clock_that_is_not_reached_fails(bittrue, tools, open_report):
    done = bittrue("synth", LEVEL, "--device", "up5k", "--clock-mhz", 300, "--report", "r.html")
    assert done.status == 1 and "short of 300 MHz" in done.out
    assert open_report(Path("r.html")).plots == ["Share of the device"]


@pytest.mark.slow
@pytest.mark.parametrize(("model", "device"), [("soc", "up5k"), ("soc-ekf", "ecp5-25k")])
def test_the_battery_estimators_reach_25_mhz(bittrue, tools, model, device):
    result = bittrue("synth", model, "--device", device, "--multipliers", 1, "--json").json
    assert result["fits"] and result["fmax_mhz"] >= 25
    assert result["luts"] > 1000 and result["dsps"] >= 1
    assert result["steps_per_s"] == pytest.approx(
        result["fmax_mhz"] * 1e6 / result["cycles_per_step"]
    )
