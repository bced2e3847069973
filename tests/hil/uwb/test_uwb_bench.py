from pathlib import Path

import pytest

from bittrue_support import DeviceError
from hil.bench import open_bench
from hil.config import read_devices

pytestmark = pytest.mark.xdist_group("uwb")
EXAMPLES = Path(__file__).parents[3] / "examples/bench"
ANCHORS = "anchor,x_m,y_m,z_m\n1,-5,-5,2.5\n2,5,-5,0.4\n3,5,5,2.5\n4,-5,5,0.4\n"


@pytest.fixture
def devices(tmp_path):
    def write(driver, options="{}", twin="{}"):
        path = tmp_path / "devices.yaml"
        device = f"{{driver: {driver}, port: virtual, options: {options}, twin: {twin}}}"
        path.write_text(f"format_version: 1\ndevices:\n  tag: {device}\n")
        (tmp_path / "anchors.csv").write_text(ANCHORS)
        return path

    return write


def track(bittrue, *more, on="fixed"):
    words = ("--duration-s", 8, "--height", 1, "--on", on, "--record", "run.jsonl", "--json")
    return bittrue("bench", "run", "uwb", *words, *more)


@pytest.mark.parametrize(
    ("driver", "options", "twin", "rounds"),
    [
        ("dwm1001", "{}", "{stream_left_on: true}", 80),
        ("dwm1001", "{interface: tlv}", "{}", 80),
        ("dwm3001cdk", "{}", "{left_running: true}", 40),
        ("dwm3001cdk", "{}", "{notifications: json}", 40),
    ],
)
def test_tracks_live_and_replays(bittrue, devices, driver, options, twin, rounds):
    anchors = ("--anchors", "anchors.csv") if driver == "dwm3001cdk" else ()
    run = track(bittrue, "--devices", devices(driver, options, twin), *anchors)
    assert run.status == 0, run.err
    results = run.json["results"]
    assert results["positions"] == pytest.approx(rounds, abs=2) and results["rmse_m"] < 0.1
    Path("anchors.csv").unlink()
    assert bittrue("bench", "replay", "run.jsonl").status == 0


@pytest.mark.parametrize("driver", ["dwm1001", "dwm3001cdk"])
def test_garbled_reports_are_counted_and_passed_over(bittrue, devices, driver):
    path = devices(driver, twin="{garble: 0.2}")
    results = track(bittrue, "--devices", path, "--anchors", "anchors.csv").json["results"]
    assert results["skipped"]["garbled"] > 2 and results["rmse_m"] < 0.15


def test_a_board_that_does_not_know_its_anchors_asks_for_them(bittrue, devices):
    run = track(bittrue, "--devices", devices("dwm3001cdk"))
    assert run.status == 2 and "give --anchors" in run.out + run.err


def test_an_anchor_is_refused_as_a_tag(bittrue, devices):
    run = track(bittrue, "--devices", devices("dwm1001", twin='{mode: "ani (act,real)"}'))
    assert run.status == 3 and "active anchor" in run.out + run.err


def test_a_start_command_cannot_carry_a_second_one(bittrue, devices):
    run = track(bittrue, "--devices", devices("dwm3001cdk", '{start: "INITF\\r\\nRESTORE"}'))
    assert run.status == 2 and "start" in run.err


def test_silence_is_survived_and_a_dead_board_is_not(devices):
    with (
        pytest.raises(DeviceError, match="no reply"),
        open_bench(read_devices(devices("dwm1001"))) as bench,
    ):
        tag, twin = bench.drivers["tag"], bench.simulation.twins["tag"]
        twin.room.in_reach = False
        assert tag.next_round() is None
        twin.room.in_reach = True
        assert len(tag.next_round().ranges) == 4
        twin.faults.mute = True
        assert tag.next_round() is None
        tag.next_round()


@pytest.mark.parametrize("driver", ["dwm1001", "dwm3001cdk"])
def test_reads_a_trickle_and_leaves_the_board_quiet(devices, driver):
    with open_bench(read_devices(devices(driver))) as bench:
        tag, twin = bench.drivers["tag"], bench.simulation.twins["tag"]
        twin.faults.byte_gap_s = 1e-4
        assert len(tag.next_round().ranges) == 4
    assert not (twin.streams if driver == "dwm1001" else twin.running)


@pytest.mark.xdist_group("browser")
def test_the_example_names_its_blocked_anchor_in_a_report(bittrue, open_report):
    files = ("--devices", EXAMPLES / "uwb.yaml", "--anchors", EXAMPLES / "uwb_anchors.csv")
    assert track(bittrue, *files, "--report", "run.html", "--out", "run.csv").status == 0
    assert Path("run.csv").read_text().count(",0002,") > 35
    assert "Track and anchors" in open_report(Path("run.html")).plots


@pytest.mark.slow
def test_the_default_bench_tracks_on_the_emulated_mcu(bittrue):
    run = track(bittrue, on="mcu")
    assert run.status == 0 and run.json["results"]["rmse_m"] < 0.1


@pytest.mark.slow
def test_the_tag_firmware_runs_the_slalom_from_time_stamps(bittrue):
    files = ("--devices", EXAMPLES / "uwb.yaml", "--record", "run.jsonl")
    run = bittrue("bench", "run", "uwb-firmware", *files, "--duration-s", 8, "--json")
    assert run.status == 0 and run.json["results"]["steps_equal_to_the_model"] > 2000
    assert bittrue("bench", "replay", "run.jsonl").status == 0
