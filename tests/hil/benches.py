"""Benches and single devices for tests. Every port is one that a test's own twin is behind."""

from contextlib import contextmanager
from functools import partial

from hil.bench.simulated import SteppedBench
from hil.config import BenchConfig
from hil.drivers.catalogue import find_driver
from hil.virtual import SteppedClock, Twin, stepped_link

LIMITS = {
    "min_voltage_v": 2.7,
    "max_voltage_v": 4.25,
    "max_charge_current_a": 3.3,
    "max_discharge_current_a": 15,
    "max_time_s": 100_000,
}
RIGS = {
    "rigol": {"source": "rigol-dp832", "load": "rigol-dl3021", "voltmeter": "keysight-34401a"},
    "ea": {"source": "ea-ps9000", "load": "ea-el9000", "voltmeter": "keysight-34401a"},
    "budget": {"source": "korad-ka3005p", "load": "bk-8500"},
    "cycler": {"cycler": "zketech-ebc-a20"},
}


def config_of(rig="rigol", *, soc=0.7, limits=None, each=None, more=None, **keys):
    """A virtual bench whose devices are named after their roles."""
    entries = (RIGS[rig] if isinstance(rig, str) else rig) | (more or {})
    devices = {
        role: {"port": "virtual", "role": role, **(each or {})}
        | (entry if isinstance(entry, dict) else {"driver": entry})
        for role, entry in entries.items()
    }
    simulation = {"battery": {"soc": soc}} | keys.pop("simulation", {})
    return BenchConfig.model_validate(
        {"devices": devices, "limits": LIMITS | (limits or {}), "simulation": simulation, **keys}
    )


@contextmanager
def with_twin(driver, role=None, **entry):
    """Yields a driver and its twin, in simulated time."""
    role = role or find_driver(driver).roles[0]
    config = config_of({role: {"driver": driver, **entry}})
    with SteppedBench(config, config.devices) as twins:
        opened = config.devices[role].connect(role, partial(twins.open_port, role), twins.clock)
        with opened.link:
            yield opened, twins.twins[role]


class Scripted(Twin):
    """Answers each message with what a function makes of it."""

    def __init__(self, answer):
        super().__init__(SteppedClock())
        self.answer, self.heard = answer, []

    def receive(self, data):
        self.heard.append(data)
        if reply := self.answer(data):
            self.send(reply, 0.001)


@contextmanager
def with_script(driver, answer, role=None):
    with stepped_link(script := Scripted(answer)) as link:
        yield find_driver(driver)(link, role=role), script


def stages_on(circuit):
    return [stage for stage in circuit.stages if stage.on]
