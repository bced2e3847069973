import numpy as np
import pytest
import yaml

from firmware_model.calibration import Cloud, Pose
from tests.firmware_model.calibration.bags import MOUNTED, write_bag
from tests.firmware_model.calibration.scenes import (
    TRUTH,
    VEHICLE_MEAN,
    VEHICLE_START,
    assert_near,
    saved_site,
    vehicle_sites,
    walls,
)

ROOM = (0, 1, 2)
TOP = ("--reference", "top/points")


def pose_in(result):
    return Pose.from_parameters(result["rotation_deg"] + result["translation_m"])


@pytest.fixture
def room(tmp_path):
    return saved_site(tmp_path, "room", walls(ROOM))


def test_the_vehicle(bittrue, shared, tmp_path):
    sites = [word for site in vehicle_sites(shared) for word in ("--site", *site)]
    result = bittrue("calibrate", *sites, "--initial", *VEHICLE_START, "--json", "--out", "a.yaml")
    assert (result.status, len(result.json["sigma"])) == (0, 6)
    assert_near(pose_in(result.json), VEHICLE_MEAN, 0.4, 0.04)
    saved = yaml.safe_load((tmp_path / "a.yaml").read_text())["sensors"]["moving"]
    np.testing.assert_allclose(saved["matrix"], pose_in(result.json).matrix, atol=1e-12)
    assert saved["urdf"].startswith("<origin xyz=")
    assert "static_transform_publisher --x" in saved["static_transform_publisher"]


@pytest.mark.parametrize("on", ["rtl", "mcu"])
def test_rtl_and_firmware_give_the_very_result_of_fixed(bittrue, room, on):
    command = ("calibrate", *room, "--set", "correspondences=300", "--json")
    fixed, other = bittrue(*command).json, bittrue(*command, "--on", on).json
    assert fixed["passed"]
    assert other == fixed | {"on": on}


def test_a_plane_names_its_free_parameters_and_gives_no_values_for_them(bittrue, tmp_path):
    command = ("calibrate", *saved_site(tmp_path, "floor", walls((2,))), "--out", "a.yaml")
    result = bittrue(*command, "--json")
    assert (result.status, result.json["free"]) == (1, ["rz", "tx", "ty"])
    assert result.json["translation_m"][:2] == result.json["sigma"][3:5] == [None, None]
    assert result.json["matrix"] is None
    assert "do not determine rz, tx, ty" in result.err
    assert not (tmp_path / "a.yaml").exists()
    priors = ("--hold", "RZ,tx", "--initial-sigma", "inf", "inf", "inf", "inf", 0.1, "inf")
    assert bittrue(*command, *priors).status == 0


def test_no_convergence_and_no_overlap_exit_with_1(bittrue, room):
    stopped = bittrue("calibrate", *room, "--max-iterations", 2, "--json")
    assert (stopped.status, stopped.json["converged"]) == (1, False)
    assert "did not converge in 2 iterations" in stopped.json["failure"]
    apart = bittrue("calibrate", *room, "--initial", 0, 0, 0, -50, 0, 0)
    assert apart.status == 1
    assert "error: no overlap" in apart.err


def test_a_later_run_continues_until_the_precision(bittrue, tmp_path):
    def run(seed, *options):
        site = saved_site(tmp_path, str(seed), walls(ROOM, seed))
        return bittrue("calibrate", *site, "--state", "state.yaml", "--json", *options)

    goal = ("--precision", max(run(0).json["sigma"][:3]) * 0.5, 1)
    runs = [run(seed, *goal) for seed in range(1, 6)]
    assert (runs[0].status, runs[-1].status) == (1, 0)
    assert len(runs[-1].json["sites"]) < 6


@pytest.mark.xdist_group("browser")
def test_a_rig_file_and_its_report(bittrue, tmp_path, open_report):
    sites = []
    for seed in range(2):
        _, top, left = saved_site(tmp_path, f"a{seed}", walls(ROOM, seed))
        right = saved_site(tmp_path, f"b{seed}", walls(ROOM, seed, truth=MOUNTED))[2]
        sites.append({"top": top.name, "left": left.name, "<b>right": right.name})
    far = Cloud(walls(ROOM)[1].points_m + 99)
    sites.append({"top": top.name, "left": saved_site(tmp_path, "far", (far, far))[2].name})
    sensors = {"left": {}, "<b>right": {"initial": [0, 20, 90, 0.1, 0.6, -0.3], "hold": ["tz"]}}
    plan = {"format_version": 1, "reference": "top", "sensors": sensors, "sites": sites}
    (tmp_path / "rig.yaml").write_text(yaml.safe_dump(plan))
    result = bittrue("calibrate", "--rig", "rig.yaml", "--json", "--report", "rig.html")
    assert result.status == 0
    assert_near(pose_in(result.json["sensors"]["left"]), TRUTH, 0.03, 0.002)
    assert_near(pose_in(result.json["sensors"]["<b>right"]), MOUNTED, 0.03, 0.002)
    report = open_report(tmp_path / "rig.html")
    assert {"Before, from above", "After, from above", "Precision of the angles"} <= set(
        report.plots
    )
    assert "<b>right to top" in report.text
    assert "rejected: no overlap" in report.text


@pytest.mark.parametrize(
    ("name", "storage", "motion"),
    [("a.bag", "ros1", "/wheels"), ("a", "sqlite3", "/fix"), ("a", "mcap", "/odom")],
)
def test_a_bag_calibrates_at_its_stops_from_its_static_transforms(
    bittrue, tmp_path, name, storage, motion
):
    path = write_bag(tmp_path / name, storage, ("/cmd_vel", motion))
    result = bittrue("calibrate", "--bag", path, *TOP, "--json")
    assert [site["rejection"] for site in result.json["sites"]] == [None, None]
    assert_near(pose_in(result.json), MOUNTED, 0.05, 0.003)
    assert result.json["static_transform_publisher"].endswith("top --child-frame-id left")

    file = max(path.iterdir(), key=lambda each: each.stat().st_size) if path.is_dir() else path
    assert bittrue("calibrate", "--bag", file, *TOP, "--json").json == result.json
    file.write_bytes(file.read_bytes()[:200_000])
    cut = bittrue("calibrate", "--bag", path, *TOP)
    assert cut.status == 2
    assert "is cut short" in cut.err


def test_what_a_bag_may_lack(bittrue, tmp_path):
    still = ("calibrate", "--bag", write_bag(tmp_path / "still", "mcap", ()))
    moving = ("calibrate", "--bag", write_bag(tmp_path / "moving", "mcap"), *TOP)
    assert "name the --reference among /top/points, /left/points" in bittrue(*still).err
    assert "if it never moved, give --static" in bittrue(*still, *TOP).err
    assert_near(pose_in(bittrue(*still, *TOP, "--static", "--json").json), MOUNTED, 0.05, 0.003)
    assert 'did you mean "/left/points"?' in bittrue(*moving, "--sensor", "/left/point").err
    restless = bittrue(*moving, "--set", "trigger.settle_s=20")
    assert restless.status == 1
    assert "never stands still for 23 s" in restless.err


def test_a_measured_bag_without_clouds(bittrue, shared):
    result = bittrue("calibrate", "--bag", shared / "data/lidar/ros2/nebula_vlp16_packets")
    assert result.status == 2
    assert "no point-cloud topic (PointCloud2); it holds /velodyne_packets" in result.err


def test_the_simulated_drive_stops_early(bittrue):
    result = bittrue("calibrate", "--simulate", "--sensor", "lidar2", "--precision", 0.005, 0.001)
    assert result.status == 0
    assert "true error" in result.out
    assert 1 < result.err.count("stop at") < 12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "give --site REF MOVING"),
        ("--site a.xyz", "--site takes two files"),
        ("--site a.xyz --initial 0 0 0 0 0 0", "--site takes two files"),
        ("ROOM --site a.xyz b.xyz", "a.xyz: no such file"),
        ("ROOM --hold yaw", '"yaw" is not a parameter'),
        ("ROOM --hold rx,ry,rz,tx,ty,tz", "nothing to calibrate"),
        ("ROOM --initial 0 0 nan 0 0 0", "initial"),
        ("ROOM --set min_planarty=0.2", 'did you mean "min_planarity"?'),
        ("ROOM --max-distance -1", "max_distance_m should be greater than 0"),
        ("ROOM --static", "--static goes with --bag"),
        ("ROOM --out room_moving.xyz", "is an input itself"),
        ("--simulate --initial 0 0 0 0 0 1", "--initial suits one sensor"),
    ],
)
def test_bad_usage(bittrue, room, options, message):
    words = [each for word in options.split() for each in (room if word == "ROOM" else [word])]
    result = bittrue("calibrate", *words)
    assert result.status == 2
    assert message in result.err
