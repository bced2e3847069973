import csv
from pathlib import Path

import numpy as np
import pytest

PLANS = sorted((Path(__file__).parents[3] / "examples" / "sweeps").glob("track_*.yaml"))


def rows_of(name):
    with Path(name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def helix_lines(label, radius_cm, turn, tan_lambda=0.3):
    """Hits by the talk's own equations. A positive turn is a positive charge in a field along x."""
    phi = 1 + np.sign(turn) * np.linspace(0, abs(turn), 60)
    radius = np.sign(turn) * radius_cm
    points = [radius * tan_lambda * phi, 20 - radius * np.cos(phi), 1500 + radius * np.sin(phi)]
    return [f"{label},{x:.5f},{y:.5f},{z:.5f}" for x, y, z in np.transpose(points)]


@pytest.fixture
def hits_file(bittrue):
    lines = [*helix_lines("plus", 100, 1.5), "=short,0,0,0", *helix_lines("minus", 30, -14, 0)]
    Path("hits.csv").write_text("\n".join(["track,x_cm,y_cm,z_cm", *lines]))
    return "hits.csv"


@pytest.mark.parametrize(("field", "on"), [(0.5, "fixed"), (-2, "float")])
def test_fit_gives_momentum_and_charge_and_a_reason(bittrue, hits_file, field, on):
    done = bittrue("track", "fit", hits_file, "--field-tesla", field, "--out", "f.csv", "--on", on)
    assert done.status == 0
    assert "Fitted 2 of 3 tracks\n  1 not fitted: too few hits" in done.out
    plus, short, minus = rows_of("f.csv")
    assert list(plus)[:3] == ["track", "pt_gev", "p_gev"]
    assert float(plus["pt_gev"]) == pytest.approx(0.29979 * abs(field), rel=1e-3)
    assert float(plus["p_gev"]) == pytest.approx(0.29979 * abs(field) * np.hypot(1, 0.3), rel=1e-3)
    assert float(plus["phi_rad"]) == pytest.approx(1, abs=1e-3)
    assert float(minus["pt_gev"]) == pytest.approx(0.29979 * abs(field) * 0.3, rel=1e-3)
    assert [int(plus["charge"]), int(minus["charge"])] == [np.sign(field), -np.sign(field)]
    assert (short["track"], short["pt_gev"], short["hits"]) == ("'=short", "", "1")
    assert short["reason"].startswith("too few hits")


def test_a_spreadsheets_file_with_mixed_tracks_reads_the_same(bittrue, hits_file):
    rows = [line.split(",") for line in Path(hits_file).read_text().splitlines()[1:]]
    mixed = [row for pair in zip(rows[:60], rows[61:], strict=True) for row in pair]
    lines = [";".join([row[0], *(f"{10 * float(cell):.4f}" for cell in row[1:])]) for row in mixed]
    text = "\r\n".join(["Run 12", "", "Track ID;X (mm);Y (mm);Z (mm)", *lines]).replace(".", ",")
    Path("saved.csv").write_text(text, encoding="utf-16")
    for name in ("hits", "saved"):
        bittrue("track", "fit", f"{name}.csv", "--field-tesla", 0.5, "--out", f"{name}_fits.csv")
    momenta = [[row["pt_gev"] for row in rows_of(f"{name}_fits.csv")] for name in ("hits", "saved")]
    assert list(map(float, momenta[1])) == pytest.approx(list(map(float, momenta[0][::2])))


def test_simulated_tracks_are_scored_and_reported(bittrue, open_report):
    made = bittrue(
        "track", "simulate", "--tracks", 100, "--smear-cm", 0.2, "--out", "h.csv", "--json"
    )
    assert made.json["hits"] == 20_000
    done = bittrue("track", "fit", "h.csv", "--field-tesla", 0.5, "--report", "r.html", "--json")
    assert "judged from the hits" in done.err
    assert done.json["sigma_yz_cm"] == pytest.approx(0.2, rel=0.05)
    assert (done.json["fitted"], done.json["overflows"]) == (100, 0)
    assert 0.8 < done.json["curvature_pull_width"] < 1.2
    text = open_report(Path("r.html")).text
    assert all(part in text for part in ("Projections", "along a track", "Pulls", "momentum"))


def test_the_report_needs_no_truth(bittrue, hits_file, open_report):
    assert bittrue("track", "fit", hits_file, "--field-tesla", 1, "--report", "r.html").status == 0
    assert "=short" in open_report(Path("r.html")).text


def test_the_talks_study_runs_from_the_command_line(bittrue):
    talk = ("--talk-helix", "--stage", "fixed-step", "--tracks", 1)
    bittrue("track", "simulate", *talk, "--out", "h.csv")
    fit = (
        "track",
        "fit",
        "h.csv",
        "--field-tesla",
        0.5,
        "--method",
        "kinematic",
        "--start",
        "talk",
    )
    assert bittrue(*fit, "--weights-cm", 0.5, 1, "--json").json["x_error_cm"] > 4
    assert "pT 0.107" in bittrue(*fit).out


def test_the_status_is_1_if_no_track_can_be_fitted(bittrue):
    Path("h.csv").write_text("track,x_cm,y_cm,z_cm\n1,0,0,0\n1,0,0,0\n1,0,0,0\n")
    done = bittrue(
        "track", "fit", "h.csv", "--field-tesla", 1, "--out", "f.csv", "--report", "r.html"
    )
    assert done.status == 1
    assert rows_of("f.csv")[0]["reason"].startswith("repeated points")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("track,x_cm,y_cm,z_cm\n1,0,0,0\n1,1,one,0\n", (), "h.csv line 3"),
        ("track,x_cm,y_cm\n1,0,0\n", (), "z_cm"),
        ("track,x_cm,y_cm,z_cm\n", (), "h.csv"),
        ("track,x_cm,y_cm,z_cm\n1,0,0,0\n", ("--field-tesla", 0), "the size of the field"),
        ("track,x_cm,y_cm,z_cm\n1,0,0,0\n", ("--sigma-yz-cm", -1), "sigma_yz_cm must be from"),
        ("track,x_cm,y_cm,z_cm\n1,0,0,0\n", ("--report", "h.csv"), "is the file of hits itself"),
    ],
)
def test_bad_input_gets_one_message_and_no_file(bittrue, text, options, message):
    Path("h.csv").write_text(text)
    done = bittrue("track", "fit", "h.csv", "--field-tesla", 1, "--out", "f.csv", *options)
    assert done.status == 2
    assert message in done.err
    assert not Path("f.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize("plan", PLANS, ids=lambda plan: plan.stem)
def test_the_sweep_plans_run(bittrue, plan):
    done = bittrue("sweep", plan, "--out", "rows.csv")
    assert done.status == 0, done.err
    assert all(float(row["pt_resolution"]) > 0 for row in rows_of("rows.csv"))
