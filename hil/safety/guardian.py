"""A second process that turns the outputs off if the controller dies or hangs.

It reads lines from a pipe: first its plan, then for each heartbeat the seconds until the next is
due, and at last "done". If the pipe closes before that, the controller has died.
"""

import json
import math
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from bittrue_support import DeviceError
from hil.config import Device
from hil.recording.writer import append_event
from hil.safety.shutdown import OFF, States, alarm, connect_and_turn_off
from hil.safety.signals import STOP_SIGNALS

_READY = b"ready"
_DONE = "done"
_LOOK_S = 0.1
_PORT_RELEASE_S = 5.0


class Guardian:
    """The controller's end."""

    def __init__(self, devices: Mapping[str, Device], recording: Path | None) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,  # Out of reach of Ctrl-C and of a closing terminal.
        )
        plan = {
            "controller": os.getpid(),
            "devices": {name: device.model_dump(mode="json") for name, device in devices.items()},
            "recording": recording and str(recording.resolve()),
            "import_path": sys.path,
        }
        self._tell(json.dumps(plan))

    @property
    def pid(self) -> int:
        return self._process.pid

    def wait_until_ready(self) -> None:
        assert self._process.stdout
        if not any(line.strip() == _READY for line in self._process.stdout):
            raise DeviceError("the guardian process did not start, so nothing was switched on")

    def expect_within(self, seconds: float) -> None:
        """A heartbeat. The controller counts as hung if the next is later than this."""
        self._tell(str(seconds))

    def close(self, *, is_done: bool) -> None:
        """Unless all is done, the guardian takes over; so the ports must be closed by now."""
        with suppress(DeviceError):
            if is_done:
                self._tell(_DONE)
        self._process.communicate()

    def _tell(self, line: str) -> None:
        assert self._process.stdin
        try:
            self._process.stdin.write(f"{line}\n".encode())
        except OSError:
            raise DeviceError("the guardian process has died") from None


def _watch(controller: int) -> str | None:
    """Waits for the end, and says what went wrong, if anything."""
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def listen() -> None:
        # Not sys.stdin, whose lock would keep this process from ending.
        for line in os.fdopen(0, closefd=False):
            lines.put(line.strip())
        lines.put(None)

    threading.Thread(target=listen, daemon=True).start()
    parent, due_s = os.getppid(), math.inf
    while True:
        try:
            line = lines.get(timeout=_LOOK_S)
        except queue.Empty:
            # A child of the controller may hold the pipe open, so its closing is not enough.
            if os.getppid() != parent:
                return "died"
            if time.monotonic() > due_s:
                # It holds the ports, and on waking it might switch an output on again.
                with suppress(OSError):
                    os.kill(controller, getattr(signal, "SIGKILL", signal.SIGTERM))
                return "hung, and was ended"
            continue
        if line is None or line == _DONE:
            return None if line else "died"
        due_s = time.monotonic() + float(line)


def _take_over(devices: Mapping[str, Device]) -> States:
    """Tries again while the system has yet to free the ports of the dead controller."""
    states: States = {}
    end_s = time.monotonic() + _PORT_RELEASE_S
    while devices and time.monotonic() < end_s:
        time.sleep(_LOOK_S / 2)
        states |= connect_and_turn_off(devices)
        devices = {name: it for name, it in devices.items() if "has it open" in states[name]}
    return states


def _main() -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    with os.fdopen(0, "rb", buffering=0, closefd=False) as pipe:
        if not (line := pipe.readline()).endswith(b"\n"):
            return
    plan = json.loads(line)
    sys.path[:] = plan["import_path"]
    devices = {name: Device.model_validate(device) for name, device in plan["devices"].items()}
    for device in devices.values():
        device.driver_type  # noqa: B018  Loaded now, while its file is as the controller saw it.
    with suppress(OSError):
        os.write(sys.stdout.fileno(), b"\n" + _READY + b"\n")
    if (fate := _watch(plan["controller"])) is None:
        return
    states = _take_over(devices)
    if plan["recording"]:
        append_event(Path(plan["recording"]), "guardian", controller=fate, outputs=states)
    off = ", ".join(name for name, state in states.items() if state == OFF) or "none"
    with suppress(OSError):
        message = f"guardian: the controller {fate}. Turned off and read back: {off}"
        print(f"\n{message}\n{alarm(states)}".rstrip(), file=sys.stderr, flush=True)


if __name__ == "__main__":
    _main()
