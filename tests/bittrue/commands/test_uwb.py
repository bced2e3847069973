from pathlib import Path

import numpy as np
import pytest

from bittrue_support.tables import Column, read_table, write_table
from firmware_model.uwb.radio import METRES_PER_TICK
from firmware_model.uwb.simulation import exchange_stamps

pytestmark = pytest.mark.xdist_group("uwb")
ANCHORS = "anchor,x_m,y_m,z_m\nA,0,0,0\nB,6,0,0\nC,0,8,0\n"
RANGES = "time_s,anchor,range_m\n" + "".join(f"{n / 10},{a},5\n" for n in range(9) for a in "ABC")


def write_stamps(path, range_m, exchange="final", bits=40):
    counters = np.random.default_rng(0).uniform(0, 2**40, (2, len(range_m)))
    stamps = exchange_stamps(range_m, (3e-4, 9e-4), counters, (1 + 2e-5, 1 - 2e-5), exchange)
    write_table(path, {name: ticks % 2**bits for name, ticks in stamps.items()})


@pytest.mark.parametrize(
    ("exchange", "bits"), [("final", 40), ("final", 32), ("second-response", 32)]
)
def test_range_tells_what_kind_the_stamps_are(bittrue, exchange, bits):
    true_m = np.linspace(0, 100, 50)
    write_stamps("stamps.csv", true_m, exchange, bits)
    run = bittrue("uwb", "range", "stamps.csv", "--out", "out.csv", "--json")
    assert (run.json["exchange"], run.json["stamp_bits"]) == (exchange, bits)
    assert read_table("out.csv", ["range_m"])["range_m"] == pytest.approx(true_m, abs=0.01)


def test_range_reads_hexadecimal_without_a_prefix(bittrue):
    write_stamps("stamps.csv", np.full(9, 7.0))
    header, *rows = Path("stamps.csv").read_text().splitlines()
    rows = [",".join(f"{int(cell):010x}" for cell in row.split(",")) for row in rows]
    Path("stamps.csv").write_text("\n".join([header, *rows]))
    found = bittrue("uwb", "range", "stamps.csv", "--json").json
    assert (found["min_m"], found["max_m"]) == pytest.approx((7, 7), abs=0.01)


def test_range_keeps_the_place_of_a_row_that_is_no_exchange(bittrue):
    write_stamps("stamps.csv", np.full(3, 7.0))
    Path("stamps.csv").write_text(Path("stamps.csv").read_text() + "1,2,3,4,5,999999\n")
    run = bittrue("uwb", "range", "stamps.csv", "--out", "out.csv", "--json")
    assert run.json["invalid"] == 1 and "stamps.csv line 5" in run.err
    assert Path("out.csv").read_text().splitlines()[4] == "nan"


def test_a_calibrated_delay_gives_the_known_distance(bittrue):
    write_stamps(
        "stamps.csv", np.random.default_rng(1).normal(5 + 32872 * METRES_PER_TICK, 0.03, 400)
    )
    found = bittrue("uwb", "calibrate", "stamps.csv", "--distance", 5, "--json").json
    assert found["antenna_delay_ticks"] == pytest.approx(
        32872, abs=3 * found["standard_error_ticks"]
    )
    delay = ("--antenna-delay", found["antenna_delay_ticks"])
    run = bittrue("uwb", "range", "stamps.csv", *delay, "--json")
    assert run.json["median_m"] == pytest.approx(5, abs=0.01)


@pytest.mark.xdist_group("browser")
def test_from_simulated_stamps_to_a_scored_track_and_its_report(bittrue, open_report):
    assert bittrue("uwb", "simulate", "--out", ".").status == 0
    assert bittrue("uwb", "range", "stamps.csv", "--out", "mine.csv").status == 0
    files = [word for name in ("anchors", "imu", "truth") for word in (f"--{name}", f"{name}.csv")]
    written = ("--out", "track.csv", "--report", "track.html", "--json")
    run = bittrue("uwb", "locate", "mine.csv", *files, "--height", 1, *written)
    assert run.json["rmse_m"] < 0.04 and run.json["ranges_blocked"] > 100
    track = read_table(
        "track.csv", ["speed_m_s", "sigma_x_m", Column("blocked", kind="text", gaps=True)]
    )
    assert track["speed_m_s"].max() == pytest.approx(30, abs=0.5) and "A4" in track.text("blocked")
    assert {"Track and anchors", "Excess of each range"} <= set(
        open_report(Path("track.html")).plots
    )


@pytest.mark.parametrize("more", ["", "--filter kf", "--filter fix --choose gdop"])
def test_locate_reads_a_terminal_capture(bittrue, more):
    line = "DIST,3,AN0,000A,0.00,0.00,0.00,5.00,AN1,000B,6.00,0.00,0.00,5.00"
    line += ",AN2,000C,0.00,8.00,0.00,5.00"
    Path("tag.log").write_text(f"dwm> lec\n{line}\n{line[:44]}\n{line},POS,nan,nan,nan,0\n{line}\n")
    run = bittrue("uwb", "locate", "tag.log", "--out", "track.csv", "--json", *more.split())
    assert [run.json["skipped"][it] for it in ("prompts", "garbled", "nan_positions")] == [1, 1, 1]
    positions_m = read_table("track.csv", ["x_m", "y_m"]).stacked("x_m", "y_m")
    assert len(positions_m) == 3 and np.abs(positions_m - [3, 4]).max() < 0.02


@pytest.mark.parametrize(
    ("file", "text", "more", "status", "message"),
    [
        ("r.csv", RANGES + "1,D,5\n", "", 2, 'r.csv line 29: anchor "D" is not among A, B, C'),
        ("r.csv", RANGES + "1,D,5\n", "--ignore d", 0, ""),
        ("r.csv", RANGES + "1,A,5x\n", "", 2, "r.csv line 29"),
        ("r.csv", RANGES + "1,A,\n0.05,B,5\n", "", 0, "line 30: time goes back"),
        ("r.csv", RANGES.replace(",5\n", ",5000\n"), "", 2, "range_mm"),
        ("r.csv", RANGES.replace(",5\n", ",0.5\n"), "", 1, "fit one position"),
        ("r.csv", RANGES, "", 0, "z may be mirrored"),
        ("r.csv", "time_s,A,B,C\n0,5,5,5\n100,5,5,5\n", "", 0, "time_ms"),
        ("r.csv", "time_s,A,B,C\n" + "0,5,5,5\n" * 20, "", 0, "finer time stamps"),
        (
            "r.csv",
            "time_s,tag,anchor,range_m\n0,1,A,5\n0,2,A,5\n",
            "",
            2,
            "3: this is a second tag",
        ),
        ("r.csv", RANGES, "--ignore A", 2, "in 3 places, and it has 2"),
        ("r.csv", "POS,1.00,2.00,0.50,80\n", "", 2, "lep gives only positions"),
        ("a.csv", ANCHORS + "a,1,1,1\n", "", 2, 'a.csv line 5: anchor "a" is listed twice'),
        ("a.csv", ANCHORS.replace("8", "8000"), "", 2, "anchor C is 8,000 m"),
        ("a.csv", ANCHORS.replace("0,8", "9,0"), "", None, "stand in a line"),
        ("i.csv", "time_s,ax,ay,az,gx,gy,gz\n0,0,0,1,0,0,0\n", "--imu i.csv", 2, "ax (g)"),
        ("i.csv", "time_s,ax,ay,az,gx,gy,gz\n0,0,0,9,0,0,90\n", "--imu i.csv", 2, "deg/s"),
        ("t.csv", "time_s,x_m,y_m\n50,0,0\n", "--truth t.csv", 2, "must share a clock"),
        ("r.csv", RANGES, "--height nan", 2, "height must be a number"),
        ("r.csv", RANGES, "--height 500", 2, "anchors' own frame"),
        ("r.csv", RANGES, "--param range_sigma=1", 2, 'did you mean "range_sigma_m"'),
        ("r.csv", RANGES, "--param range_sigma_m=0", 2, "must be from 0.005"),
        ("r.csv", RANGES, "--out r.csv", 2, "is an input"),
    ],
)
def test_locate_explains_bad_input(bittrue, file, text, more, status, message):
    for name, content in {"r.csv": RANGES, "a.csv": ANCHORS, file: text}.items():
        Path(name).write_text(content)
    run = bittrue("uwb", "locate", "r.csv", "--anchors", "a.csv", *more.split())
    assert status in (run.status, None) and message in run.err


def test_airtime_falls_with_the_tags_and_less_with_slots(bittrue):
    rates = bittrue("uwb", "airtime", "--tags", 3, "--json").json["rates"]
    assert (
        20 == rates[0]["pure_fixes_hz"] > rates[2]["slotted_fixes_hz"] > rates[2]["pure_fixes_hz"]
    )
    assert bittrue("uwb", "airtime", "--rate", 200).status == 2
