from pathlib import Path

import pytest

from firmware_model.carrier import Modulation
from firmware_model.carrier.metrics import theory_ber

RUN = ("bench", "run", "carrier", "--captures", 1, "--json")


def devices(awg="keysight-33500", scope="keysight-infiniium", link=""):
    Path("devices.yaml").write_text(
        f"devices:\n  awg: {{driver: {awg}, port: virtual}}\n"
        f"  scope: {{driver: {scope}, port: virtual}}\nsimulation:\n  link: {{{link}}}\n"
    )


@pytest.mark.parametrize(
    ("awg", "scope", "snr_db"),
    [
        ("keysight-33500", "keysight-infiniium", 16),
        ("keysight-33500", "rigol-ds1000z", 16),
        ("agilent-33220a", "keysight-infiniium", 19),  # Half its power is in the other sideband.
    ],
)
def test_the_ber_is_close_to_theory(bittrue, awg, scope, snr_db):
    devices(awg, scope, f"snr_db: {snr_db}, offset_hz: -400e3, clock_error_ppm: 150")
    done = bittrue(*RUN, "--on", "fixed")
    assert (done.status, done.json["outputs"]) == (0, {"awg": "off"})
    ber = done.json["results"]["ber"]
    assert theory_ber(Modulation.QAM16, 16.1) < ber < theory_ber(Modulation.QAM16, 15.4)


def test_too_much_noise_fails_the_run(bittrue):
    devices(link="snr_db: 7")
    done = bittrue(*RUN, "--on", "fixed", "--modulation", "qpsk", "--differential")
    assert (done.status, done.json["results"]["ber"] > 0.02) == (1, True)


def test_a_broken_link_is_no_lock(bittrue):
    devices(link="gain: 0")
    done = bittrue(*RUN, "--on", "fixed")
    assert (done.status, done.json["outputs"]) == (1, {"awg": "off"})
    assert "no lock" in done.err


def test_clipping_is_noted(bittrue):
    devices(link="gain: 4")
    assert "scope is clipping" in bittrue(*RUN, "--on", "fixed").err


@pytest.mark.xdist_group("browser")
def test_on_the_firmware_with_replay_and_report(bittrue, open_report):
    done = bittrue(*RUN, "--symbols", 3000, "--record", "r.jsonl", "--report", "r.html")
    assert done.status == 0
    report = open_report(Path("r.html").resolve())
    assert "steps of the firmware equal the model's" in report.text
    assert {"Before", "After"} <= set(report.plots)
    again = bittrue("bench", "replay", "r.jsonl", "--json").json
    assert (again["mismatches"], again["results"]["ber"]) == (0, done.json["results"]["ber"])
