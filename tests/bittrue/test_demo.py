import shlex
from pathlib import Path

import pytest

from bittrue import targets


@pytest.mark.xdist_group("browser")
def test_the_demo_passes_and_its_commands_run_as_shown(bittrue, open_report):
    done = bittrue("demo", "--out", "my demo", "--json")
    assert (done.status, len(done.json["stages"])) == (0, 5)
    report = open_report(Path(done.json["report"]))
    assert {"State of charge", "Open-circuit voltage", "Noisiest signals"} <= set(report.plots)
    for stage in done.json["stages"][:3]:
        assert stage["command"] in report.text
        assert bittrue(*shlex.split(stage["command"])[1:]).status == 0


def test_the_demo_fails_when_the_rtl_is_wrong(bittrue, monkeypatch):
    emit_rtl = targets.emit_rtl

    def without_reset_of_a_flag(*arguments, **options):
        rtl = emit_rtl(*arguments, **options)
        rtl.files["soc.sv"] = rtl.files["soc.sv"].replace(
            "first_step <= 1'd1", "first_step <= 1'd0"
        )
        return rtl

    monkeypatch.setattr(targets, "emit_rtl", without_reset_of_a_flag)
    done = bittrue("demo", "--json")
    assert done.status == 1
    assert [stage["name"] for stage in done.json["stages"] if not stage["passed"]] == ["Verify RTL"]
