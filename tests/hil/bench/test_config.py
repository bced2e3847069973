from pathlib import Path

import pytest

from hil.config import read_devices
from hil.drivers.catalogue import BUILT_IN_DRIVERS

ROOT = Path(__file__).parents[3]
LOAD = "devices:\n  load:\n    driver: rigol-dl3021\n    port: virtual\n"


def test_the_shipped_bench_is_all_virtual_and_is_the_built_in_one():
    shipped = read_devices(ROOT / "devices.yaml")
    assert shipped.model_dump() == read_devices().model_dump()
    assert (
        {device.port for device in shipped.devices.values()}
        == {shipped.firmware.port}
        == {"virtual"}
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOAD.replace("3021", "3012"), 'line 3: there is no driver "rigol-dl3012"; did you mean'),
        (LOAD.replace("virtual", "ttyUSB0"), 'line 4: devices.load.port: port "ttyUSB0" is not'),
        (LOAD.replace("    port: virtual\n", ""), 'line 2: devices.load needs "port"'),
        (LOAD + "    role: source\n", 'line 5: load cannot be a "source"'),
        (LOAD + "    options: {chanel: 2}\n", 'line 5: unknown key "chanel"'),
        (
            LOAD + "    twin:\n      voltage_noise_v: -1\n",
            "line 6: devices.load.twin.voltage_noise_v",
        ),
        (LOAD + "    serial: {parity: mark}\n", "line 5: devices.load.serial.parity"),
        (LOAD + "  other: {driver: bk-8500, port: virtual}\n", "line 5: load is already the load"),
        (LOAD + "  both: {driver: zketech-ebc-a20, port: virtual}\n", "line 5: load is already"),
        (LOAD + "limits:\n  max_volts: 4\n", 'line 6: unknown key "max_volts"; did you mean'),
        (LOAD + "limits:\n  max_voltage_v: .nan\n", "line 6: limits.max_voltage_v"),
        (LOAD + "limits:\n  max_time_s: true\n", "line 6: limits.max_time_s"),
        (
            LOAD + "limits: {min_voltage_v: 4, max_voltage_v: 3}\n",
            "line 5: limits: min_voltage_v must",
        ),
        (
            LOAD + "simulation:\n  batery: {}\n",
            'line 6: no device simulates "batery"; did you mean',
        ),
        (LOAD + "simulation:\n  battery: {soc: 70}\n", "line 6: simulation.battery.soc"),
        (
            LOAD.replace("virtual", "./port") + "firmware: {port: ./port}\n",
            "line 4: ./port is already",
        ),
        (LOAD.replace("load:", "../load:"), "line 2"),
        ("format_version: 2\n" + LOAD, "line 1: format_version 2 is newer"),
        ("devices: {}\n", "line 1"),
    ],
)
def test_a_mistake_is_named_with_its_line(bittrue, text, message):
    Path("devices.yaml").write_text(text)
    done = bittrue("bench", "list")
    assert done.status == 2
    assert f"devices.yaml {message}" in done.err


def test_letter_case_and_empty_sections_do_not_matter(tmp_path):
    text = LOAD.replace("rigol-dl", "Rigol-DL").replace("virtual", "Virtual")
    (path := tmp_path / "it.yaml").write_text(text + "    role: LOAD\n    options:\n", "utf-16")
    device = read_devices(path).devices["load"]
    assert (device.driver, device.port, device.role) == ("rigol-dl3021", "virtual", "load")


@pytest.mark.parametrize("name", BUILT_IN_DRIVERS)
def test_every_driver_has_a_twin_that_answers_it(bittrue, name):
    Path("devices.yaml").write_text(f"devices:\n  it: {{driver: {name}, port: virtual}}\n")
    done = bittrue("bench", "check", "--json")
    assert (done.status, done.json["failed"]) == (0, [])
    assert done.json["devices"][0]["identity"]


def test_list_opens_no_port_and_check_names_the_one_that_is_missing(bittrue):
    meter = "  meter: {driver: keysight-34401a, port: virtual}\n"
    Path("devices.yaml").write_text(LOAD.replace("virtual", "./no-such-port") + meter)
    assert bittrue("bench", "list", "--json").json["devices"][0]["port"] == "./no-such-port"
    done = bittrue("bench", "check", "--json")
    assert (done.status, done.json["failed"]) == (3, ["load"])
    assert "cannot open ./no-such-port" in done.json["devices"][0]["error"]
    assert done.json["devices"][1]["status"]["voltage_v"] == pytest.approx(3.94, abs=0.01)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("", "needs limits: min_voltage_v, max_voltage_v, max_charge_current_a"),
        ("  meter: {driver: keysight-34401a, port: virtual}\n", "cannot mix real devices (load)"),
    ],
)
def test_a_real_load_is_refused_before_its_port_is_opened(bittrue, more, message):
    Path("devices.yaml").write_text(LOAD.replace("virtual", "./no-such-port") + more)
    done = bittrue("bench", "run", "profile")
    assert done.status == 2
    assert message in done.err
    assert not Path("recordings").exists()
