import csv
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from bittrue.sweeps import cluster
from bittrue.sweeps.plan import read_plan
from bittrue.sweeps.runs import Run, execute

CODE = """
import os, time
from pathlib import Path
import numpy as np
from fixed_point import Format, Model, Scenario, kernel

def noisy(gain: float, offset: float = 0.0, trouble: str = "", seed: int = 0):
    with Path("calls").open("a") as calls:
        calls.write(f"{gain} {seed}\\n")
    print("chatter")
    if (gain, seed) == (3, 1):
        if Path("hold").exists():
            Path("hold").write_text(str(os.getpid()))
            Path("hold").rename("held")
            time.sleep(300)
        if trouble == "dies" or (trouble == "dies once" and not Path("died").exists()):
            Path("died").touch()
            os._exit(9)
        if trouble == "raises":
            return 1 / 0
        if trouble == "no lock":
            return {"level": np.nan}
    return {"level": gain + offset, "noise": gain * np.random.normal()}

@kernel
def scale(k, bias: float = 0.0):
    k.output("y", k.signal("product", k.parameter("gain", 1.0) * k.input("x")) + bias)

def model(bias: float = 0.0):
    def scenario(seed, steps):
        return Scenario({"x": np.random.default_rng(seed).uniform(0, 1, steps)})
    formats = dict.fromkeys(["x", "gain", "product", "y"], Format.parse("s24f20"))
    return Model(scale.with_options(bias=bias), formats, scenario)

def peak(scenario, outputs):
    return {"peak": outputs["y"].max()}
"""

NOISY = "function: study.py:noisy\ngrid: {gain: [1, 2, 3, 4]}\nseeds: 3\n"


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """Writes a plan and its code in a folder other than the working one."""
    monkeypatch.setenv("BITTRUE_CACHE", str(tmp_path / "cache"))
    folder = tmp_path / "my study"
    folder.mkdir()
    (folder / "study.py").write_text(CODE)

    def write(text):
        (folder / "plan.yaml").write_text(text)
        return folder / "plan.yaml"

    return write


def calls(path):
    return path.with_name("calls").read_text().splitlines()


def rows(name="out.csv"):
    with Path(name).open() as file:
        return list(csv.DictReader(file))


def once_there(path):
    deadline = time.monotonic() + 240
    while not (path.exists() and path.read_text()):
        assert time.monotonic() < deadline, f"{path} never came"
        time.sleep(0.05)
    return path.read_text()


@contextmanager
def started(*words):
    command = [sys.executable, "-m", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, start_new_session=True) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


def test_axes_ranges_and_cases_make_the_grid(plan):
    made = read_plan(
        plan(
            "function: f\nset: {baud: 10e9, lanes: 1}\nseeds: [4, 9]\ngrid:\n"
            "  a: {from: 0.3, to: -0.1, step: 0.1}\n  b: {from: 1, to: 1e4, count: 3, log: true}\n"
            "  receiver: {wide: {lanes: 44, mode: ON}, plain: {}}\n"
        )
    )
    assert [point.labels["a"] for point in made.points[::6]] == [0.3, 0.2, 0.1, 0, -0.1]
    assert [point.labels["b"] for point in made.points[:6:2]] == [1, 100, 10_000]
    assert made.points[0].settings == {"baud": 1e10, "lanes": 44, "mode": "ON", "a": 0.3, "b": 1}
    assert made.points[1].settings["lanes"] == 1
    assert made.seeds == [4, 9]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid: {a: [1]}", 'either "model" or "function"'),
        ("model: soc\ngrid:\n  a: 3", "line 3: a must be a list"),
        ("model: soc\ngrid:\n  a: [1, 1.0]", "line 3: a has the same value twice"),
        ("model: soc\ngrid:\n  a: {from: 0, to: 1, stp: 1}", 'line 3: .*did you mean "step"'),
        ("model: soc\ngrid:\n  a: {from: 0, to: 1e300, step: 1e-300}", "line 3: .*limit"),
        ("model: soc\nseeds: 99999\ngrid: {a: [1, 2]}", "line 3: its 199,998 runs .*limit"),
        ("model: soc\nseeds: 0", "line 2: seeds must be"),
        ("model: soc\ngrid:\n  seed: [1]", "line 3: give seeds at the top"),
        ("title: x\nmodel: sock", 'line 2: "sock" is neither'),
        ("function: study.py:noisy\ngrid:\n  gian: [1]", 'line 3: .*did you mean "gain"'),
        ("function: study.py:noisy", "line 1: .*missing a required argument: 'gain'"),
        ("function: no.such:thing", "line 1: .*neither file.py:name nor module:name"),
        ("model: study.py:model\nset:\n  parameters.gian: 1", 'line 3: .*did you mean "gain"'),
        ("model: study.py:model\nset:\n  formats.produce: s8f4", 'line 3: .*mean "product"'),
        ("model: study.py:model\nset:\n  on: fpga", 'line 3: "on" cannot be "fpga"'),
    ],
)
def test_slips_in_a_plan_are_found_before_anything_runs(bittrue, plan, text, message):
    finished = bittrue("sweep", plan(text))
    assert finished.status == 2
    assert re.search(message, finished.err), finished.err


def test_results_do_not_depend_on_the_workers_even_if_one_dies(bittrue, plan):
    path = plan(NOISY + "set: {trouble: dies once}")
    finished = bittrue("sweep", path, "--jobs", 2, "--out", "two.csv", "--json")
    assert path.with_name("died").exists()
    assert [point["level"] for point in finished.json["points"]] == [1, 2, 3, 4]
    assert bittrue("sweep", path, "--jobs", 1, "--out", "out.csv", "--fresh").status == 0
    assert len(calls(path)) == 13 + 12
    assert rows() == rows("two.csv")
    assert len({row["noise"] for row in rows()}) == 12


def test_a_killed_sweep_resumes_and_an_edit_of_the_code_starts_it_again(bittrue, plan):
    path = plan(NOISY)
    path.with_name("hold").touch()
    with started("bittrue", "sweep", path, "--jobs", 1):
        once_there(path.with_name("held"))
    resumed = bittrue("sweep", path, "--jobs", 1, "--out", "resumed.csv", "--json")
    assert (resumed.json["reused"], len(calls(path))) == (7, 8 + 5)

    path.with_name("study.py").write_text(CODE + "\n")
    assert bittrue("sweep", path, "--jobs", 1, "--out", "out.csv", "--json").json["reused"] == 0
    assert rows() == rows("resumed.csv")

    plan(NOISY + "plots: [{x: gain, y: nose}]")
    assert 'line 4: no run gave "nose"; did you mean "noise"' in bittrue("sweep", path).err
    assert len(calls(path)) == 13 + 12


@pytest.mark.xdist_group("browser")
def test_faults_are_listed_and_the_other_runs_are_kept(bittrue, plan, open_report):
    path = plan(
        NOISY.replace("4]}", "4], trouble: [dies, raises, no lock]}")
        + "limits: {level: {at_most: 3.5}}\nplots:\n"
        "- {x: gain, y: [level, noise], levels: {limit: 3.5}}\n"
        "- {x: trouble, y: level, statistic: max}\n"
        "- {x: level, y: noise, statistic: rms, log_y: true}\n"
        "- {y: noise, panels: trouble, title: Noise}\n"
    )
    finished = bittrue("sweep", path, "--jobs", 1, "--out", "out.csv", "--report", "out.html")
    assert finished.status == 1
    assert "Of 36 runs, 2 failed and 10 broke a limit" in finished.out
    assert "gain 3, trouble dies, seed 1: its process died 2 times" in finished.out
    assert "level is NaN in 1 of 36 runs" in finished.out
    assert re.search(r"study\.py line \d+: .*division by zero", rows()[22]["failure"])
    report = open_report("out.html")
    assert report.plots[2:] == [
        "noise against level",
        "Noise, dies",
        "Noise, raises",
        "Noise, no lock",
    ]
    assert "level is 4, and must be at most 3.5" in report.text


def test_a_model_is_swept_over_options_parameters_and_formats(bittrue, plan):
    path = plan(
        "model: study.py:model\nmeasure: study.py:peak\nset: {steps: 2000, bias: 1}\nseeds: 2\n"
        "grid:\n  parameters.gain: [0.5, 1]\n  design:\n    coarse: {formats.product: s8f4}\n"
        "    uniform: {word_length: 10}\n    float: {on: float}\n"
    )
    points = bittrue("sweep", path, "--jobs", 1, "--json").json["points"]
    coarse, uniform, floating = points[3:]
    assert [point["peak"] for point in points] == pytest.approx([1.5] * 3 + [2] * 3, abs=0.01)
    assert coarse["y.max_error"] == pytest.approx(2**-5, rel=0.01)
    assert coarse["y.rms_error"] == pytest.approx(2**-4 / 12**0.5, rel=0.05)
    assert (coarse["total_bits"], uniform["total_bits"]) == (80, 40)
    assert floating["y.max_error"] is None


def test_a_dask_worker_killed_in_mid_sweep_changes_no_result(bittrue, plan, tmp_path):
    pytest.importorskip("distributed")
    path = plan(NOISY)
    assert bittrue("sweep", path, "--jobs", 1, "--out", "local.csv").status == 0
    path.with_name("hold").touch()
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*words):
            return stack.enter_context(started(*words))

        start("dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", "dask.json")
        address = json.loads(once_there(tmp_path / "dask.json"))["address"]
        worker = ["dask", "worker", address, *loopback, "--no-nanny", "--local-directory", "."]
        workers = {each.pid: each for each in (start(*worker, "--nthreads", n) for n in (1, 2))}
        sweep = start(
            "bittrue", "sweep", path, "--scheduler", address, "--fresh", "--out", "out.csv"
        )
        workers[int(once_there(path.with_name("held")))].kill()
        assert sweep.wait(240) == 0
    assert calls(path).count("3.0 1") >= 3
    assert Path("out.csv").read_text() == Path("local.csv").read_text()


def test_a_worker_with_other_files_refuses_its_run(plan):
    subject = read_plan(plan(NOISY)).subject
    outcome = execute(Run(subject, {"gain": 1}, 0, (), version="that of other files"))
    assert "a worker has another bittrue, or other files" in str(outcome.error)


@pytest.mark.slow
@pytest.mark.xdist_group("browser")
def test_the_word_length_example(bittrue, open_report):
    example = Path(__file__).parents[3] / "examples/sweeps/soc_word_length.yaml"
    points = bittrue("sweep", example, "--report", "out.html", "--json").json["points"]
    assert points[-3]["soc.max_error"] < 5e-4 < points[0]["soc.max_error"]
    assert open_report("out.html").plots == ["Fixed point against float", "What the bits buy"]


def test_an_absent_scheduler_is_named(bittrue, plan, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{not_listening.getsockname()[1]}"
        finished = bittrue("sweep", plan(NOISY), "--scheduler", address)
    assert finished.status == 3
    assert f"no Dask scheduler answers at {address}" in finished.err
    assert "takes an address like" in bittrue("sweep", plan(NOISY), "--scheduler", "8786").err
