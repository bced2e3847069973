import termios
from types import SimpleNamespace

import pytest
import serial
from serial.tools import list_ports

from bittrue_support import DeviceError, InputError
from hil.transports import LinkLostError, NoReplyError, PortSettings, open_link, parse_address
from hil.transports.address import SerialAddress, TcpAddress, UsbAddress, VisaAddress
from hil.virtual import Server, SteppedClock, Twin, serve, stepped_link

MEDIA = pytest.mark.parametrize("medium", ["pty", "tcp"])
PATIENT_S = 30


class Echo(Twin):
    def __init__(self, clock=None):
        super().__init__(clock)
        self.heard_at_s = []

    def receive(self, data):
        self.heard_at_s.append(self.clock.now_s())
        self.send(data)


@pytest.fixture
def echo():
    return Echo(SteppedClock())


@MEDIA
def test_every_byte_value_crosses_a_served_port(medium):
    data = bytes(range(256)) * 400
    with serve(Echo(), medium) as address, open_link(address, timeout_s=PATIENT_S) as link:
        link.send(data)
        assert link.read_exactly(len(data)) == data


@MEDIA
def test_every_byte_value_crosses_a_stepped_port(echo, medium):
    data = bytes(range(256)) * 400
    with stepped_link(echo, medium) as link:
        link.send(data)
        assert link.read_exactly(len(data)) == data


def test_merged_replies_are_read_one_by_one(echo):
    with stepped_link(echo) as link:
        link.send(b"one\ntwo\nthr")
        link.send(b"ee\n")
        assert [link.read_until(b"\n") for _ in range(3)] == [b"one", b"two", b"three"]


def test_pitfall_2_a_fragment_is_an_error_and_never_a_reply(echo):
    with stepped_link(echo) as link, pytest.raises(NoReplyError, match=r"only b'\+4\.1' came"):
        link.send(b"+4.1")
        link.read_until(b"\n")


def test_pitfall_3_the_deadline_holds_while_bytes_keep_coming(echo):
    echo.faults.byte_gap_s = 0.3
    with stepped_link(echo, timeout_s=1.0) as link:
        link.send(b"x" * 100 + b"\n")
        with pytest.raises(NoReplyError, match="within 1 s"):
            link.read_until(b"\n")
    assert echo.clock.now_s() == pytest.approx(1.0)


def test_one_deadline_covers_all_the_reads_of_an_operation(echo):
    echo.faults.byte_gap_s = 0.3
    with stepped_link(echo) as link, pytest.raises(NoReplyError, match="no reply to the header"):
        link.send(b"abcdef")
        with link.operation("the header", timeout_s=1.0):
            for _ in range(6):
                link.read_exactly(1)


def test_the_rest_of_a_failed_reply_is_dropped_before_the_next_operation(echo):
    with stepped_link(echo) as link:
        link.send(b"stale")
        with pytest.raises(NoReplyError):
            link.read_until(b"\n")
        with link.operation("the next"):
            link.send(b"fresh\n")
            assert link.read_until(b"\n") == b"fresh"


def test_a_device_that_never_stops_is_an_error(echo):
    echo.every(0.01, lambda: echo.send(b"noise"))
    with stepped_link(echo) as link:
        with pytest.raises(DeviceError, match="over 100 bytes with no end of line"):
            link.read_until(b"\n", most_bytes=100)
        with pytest.raises(DeviceError, match="does not stop sending"):
            link.drain()


def test_messages_are_paced(echo):
    with stepped_link(echo, gap_s=0.08) as link:
        link.send(b"a")
        link.send(b"b", gap_s=0.5)
        link.send(b"c")
    assert echo.heard_at_s == pytest.approx([0.08, 0.16, 0.66])


@MEDIA
def test_a_port_has_one_user_at_a_time(medium):
    with serve(Echo(), medium) as address:
        with open_link(address), pytest.raises(LinkLostError, match="another program has it"):
            open_link(address)
        with open_link(address, timeout_s=PATIENT_S) as link:
            link.send(b"free\n")
            assert link.read_until(b"\n") == b"free"


@MEDIA
def test_an_unplugged_device_is_named(medium):
    twin = Echo()
    with Server() as server, open_link(server.add(twin, medium), name="supply") as link:
        server.unplug(twin)
        with pytest.raises(LinkLostError, match=r"^supply: "), link.operation("a read", PATIENT_S):
            link.read_exactly(1)


def test_a_twin_that_crashes_is_reported():
    class Broken(Twin):
        def receive(self, data):
            raise KeyError("oops")

    with (
        pytest.raises(DeviceError, match=r"a virtual device failed: KeyError\('oops'\)"),
        serve(Broken()) as address,
        open_link(address, timeout_s=PATIENT_S) as link,
    ):
        link.send(b"x")
        link.read_exactly(1)


def test_a_file_is_not_a_serial_port(tmp_path):
    (tmp_path / "notes").write_text("kept")
    with pytest.raises(LinkLostError, match="not a serial port"):
        open_link(str(tmp_path / "notes"))
    with pytest.raises(LinkLostError, match="no such file"):
        open_link(str(tmp_path / "absent"))
    assert (tmp_path / "notes").read_text() == "kept"


def test_pitfall_5_dtr_is_set_before_opening_and_stays_put_on_closing(monkeypatch):
    levels, real_open = [], serial.Serial.open

    def spy(port):
        levels.append((port.dtr, port.rts))
        real_open(port)

    with serve(Echo(), "pty") as address, serial.Serial(address) as observer:
        attributes = termios.tcgetattr(observer)
        attributes[2] |= termios.HUPCL
        termios.tcsetattr(observer, termios.TCSANOW, attributes)
        monkeypatch.setattr(serial.Serial, "open", spy)
        open_link(address, PortSettings(dtr=False)).close()
        assert levels == [(False, False)]
        assert not termios.tcgetattr(observer)[2] & termios.HUPCL


def adapter(path, location, serial_number=None):
    return SimpleNamespace(
        device=path, vid=0x1A86, pid=0x7523, serial_number=serial_number, location=location
    )


def test_pitfall_7_an_adapter_is_found_again_under_its_new_name(monkeypatch):
    twin, present = Echo(), []
    monkeypatch.setattr(list_ports, "comports", lambda: present)
    with Server() as old, Server() as new:
        present[:] = [adapter(old.add(Echo(), "pty"), "1-1", "A7")]
        with open_link("usb://1a86:7523/A7", timeout_s=PATIENT_S) as link:
            present[:] = [adapter(new.add(twin, "pty"), "1-1", "A7")]
            old.close()
            link.reopen()
            with link.operation("back"):
                link.send(b"back\n")
                assert link.read_until(b"\n") == b"back"
    assert twin.heard_at_s


def test_pitfall_8_identical_adapters_are_told_apart_by_location_and_never_guessed(monkeypatch):
    first, second = Echo(), Echo()
    with Server() as server:
        present = [adapter(server.add(first), "1-1"), adapter(server.add(second), "1-2")]
        monkeypatch.setattr(list_ports, "comports", lambda: present)
        with pytest.raises(LinkLostError, match=r"2 adapters fit; .*7523@1-1, .*7523@1-2"):
            open_link("usb://1a86:7523")
        with pytest.raises(LinkLostError, match="no usb://0403:6001 is plugged in"):
            open_link("usb://0403:6001")
        with open_link("usb://1a86:7523@1-2", timeout_s=PATIENT_S) as link:
            link.send(b"\n")
            link.read_until(b"\n")
    assert second.heard_at_s and not first.heard_at_s


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("/dev/ttyUSB0", SerialAddress("/dev/ttyUSB0")),
        ("COM12", SerialAddress("COM12")),
        ("usb://0416:5011/NT2009@1-1.2", UsbAddress(0x416, 0x5011, "NT2009", "1-1.2")),
        ("tcp://[::1]:5025", TcpAddress("::1", 5025)),
        ("visa://GPIB0::22::INSTR", VisaAddress("GPIB0::22::INSTR")),
    ],
)
def test_addresses(text, address):
    assert parse_address(text) == address


@pytest.mark.parametrize("text", ["", "ttyUSB0", "tcp://localhost", "tcp://a:70000", "usb://1:2"])
def test_a_bad_address_gets_the_list_of_forms(text):
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        parse_address(text)
