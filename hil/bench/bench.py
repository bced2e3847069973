"""An open bench, as a procedure or a test sees it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar, overload

from bittrue_support import InputError
from bittrue_support.progress import announce
from hil.bench.pacing import Pacer, Tick
from hil.config import BenchConfig
from hil.config.schema import VIRTUAL
from hil.drivers import Driver, Output
from hil.limits import LimitError
from hil.recording.journal import Journal, Row, Value
from hil.safety.guardian import Guardian
from hil.safety.shutdown import OFF, OutputLiveError, States, alarm, turn_off

if TYPE_CHECKING:
    from fixed_point import Design, Executor, Target
    from hil.bench.power import Power
    from hil.bench.simulated import ServedBench, SteppedBench

Kind = TypeVar("Kind", bound=Driver)


class Bench:
    """A procedure gets its time, its files and its devices from here, and so can be replayed."""

    def __init__(self, config: BenchConfig, journal: Journal, cleanup: ExitStack) -> None:
        self.config = config
        self.drivers: dict[str, Driver] = {}
        """By their names in devices.yaml."""
        self.simulation: SteppedBench | ServedBench | None = None
        """The twins and their worlds, on a virtual bench. For tests, not for procedures."""
        self.target: Target | None = None
        """What runs estimators. Without one, the firmware of devices.yaml."""
        self.watcher: Callable[[Row], None] = lambda row: None
        self.is_replay = False
        """If it is, a procedure should write no file."""
        self.samples = 0
        self.output_states: States = {}
        """What the outputs said when the bench was closed."""
        self.guardian: Guardian | None = None
        self._journal, self._cleanup = journal, cleanup
        self._pacer = Pacer(self.now_s, self._wait_until)
        self._is_powered = self._has_checked = False
        self._checked: list[Callable[[], int]] = []

    @overload
    def device(self, role: str) -> Driver: ...
    @overload
    def device(self, role: str, kind: Callable[..., Kind]) -> Kind: ...
    def device(self, role: str, kind: Callable[..., Driver] = Driver) -> Driver:
        """The device that plays a role. `kind` is the capability that the caller needs of it."""
        if (driver := self.find(role, kind)) is None:
            raise InputError.at(self.config.path, None, f"has no device with the role {role}")
        return driver

    def find(self, role: str, kind: Callable[..., Kind]) -> Kind | None:
        """The same, for a device that the bench need not have."""
        assert isinstance(kind, type)
        for name, driver in self.drivers.items():
            if self.config.devices[name].role == role:
                if not isinstance(driver, kind):
                    raise InputError.at(self.config.path, None, f"{name} is no {kind.__name__}")
                return driver  # type: ignore[return-value]
        return None

    @cached_property
    def power(self) -> "Power":
        """The supply and load, or the cycler, with the meters on the cell."""
        from hil.bench.power import Power

        return Power(self)

    def now_s(self) -> float:
        """Seconds since the bench was opened."""
        return self._journal.now_s()

    def ticks(self, period_s: float, duration_s: float = math.inf) -> Iterator[Tick]:
        """Ticks at once and then every period, until the duration is reached."""
        return self._pacer.ticks(period_s, duration_s)

    def remember(self, name: str, fetch: Callable[[], Value]) -> Value:
        """Something from outside, such as a file's content, as lists, dicts, numbers and text.

        It goes into the recording, and a replay takes it from there without calling `fetch`.
        """
        return self._journal.remember(name, fetch)

    def sample(self, **values: object) -> Row:
        """Records a row, and then checks it against the limits. `time_s` is now, unless given."""
        row = {"time_s": None} | {name: _cell(value) for name, value in values.items()}
        if row["time_s"] is None:
            row["time_s"] = self.now_s()
        row = self._journal.sample(row)
        self.samples += 1
        self.watcher(row)
        self.check_limits(row)
        return row

    def check_limits(self, values: Mapping[str, object]) -> None:
        """Only this reassures the guardian: a loop that checks nothing is as bad as a hung one."""
        if breach := self.config.limits.breach(values):
            raise LimitError(breach)
        self._has_checked = True
        self._beat()

    def note(self, text: str) -> None:
        """Tells the user and the recording."""
        self._journal.event("note", text=text)
        announce(text)

    def estimator(self, design: "Design") -> "Executor":
        """The design on the firmware, which raises if an answer is not the bit-true model's.

        Make it before power goes on, as building it takes time. The bench closes it.
        """
        from fixed_point import BitTrueExecutor, FixedExecutor
        from hil.bench.in_loop import CheckedExecutor

        executor = self._cleanup.enter_context((self.target or self._firmware)(design))
        identity = getattr(executor, "identity", type(executor).__name__)
        if not self.target and self.config.firmware.port == VIRTUAL:
            identity = f"{identity}, emulated"
        self._journal.event("estimator", design=design.name, identity=str(identity))
        if isinstance(executor, FixedExecutor) or not isinstance(executor, BitTrueExecutor):
            return executor
        checked = CheckedExecutor(executor, self._cleanup.enter_context(FixedExecutor(design)))
        self._checked.append(lambda: checked.steps)
        return checked

    def switch_off(self) -> None:
        """Turns every output off and reads it back."""
        states = turn_off(self.outputs, self._beat)
        if any(state != OFF for state in states.values()):
            raise OutputLiveError(alarm(states))
        if self._is_powered:
            self.power.set_current(0.0)

    @property
    def outputs(self) -> list[Output]:
        return [driver for driver in self.drivers.values() if isinstance(driver, Output)]

    def figures(self) -> Mapping[str, float]:
        """How the loops kept time, and how many of the firmware's steps equalled the model's."""
        checked = {"checked_steps": sum(steps() for steps in self._checked)}
        return {"samples": self.samples, **self._pacer.figures(), **checked}

    def conclude(self, results: Mapping[str, object]) -> None:
        self._journal.event("results", results=results)

    def set_powered(self, is_powered: bool) -> None:
        """While power is on, the guardian expects samples."""
        self._is_powered = is_powered
        if self.guardian:
            self.guardian.expect_within(self.config.guardian_s if is_powered else math.inf)

    def _beat(self, wait_s: float = 0.0) -> None:
        if self.guardian and self._is_powered:
            self.guardian.expect_within(wait_s + self.config.guardian_s)

    def _wait_until(self, time_s: float) -> None:
        clock = self._journal.clock
        if self._has_checked:
            self._has_checked = False
            self._beat(max(time_s - clock.now_s(), 0.0))
        clock.sleep_until(time_s)

    def _firmware(self, design: "Design") -> "Executor":
        from hil.bench.in_loop import firmware_link
        from hil.mcu import McuExecutor

        board = self.config.firmware
        link = self._cleanup.enter_context(firmware_link(board, design, self._journal))
        return McuExecutor(design, link=link, baud=board.baud)


def _cell(value: object) -> object:
    """A value as a recording holds it. What is not a finite number is no reading."""
    plain = value.item() if hasattr(value, "item") else value
    if not isinstance(plain, str | int | float | None):
        raise TypeError(f"a sample holds numbers and text, not {type(value).__name__}")
    return None if isinstance(plain, float) and not math.isfinite(plain) else plain
