"""One fault run: a real controller process, twins on pseudo-terminals, and a fault at random."""

import multiprocessing
import os
import random
import resource
import signal
import socket
import sys
import time
from contextlib import suppress
from dataclasses import dataclass

from bittrue.cli import main
from bittrue_support.yaml_files import write_yaml
from hil.bench import ServedBench
from hil.recording import Recording
from hil.virtual.circuit import Circuit
from tests.hil.benches import RIGS, config_of

# What the controller or its guardian says of each.
FAULTS = {
    "limit": "past the limit",
    "exception": "RuntimeError",
    "SIGINT": "stopped by SIGINT",
    "SIGTERM": "stopped by SIGTERM",
    "SIGHUP": "stopped by SIGHUP",
    "SIGKILL": "the controller died",
    "hang": "the controller hung",
    "mute": "no reply",
    "deaf": "no reply",
    "unplugged": "has gone",
    "full disk": "cannot be written",
    "overload": "overload",
    "guardian killed": "guardian process has died",
}
PATIENCE_S = 120

_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload([__name__, "hil.procedures.battery.profile", "bittrue.targets"])


@dataclass
class Outcome:
    fault: str
    was_on: bool
    """Whether current was flowing when the fault came."""
    was_named: bool
    violations: list[str]


def _control(folder, output):
    def fail(*_):
        raise RuntimeError("a bug")

    os.chdir(folder)
    for descriptor in (1, 2):
        os.dup2(output.fileno(), descriptor)
    output.close()
    # The guardians of one test share their compiled modules.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = str(folder.parent / "compiled")
    signal.signal(signal.SIGUSR1, fail)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    words = "bench run profile --file levels.csv --period-s 0.05 --model none --record run.jsonl"
    sys.exit(main(words.split()))


def _wait_for(condition, most_s=PATIENCE_S):
    end_s = time.monotonic() + most_s
    while not (met := condition()) and time.monotonic() < end_s:
        time.sleep(0.03)
    return met


def _config(rig, timeout_s):
    more = {"voltmeter": "keysight-34401a", "thermometer": "keysight-34401a"}
    if rig == "ea":  # Without its watchdog, which would hide a guardian that failed.
        more |= {
            role: {"driver": RIGS[rig][role], "options": {"watchdog_s": 0}}
            for role in ("source", "load")
        }
    if rig == "budget":
        more["source"] = {"driver": "korad-ka3005p", "gap_s": 0.005, "twin": {"gap_s": 0}}
    return config_of(
        rig,
        limits={"max_temperature_c": 45},
        each={"timeout_s": timeout_s},
        more=more,
        simulation={"speed": 20},
        guardian_s=3 * timeout_s,
    )


class FaultRun:
    def __init__(self, folder, fault, seed, timeout_s):
        self.folder, self.fault, self.random = folder, fault, random.Random(f"{fault} {seed}")
        self.config = _config(rig := list(RIGS)[seed % len(RIGS)], timeout_s)
        # An unplugged socket's number could go to another program, which must not be called.
        self.medium = "tcp" if rig == "rigol" and seed % 8 and fault != "unplugged" else "pty"
        self.path = folder / "run.jsonl"
        self.out_of_reach = None
        self.measurements = 0
        self.violations = []

    def play(self):
        self.folder.mkdir()
        rows = (f"{at / 5},{self.random.choice([2, 1, -1, -2, 3, -3, 0])}\n" for at in range(3000))
        (self.folder / "levels.csv").write_text("time_s,current_a\n" + "".join(rows))
        ours, theirs = socket.socketpair()
        with ServedBench(self.config, self.medium) as self.served, ours:
            self.circuit = self.served.world(Circuit)
            self._count_measurements()
            write_yaml(
                self.folder / "devices.yaml", self.served.config.model_dump(exclude_none=True)
            )
            self.controller = _processes.Process(target=_control, args=(self.folder, theirs))
            with theirs:
                self.controller.start()
            try:
                _wait_for(lambda: self.measurements or not self.controller.is_alive())
                time.sleep(self.random.uniform(0, 0.8))
                was_on = bool(self._live())
                if self.controller.is_alive():
                    self._inject()
                ours.settimeout(PATIENCE_S)
                # The guardian shares this output, so its end means that both have gone.
                said = b"".join(iter(lambda: ours.recv(65536), b"")).decode()
            finally:
                self.controller.kill()
                self.controller.join()
            self._judge(said)
        return Outcome(self.fault, was_on, FAULTS[self.fault] in said, self.violations)

    def _count_measurements(self):
        """Each begins at the thermometer, which is spared the faults."""
        twin = self.served.twins["thermometer"]
        obey = twin.obey

        def counting(message):
            self.measurements += message == [["READ?"]]
            obey(message)

        twin.obey = counting

    def _live(self):
        with self.served.server.paused():
            return {
                name
                for name, twin in self.served.twins.items()
                for part in ("stage", "source", "load")
                if getattr(getattr(twin, part, None), "on", False)
            }

    def _inject(self):
        pid, twins = self.controller.pid, self.served.twins
        victim = self.random.choice([name for name in twins if name != "thermometer"])
        match self.fault:
            case "limit":
                with self.served.server.paused():
                    self.circuit.temperature_c = 60.0
            case "mute" | "deaf":
                setattr(twins[victim].faults, self.fault, True)
                self.out_of_reach = victim if self.fault == "deaf" else None
            case "unplugged":
                self.served.unplug(victim)
                self.out_of_reach = victim
            case "full disk":
                most_bytes = self.path.stat().st_size + self.random.randrange(500)
                resource.prlimit(pid, resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
            case "overload":
                twins["voltmeter"].overloaded = True
            case "guardian killed":
                os.kill(Recording(self.path).last_event("guarded")["process"], signal.SIGKILL)
            case "hang":
                os.kill(pid, signal.SIGSTOP)
                # With power off the guardian lets a controller be, so then the test ends it.
                if not _wait_for(
                    lambda: not self.controller.is_alive(), 2 * self.config.guardian_s
                ):
                    if not _wait_for(lambda: not self._live()):
                        self.violations.append("a hung controller kept an output on")
                    self.controller.kill()
            case name:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGUSR1 if name == "exception" else getattr(signal, name))

    def _judge(self, said):
        _wait_for(lambda: not self._live() - {self.out_of_reach}, 3)  # The twins may be behind.
        recording = Recording(self.path)
        samples = list(recording.samples())
        repeats = sum(it.get("text", "").startswith("thermometer") for it in recording.events)
        checks = {
            "an output within reach is on": self._live() - {self.out_of_reach},
            "a live output is not named": [
                it for it in self._live() if f"DANGER: {it}" not in said
            ],
            "supply and load were on together": self.circuit.fought,
            "samples are missing": len(samples) < self.measurements - repeats - 1,
            "a sample is no measurement": [it for it in samples if not 3 < it["voltage_v"] < 4.3],
        }
        self.violations += [f"{self.folder}: {name}\n{said}" for name, it in checks.items() if it]
