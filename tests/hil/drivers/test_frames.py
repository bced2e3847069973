"""Every example frame of these devices, from captures and manuals."""

import json

import pytest

from hil.drivers import bk_8500 as bk
from hil.drivers import zketech_ebc_a20 as ebc
from hil.drivers.korad_ka3005p import parse_status
from hil.drivers.scpi import Scpi, parse_error
from tests.hil.benches import with_script, with_twin


@pytest.fixture(scope="module")
def listed(shared):
    content = json.loads((shared / "devices" / "frames.json").read_text())

    def of(device, direction, kind="frames"):
        frames = [
            it for it in content[kind] if (it["device"], it["direction"]) == (device, direction)
        ]
        assert frames
        return [
            (bytes.fromhex(it["hex"]) if "hex" in it else it["text"].encode(), it["decoded"], it)
            for it in frames
        ]

    return of


def test_ebc_commands_encode_as_listed(listed):
    for data, decoded, _ in listed("EBC-A20", "host_to_device"):
        name, *values = decoded.values()
        assert ebc.encode_command(ebc.Command[name.upper()], *values) == data


def test_ebc_reports_decode_as_listed(listed):
    for data, decoded, _ in listed("EBC-A20", "device_to_host"):
        report = ebc.take_report(bytearray(data))
        first, second, third = report.parameters
        found = {
            "type": report.type,
            "current_A": report.current_a,
            "voltage_V": report.voltage_v,
            "capacity_mAh": report.capacity_ah * 1000,
            "model_code": report.model_code,
            "mode": report.mode,
            "state": report.state,
            "set_current_A": first / 100,
            "set_voltage_V": second / 100,
            "cutoff_A": third / 100,
            "limit_min": third,
            "firmware": first,
        }
        assert {key: found[key] for key in decoded} == pytest.approx(decoded)


def test_the_ebc_twin_obeys_listed_commands_but_not_the_misprinted_one(listed):
    [(misprinted, decoded, _)] = listed("EBC-A20", "host_to_device", "bad_checksum_in_source")
    right = ebc.encode_command(ebc.Command.START_CC, *list(decoded.values())[1:])
    assert right[:-2] == misprinted[:-2]
    with with_twin("zketech-ebc-a20") as (driver, twin):
        driver.identify()
        twin.receive(misprinted)
        assert not twin.load.on
        for data, decoded, _ in listed("EBC-A20", "host_to_device"):
            if decoded["command"] in ("start_cc", "start_charge"):
                driver.switch_off()
                twin.receive(data)
                stage = twin.load if decoded["command"] == "start_cc" else twin.source
                assert (stage.on, stage.set_a) == (True, decoded["current_A"])


def bk_request(key, value):
    command = bk.Command
    if key == "command":
        codes = {"identify": command.IDENTITY, "read_state": command.STATE}
        reads = {
            "get_mode": command.MODE,
            "get_cv": command.CV_LEVEL,
            "get_function": command.FUNCTION,
        }
        return codes.get(value) or reads[value] + 1, 0
    return {
        "remote": lambda: (command.REMOTE, value),
        "input": lambda: (command.INPUT, value),
        "set_mode": lambda: (command.MODE, bk.MODES.index(value)),
        "set_function": lambda: (command.FUNCTION, value == "short"),
        "set_cv_V": lambda: (command.CV_LEVEL, round(value * bk.COUNTS_PER_VOLT)),
        "max_voltage_V": lambda: (0, round(value * bk.COUNTS_PER_VOLT)),
        "max_current_A": lambda: (0, round(value * bk.COUNTS_PER_AMPERE)),
        "max_power_W": lambda: (0, round(value * bk.COUNTS_PER_WATT)),
    }[key]()


def test_bk_requests_encode_as_listed(listed):
    for data, decoded, _ in listed("IT8500/BK8500", "host_to_device"):
        [item] = decoded.items()
        encoded = bk.encode_request(*bk_request(*item))
        assert (encoded[3:7] if len(data) == 4 else encoded) == data


def test_bk_replies_decode_as_listed(listed):
    for data, decoded, _ in listed("IT8500/BK8500", "device_to_host"):
        frame = bk.take_frame(bytearray(data))
        if frame.command == bk.Command.IDENTITY:
            identity = bk.parse_identity(frame.data)
            assert (identity.model, identity.serial_number) == (decoded["model"], decoded["serial"])
            assert identity.firmware == "{1:x}.{0:02x}".format(*decoded["firmware_bytes"])
        elif frame.command == bk.Command.STATE:
            state = vars(bk.parse_state(frame.data))
            wanted = {key.lower(): it for key, it in decoded.items() if not key.endswith("_state")}
            assert state == wanted | {"alarms": ()}
        elif frame.command == bk.Command.STATUS:
            with with_script("bk-8500", lambda _, data=data: data) as (driver, script):
                driver.switch_on()
            assert (decoded, len(script.heard)) == ({"status": "ok"}, 1)
        else:
            assert decoded == {
                bk.Command.MODE: lambda value: {"mode": bk.MODES[value]},
                bk.Command.CV_LEVEL: lambda value: {"cv_V": value / bk.COUNTS_PER_VOLT},
                bk.Command.FUNCTION: lambda value: {"function": ("fixed", "short")[value]},
            }[frame.command - 1](frame.value)


def test_korad_replies_decode_as_listed(listed):
    for data, decoded, frame in listed("KA3005P", "device_to_host"):
        with with_script("korad-ka3005p", lambda _, data=data: data) as (driver, script):
            if frame["request"] == "*IDN?":
                assert_identity(driver.identify(), decoded)
            elif frame["request"] == "STATUS?":
                assert vars(driver.read_status()) == vars(parse_status(data[0])) == decoded
            else:
                assert [driver.ask_number(frame["request"])] == list(decoded.values())
            assert script.heard == [frame["request"].encode()]


def assert_identity(identity, decoded):
    found = vars(identity) | {"serial": identity.serial_number}
    assert {key: found[key] for key in decoded} == decoded


@pytest.mark.parametrize(
    ("device", "name"),
    [
        ("34401A", "keysight-34401a"),
        ("DP832", "rigol-dp832"),
        ("DL3021", "rigol-dl3021"),
        ("EA 9000", "ea-el9000"),
    ],
)
def test_scpi_replies_decode_as_listed(listed, device, name):
    for data, decoded, frame in listed(device, "device_to_host"):
        request, values = frame["request"], list(decoded.values())
        with with_script(name, lambda _, data=data: data + b"\r\n") as (driver, _):
            scpi = Scpi(driver.link, "none")
            if request == "*IDN?":
                assert_identity(driver.identify(), decoded)
            elif request == "SYST:ERR?":
                assert parse_error(scpi.ask(request))[0] == decoded["code"]
            elif request.startswith(":APPL?"):
                assert list(vars(driver.levels()).values()) == values
            elif request.startswith(":OUTP?"):
                assert [driver.is_on()] == values
            elif request == "FUNC?":
                with with_twin(name) as (meter, _):
                    meter.prepare()
                    assert Scpi(meter.link, "none").ask(request) == scpi.ask(request)
            else:
                assert scpi.numbers(request, *decoded) == pytest.approx(values)
