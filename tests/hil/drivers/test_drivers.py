"""Each driver against its twin, and the failures that users of these instruments have reported.

Pitfalls 2, 3, 5, 7 and 8 are tested with the transports, and 9 and 10 with the bench's safety.
"""

import pytest

from bittrue_support import DeviceError
from hil.drivers import ReadingError, Scpi
from hil.drivers import zketech_ebc_a20 as ebc
from hil.limits import Limits
from hil.transports import NoReplyError
from tests.hil.benches import LIMITS, with_script, with_twin

SOURCES = ["rigol-dp832", "korad-ka3005p", "ea-ps9000"]
LOADS = ["rigol-dl3021", "bk-8500", "ea-el9000"]
STAGES = [*SOURCES, *LOADS, "zketech-ebc-a20"]
RESTED_V, R0_OHM = 3.94, 0.0441


def ready(driver, **limits):
    driver.identify()
    driver.prepare()
    return driver.protect(Limits(**LIMITS | limits))


def drive(driver, current_a):
    if driver.role == "cycler":
        driver.discharge(current_a)
        return
    driver.set_levels(4.2, current_a) if driver.role == "source" else driver.set_current(current_a)
    driver.switch_on()


def wait(driver, seconds):
    driver.link.clock.sleep_until(driver.link.clock.now_s() + seconds)


@pytest.mark.parametrize("name", STAGES)
def test_a_stage_drives_the_cell_and_measures_it(name):
    sign = -1 if name in SOURCES else 1
    with with_twin(name) as (driver, twin):
        ready(driver)
        assert not driver.is_on()
        drive(driver, 1.5)
        assert driver.is_on()
        assert twin.circuit.current_a == pytest.approx(sign * 1.5)
        reading = driver.measure()
        assert reading.current_a == pytest.approx(1.5, abs=0.015)
        assert reading.voltage_v == pytest.approx(RESTED_V - sign * 1.5 * R0_OHM, abs=0.02)
        driver.switch_off()
        assert not driver.is_on()
        assert twin.circuit.current_a == 0


@pytest.mark.parametrize("name", [*STAGES, "keysight-34401a"])
def test_pitfall_18_replies_that_come_a_byte_at_a_time_are_read_whole(name):
    with with_twin(name) as (driver, twin):
        twin.faults.byte_gap_s = 0.003
        driver.identify()
        status = driver.status()
        assert status["voltage_v"] == pytest.approx(
            RESTED_V * ("dp8" not in name and "korad" not in name), abs=0.01
        )


@pytest.mark.parametrize(
    "name", ["rigol-dp832", "rigol-dl3021", "ea-el9000", "bk-8500", "korad-ka3005p"]
)
@pytest.mark.parametrize("late_s", [0.01, 0.3])
def test_pitfalls_1_and_4_a_late_reply_never_answers_the_next_query(name, late_s):
    with with_twin(name) as (driver, twin):
        ready(driver)
        drive(driver, 1.0)
        twin.faults.delay_s = driver.link.timeout_s + late_s
        with pytest.raises(NoReplyError):
            driver.measure()
        twin.faults.delay_s = 0
        twin.circuit.change(twin.stage, set_a=2.0)
        sign = -1 if name in SOURCES else 1
        reading = driver.measure()
        assert reading.current_a == pytest.approx(2.0, abs=0.015)
        assert reading.voltage_v == pytest.approx(RESTED_V - sign * 2.0 * R0_OHM, abs=0.022)


@pytest.mark.parametrize("name", [*STAGES, "keysight-34401a"])
def test_pitfall_6_noise_before_the_first_reply_is_passed_over(name):
    with with_twin(name) as (driver, twin):
        twin.send(b"\xff\x00\xaa\xfaboot\r\n\xf8\x13")
        noisy = driver.identify()
        assert noisy.model == driver.identify().model
        assert "boot" not in str(noisy)


@pytest.mark.parametrize(
    ("identity", "gap_s"),
    [
        ("KORADKA3005PV2.0\x01", 0.08),
        ("TENMA 72-2540 V2.1\xbc", 0.08),
        ("VELLEMANPS3005DV1.3", 0.53),
    ],
)
def test_pitfall_11_no_command_comes_too_soon_for_a_korad(identity, gap_s):
    with with_twin("korad-ka3005p", twin={"identity": identity, "gap_s": gap_s}) as (driver, twin):
        ready(driver)
        drive(driver, 1.0)
        assert driver.measure().current_a == pytest.approx(1.0, abs=0.01)
        assert twin.vanished == 0


def test_pitfall_11_a_query_that_vanishes_is_an_error_and_not_zero_amperes():
    with with_twin("korad-ka3005p", twin={"gap_s": 0.08}) as (driver, twin):
        ready(driver)
        drive(driver, 1.0)
        driver.link.gap_s = 0.0
        with pytest.raises(NoReplyError, match="IOUT1"):
            driver.measure()
        assert twin.vanished == 1


def test_pitfall_12_a_variant_with_another_protocol_is_refused():
    with (
        with_twin("korad-ka3005p", twin={"identity": "KORAD KA3005PS V6.9"}) as (driver, _),
        pytest.raises(DeviceError, match=r"KA3005PS.*needs another driver"),
    ):
        driver.identify()


def test_pitfall_13_a_command_with_no_reply_is_never_waited_on():
    with with_script("rigol-dp832", lambda _: b"") as (driver, script):
        scpi = Scpi(driver.link, "any")
        with pytest.raises(ValueError, match="has no reply"):
            scpi.ask("*RST")
        with pytest.raises(ValueError, match="has a reply"):
            scpi.write("*RST;*OPC?")
        with pytest.raises(ValueError, match="not one line"):
            scpi.write("DISP:TEXT 'a'\nOUTP ON")
        assert script.heard == []


def test_pitfall_14_of_merged_reports_the_newest_counts():
    with with_twin("zketech-ebc-a20") as (driver, twin):
        ready(driver)
        drive(driver, 1.0)
        wait(driver, 20)
        twin.circuit.change(twin.load, set_a=2.0)
        wait(driver, 2)
        assert len(twin.outbox) > 2 * ebc.REPORT_BYTES
        assert driver.measure().current_a == pytest.approx(2.0, abs=0.015)


def test_pitfall_14_a_sibling_tester_is_refused():
    with (
        with_twin("zketech-ebc-a20", twin={"model_code": 6}) as (driver, _),
        pytest.raises(DeviceError, match="EBC-A10H"),
    ):
        driver.identify()


def test_another_scpi_instrument_on_the_port_is_named():
    with (
        with_script("rigol-dp832", lambda _: b"SIGLENT,SPD3303X,1,1.0\n") as (driver, _),
        pytest.raises(DeviceError, match=r"SPD3303X.*needs another driver"),
    ):
        driver.identify()


@pytest.mark.parametrize(
    "reply", [b"+9.90000000E+37", b"-9.9E+37", b"9.91E37", b"nan", b"+4.1,2", b"+"]
)
def test_an_overload_or_garbage_is_no_number(reply):
    with (
        with_script("keysight-34401a", lambda _: reply + b"\r\n") as (driver, _),
        pytest.raises(ReadingError),
    ):
        driver.read()


def test_the_meter_overloads_on_too_low_a_range():
    with with_twin("keysight-34401a", options={"range": 1}) as (driver, _):
        driver.prepare()
        with pytest.raises(ReadingError, match="overload"):
            driver.read()


def test_the_meter_is_silent_in_local_and_old_errors_do_not_fail_a_run():
    with with_twin("keysight-34401a") as (driver, twin):
        with pytest.raises(NoReplyError):
            driver.read()
        assert twin.errors == [(550, "Command not allowed in local")]
        driver.prepare()
        assert driver.read() == pytest.approx(RESTED_V, abs=0.001)


def test_the_meter_waits_out_a_long_integration():
    with with_twin("keysight-34401a", options={"nplc": 100}) as (driver, _):
        driver.prepare()
        assert driver.read() == pytest.approx(RESTED_V, abs=0.001)
        assert driver.link.clock.now_s() > 4


def test_the_supply_uses_its_own_channel_whichever_is_selected():
    with with_twin("rigol-dp832", options={"channel": 3}) as (driver, twin):
        ready(driver)
        driver.set_levels(4.2, 1.0)
        twin.selected = "CH1"
        driver.switch_on()
        assert [channel.stage.on for channel in twin.channels.values()] == [False, False, True]
        assert driver.measure().current_a == pytest.approx(1.0, abs=0.01)


@pytest.mark.parametrize("name", ["rigol-dp832", "ea-ps9000"])
def test_a_supply_cuts_out_by_itself_at_the_voltage_limit(name):
    with with_twin(name) as (driver, _):
        assert "cuts out above 4.020 V" in ready(driver, max_voltage_v=4.02)
        drive(driver, 1.0)
        assert driver.is_on()
        driver.set_levels(4.2, 3.0)
        assert not driver.is_on()


@pytest.mark.parametrize("name", ["rigol-dl3021", "ea-el9000", "zketech-ebc-a20"])
def test_a_load_left_alone_keeps_the_cell_above_the_voltage_limit(name):
    options = {"watchdog_s": 0} if name.startswith("ea") else {}
    with with_twin(name, options=options) as (driver, twin):
        ready(driver, min_voltage_v=3.6)
        drive(driver, 5.0)
        wait(driver, 900)
        twin.circuit.advance()
        assert twin.circuit.voltage_v >= 3.599
        assert twin.circuit.current_a < 4.5


@pytest.mark.parametrize("name", ["ea-ps9000", "ea-el9000"])
def test_the_watchdog_cuts_out_when_the_host_falls_silent(name):
    with with_twin(name) as (driver, twin):
        ready(driver)
        drive(driver, 1.0)
        wait(driver, 10)
        assert twin.stage.on
        wait(driver, 10)
        assert not twin.stage.on


@pytest.mark.parametrize("name", ["rigol-dl3021", "bk-8500", "ea-el9000"])
def test_a_refused_setting_is_an_error(name):
    with with_twin(name) as (driver, _):
        ready(driver)
        with pytest.raises(DeviceError, match="refused"):
            driver.set_current(100.0)


@pytest.mark.parametrize(
    ("high", "low", "ah"), [(41, 159, 9.999), (0x8C, 168, 10.0), (0xE6, 48, 200.0)]
)
def test_the_cyclers_three_scales_of_capacity(high, low, ah):
    payload = bytes([10, 0, 0, 0, 0, high, low, *bytes(8), 9])
    frame = b"\xfa" + payload + bytes([10 ^ high ^ low ^ 9]) + b"\xf8"
    assert ebc.take_report(bytearray(frame)).capacity_ah == pytest.approx(ah)
