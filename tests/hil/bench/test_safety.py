"""Faults in simulated time. Those that need a real process are in test_fault_runs.py."""

import os
import signal
from types import SimpleNamespace

import pytest

from bittrue_support import DeviceError, InputError
from hil.bench import open_bench
from hil.limits import LimitError
from hil.recording import Recording
from hil.safety.shutdown import OutputLiveError
from hil.transports import LinkLostError
from hil.virtual.circuit import Circuit
from tests.hil.benches import RIGS, config_of, stages_on

THERMOMETER = {"thermometer": "keysight-34401a"}


class Scene:
    """Runs a steady current, calls `fault` after three samples, and keeps what is left."""

    def __init__(self, tmp_path):
        self.path = tmp_path / "run.jsonl"

    def play(self, config, current_a, fault=lambda bench: None, duration_s=60):
        with open_bench(config, record=self.path) as bench:
            self.bench, self.circuit = bench, bench.simulation.world(Circuit)
            bench.power.set_current(current_a, 4.2)
            for tick in bench.ticks(1.0, duration_s):
                bench.power.record(bench.power.measure())
                if tick.index == 3:
                    assert stages_on(self.circuit)
                    fault(bench)

    @property
    def samples(self):
        return list(Recording(self.path).samples())


@pytest.fixture
def scene(tmp_path):
    return Scene(tmp_path)


def twin(bench, name):
    return bench.simulation.twins[name]


def setting(part, **values):
    return lambda bench: vars(part(bench)).update(values)


def circuit(bench):
    return bench.simulation.world(Circuit)


@pytest.mark.parametrize(
    ("limit", "current_a", "fault"),
    [
        ("min_voltage_v", 2, setting(lambda bench: circuit(bench).cell, soc=-0.1)),
        ("max_voltage_v", -2, setting(lambda bench: circuit(bench).cell, soc=1.2)),
        ("max_charge_current_a", -2, setting(lambda bench: twin(bench, "source").stage, set_a=3.5)),
        ("max_discharge_current_a", 2, setting(lambda bench: twin(bench, "load").stage, set_a=16)),
        ("max_temperature_c", 2, setting(circuit, temperature_c=50)),
        ("min_temperature_c", -2, setting(circuit, temperature_c=-5)),
        ("max_time_s", 2, lambda bench: None),
    ],
)
def test_each_limit_stops_the_run_at_the_first_sample_past_it(scene, limit, current_a, fault):
    limits = {"min_temperature_c": 0, "max_temperature_c": 45, "max_time_s": 30}
    config = config_of("budget", limits=limits, more=THERMOMETER)
    with pytest.raises(LimitError, match=limit):
        scene.play(config, current_a, fault)
    assert not stages_on(scene.circuit)
    assert [bool(config.limits.breach(it)) for it in scene.samples[-2:]] == [False, True]


def test_nothing_goes_on_if_the_cell_is_outside_its_limits_at_rest(scene):
    with pytest.raises(LimitError, match="min_voltage_v"):
        scene.play(config_of(soc=0.0, limits={"min_voltage_v": 3.2}), -1)
    assert scene.circuit.cell.soc == 0.0


def test_a_temperature_limit_needs_a_thermometer(scene):
    with pytest.raises(InputError, match="no thermometer"):
        scene.play(config_of(limits={"max_temperature_c": 45}), 1)


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.parametrize("current_a", [2, -2])
def test_an_exception_leaves_every_output_off(scene, rig, current_a):
    with pytest.raises(ZeroDivisionError):
        scene.play(config_of(rig), current_a, lambda bench: 1 / 0)
    assert not stages_on(scene.circuit)
    assert set(scene.bench.output_states.values()) == {"off"}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_stops_the_run_and_a_second_cannot_stop_the_shutdown(scene, number):
    def fault(bench):
        load, switch_off = bench.device("load"), bench.device("load").switch_off
        load.switch_off = lambda: (os.kill(os.getpid(), number), switch_off())
        os.kill(os.getpid(), number)

    before = signal.signal(number, signal.SIG_DFL)
    try:
        with pytest.raises(KeyboardInterrupt, match=number.name):
            scene.play(config_of(), 2, fault)
        assert signal.getsignal(number) == signal.SIG_DFL
    finally:
        signal.signal(number, before)
    assert not stages_on(scene.circuit)


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.parametrize("current_a", [2, -2])
def test_an_output_that_falls_mute_is_still_told_to_turn_off_and_is_named(scene, rig, current_a):
    name = "cycler" if rig == "cycler" else "load" if current_a > 0 else "source"
    with pytest.raises(OutputLiveError, match=f"DANGER: {name} MAY STILL BE ON"):
        scene.play(config_of(rig), current_a, setting(lambda it: twin(it, name).faults, mute=True))
    assert not stages_on(scene.circuit)


@pytest.mark.parametrize("name", ["source", "voltmeter"])
@pytest.mark.parametrize("unplugs", [False, True])
def test_losing_any_other_device_turns_the_load_off(scene, name, unplugs):
    def fault(bench):
        bench.simulation.unplug(name) if unplugs else vars(twin(bench, name).faults).update(
            deaf=True
        )

    with pytest.raises(DeviceError, match=f"^{name}: ") as raised:
        scene.play(config_of(), 2, fault)
    assert ("DANGER" in str(raised.value)) == (name == "source")
    assert not stages_on(scene.circuit)
    assert len(scene.samples) < 12


def test_a_port_that_has_come_back_is_opened_again_to_turn_its_output_off(scene):
    with pytest.raises(LinkLostError):
        scene.play(config_of(), 2, lambda bench: bench.device("load").link.close())
    assert not stages_on(scene.circuit)
    assert scene.bench.output_states["load"] == "off"


def test_pitfall_9_an_output_that_stays_on_is_never_reported_off(scene):
    with pytest.raises(OutputLiveError, match=r"load MAY STILL BE ON.*says that it is still on"):
        scene.play(
            config_of(), 2, setting(lambda it: it.device("load"), switch_off=lambda: None), 5
        )
    assert Recording(scene.path).last_event("end")["outputs"]["source"] == "off"


def test_the_supply_stays_off_if_the_load_will_not_turn_off(scene):
    def fault(bench):
        bench.device("load").switch_off = lambda: None
        bench.power.set_current(-1, 4.2)

    with pytest.raises(OutputLiveError, match="load: stays on"):
        scene.play(config_of(), 2, fault)
    assert not scene.circuit.fought


def test_a_driver_that_crashes_does_not_spare_the_other_outputs(scene):
    with pytest.raises(OutputLiveError, match=r"source MAY STILL BE ON.*ZeroDivisionError"):
        scene.play(config_of(), 2, setting(lambda it: it.device("source"), is_on=lambda: 1 / 0))
    assert not stages_on(scene.circuit)


def test_an_unplugged_output_with_a_watchdog_turns_itself_off(scene):
    with pytest.raises(OutputLiveError):
        scene.play(config_of("ea"), 2, lambda bench: bench.simulation.unplug("load"))
    assert stages_on(scene.circuit)
    scene.circuit.clock.sleep_until(scene.circuit.clock.now_s() + 17)
    assert not stages_on(scene.circuit)


def test_a_long_pause_with_power_off_does_not_lose_the_watchdog():
    with open_bench(config_of("ea")) as bench:
        for _ in bench.ticks(60, 120):
            pass
        bench.power.set_current(1.0)
        assert twin(bench, "load").stage.on
        assert twin(bench, "load").watching


def test_only_a_loop_that_checks_the_limits_reassures_the_guardian():
    with open_bench(config_of()) as bench:
        beats = []
        bench.power.set_current(1.0)
        bench.guardian = SimpleNamespace(expect_within=beats.append, close=lambda is_done: None)
        list(bench.ticks(1.0, 10))
        assert len(beats) == 1  # For the wait that follows the measurement before power went on.
        for _ in bench.ticks(1.0, 10):
            bench.power.measure()
        assert len(beats) > 10


def test_power_can_go_on_again_after_all_was_switched_off():
    with open_bench(config_of()) as bench:
        bench.power.set_current(1.0)
        bench.switch_off()
        bench.power.set_current(1.0)
        assert circuit(bench).current_a == 1.0


def test_an_overload_is_asked_for_again_and_never_logged(scene):
    with pytest.raises(DeviceError, match="overload"):
        scene.play(config_of(), 2, setting(lambda bench: twin(bench, "voltmeter"), overloaded=True))
    assert "asking again" in Recording(scene.path).last_event("note")["text"]
    assert all(3.7 < sample["voltage_v"] < 4 for sample in scene.samples)


def test_one_lost_reply_does_not_end_a_run(scene):
    def fault(bench):
        meter = twin(bench, "voltmeter")
        meter.faults.mute = True
        meter.at(meter.clock.now_s() + 2, lambda: vars(meter.faults).update(mute=False))

    scene.play(config_of(), 2, fault, 10)
    assert scene.samples[-1]["time_s"] > 10


@pytest.mark.parametrize(
    ("current_a", "fault", "message"),
    [
        (-2, setting(lambda bench: twin(bench, "source").stage, on=False), "switched itself off"),
        (2, setting(lambda bench: twin(bench, "load").stage, set_a=0), "check the leads"),
        (2, setting(lambda bench: twin(bench, "source").stage, on=True), "did not switch it on"),
    ],
)
def test_a_trip_a_loose_lead_and_a_hand_on_the_panel_are_noticed(scene, current_a, fault, message):
    with pytest.raises(DeviceError, match=message):
        scene.play(config_of(), current_a, fault)
    assert not stages_on(scene.circuit)
