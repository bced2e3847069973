import json
from pathlib import Path

import numpy as np
import pytest

LOG = "Zeit,Strom,Spannung\n0,0,4100\n60,-500,4050\n120,-500,4040\n180,0,4090\n"
UNITS = ["--unit", "current=mA", "--unit", "voltage=mV"]


def test_every_export_gives_its_expected_figures_with_no_options(bittrue, shared):
    folder = shared / "data/battery/exports"
    answers = json.loads((folder / "expected.json").read_text())
    assert len(answers) >= 10
    for name, expected in answers.items():
        finished = bittrue("battery", "convert", folder / name, "--out", "log.csv", "--json")
        assert finished.status == 0, finished.err
        assert finished.json["tester"] != "unknown", name
        time_s, current_a, voltage_v = np.loadtxt("log.csv", delimiter=",", skiprows=1).T[:3]
        net_ah = np.trapezoid(current_a, time_s) / 3600
        assert len(time_s) == expected.get("rows_after_drop", expected["rows"]), name
        assert np.ptp(time_s) == pytest.approx(expected["duration_s"], abs=1e-3), name
        assert voltage_v.min() == pytest.approx(expected["v_min"], abs=1e-9), name
        assert voltage_v.max() == pytest.approx(expected["v_max"], abs=1e-9), name
        assert net_ah == pytest.approx(expected["net_ah_discharged"], rel=1e-6), name
        if "tester_counter_net_ah" in expected:
            counted_ah = expected["tester_counter_net_ah"]
            assert finished.json["counter_ah"] == pytest.approx(counted_ah, rel=1e-5), name


def test_options_settle_what_is_in_doubt_and_the_rest_is_printed(bittrue):
    Path("in.txt").write_text(LOG)
    refused = bittrue("battery", "convert", "in.txt", "--out", "log.csv")
    assert (refused.status, Path("log.csv").exists()) == (2, False)
    assert "--unit current=mA" in refused.err

    finished = bittrue("battery", "convert", "in.txt", "--out", "log.csv", *UNITS)
    assert '"Zeit" states no unit and was taken to be in s' in finished.out
    assert "positive current was taken as charge" in finished.out
    assert (
        Path("log.csv")
        .read_text()
        .startswith("time_s,current_a,voltage_v\n0.0,0.0,4.1\n60.0,0.5,4.05\n")
    )

    again = bittrue("battery", "convert", "log.csv", "--out", "again.csv", "--json")
    assert again.json["notes"] == []
    assert Path("again.csv").read_text() == Path("log.csv").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--column", "curent=I"], 'did you mean "current"'),
        (["--column", "current"], "takes a role and a value"),
        (["--column", "temperature=T9"], "no column for T9"),
        (["--unit", "current=mV"], "choose from a, ma"),
        ([*UNITS, "--out", "in.txt"], "is the log itself"),
    ],
)
def test_mistaken_options(bittrue, options, message):
    Path("in.txt").write_text(LOG)
    finished = bittrue("battery", "convert", "in.txt", *options)
    assert finished.status == 2
    assert message in finished.err
    assert Path("in.txt").read_text() == LOG


@pytest.mark.xdist_group("browser")
def test_the_report_draws_the_log(bittrue, open_report):
    Path("in.txt").write_text(LOG)
    assert bittrue("battery", "convert", "in.txt", *UNITS, "--report", "log.html").status == 0
    assert open_report("log.html").plots == ["Voltage", "Current", "Charge drawn"]
