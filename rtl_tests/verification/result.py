"""What a verification found."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from bittrue_support import CheckError
from rtl_tests.bench.interface import Slot
from rtl_tests.verilator.coverage import Coverage


@dataclass(frozen=True)
class Mismatch:
    """Steps count from 0, within one check."""

    step: int
    signal: str
    rtl_code: int
    model_code: int
    difference: str
    """Both codes in words."""

    @classmethod
    def at(cls, step: int, slot: Slot, rtl_code: int, model_code: int) -> Self:
        rtl, model = slot.code(rtl_code), slot.code(model_code)
        return cls(int(step), slot.signal, rtl, model, slot.difference(rtl, model))

    def __str__(self) -> str:
        return f"step {self.step}: {self.signal} is {self.difference}"


@dataclass(frozen=True)
class Check:
    name: str
    runner: str
    steps: int
    """Those whose outputs were compared."""
    mismatches: int = 0
    """Steps with any wrong output. A broken handshake counts as one."""
    failure: str | None = None
    mismatch: Mismatch | None = None
    """The first wrong output."""
    errors_lsb: tuple[int, ...] = ()
    """That output's code minus the model's, for some steps from the first wrong one."""


@dataclass(frozen=True)
class Verification:
    top: str
    checks: tuple[Check, ...]
    """The scenario comes first. They stop at the first that fails."""
    latency_cycles: int | None = None
    """As measured, like `cycles_per_step`."""
    cycles_per_step: int | None = None
    overflowed_signals: tuple[str, ...] = ()
    """Those that the stimulus drove out of range, so that their overflow logic was compared."""
    coverage: Coverage | None = None
    """Like `overflowed_signals`, given only if every check ran."""
    first_difference: Mismatch | None = None
    """The earliest wrong signal, which may be inside the module and steps before a wrong output."""
    hint: str | None = None
    waves: Path | None = None

    @property
    def steps(self) -> int:
        """Of the scenario."""
        return self.checks[0].steps

    @property
    def mismatches(self) -> int:
        return sum(check.mismatches for check in self.checks)

    @property
    def passed(self) -> bool:
        return self.mismatches == 0

    @property
    def failure(self) -> str | None:
        """All that is known of the failure, in one message."""
        check = self.checks[-1]
        if check.failure is None:
            return None
        parts = [f"{check.name}, {check.failure}"]
        if (first := self.first_difference) and first == check.mismatch:
            parts.append(f"first differing signal: {first.signal}")
        elif first:
            parts.append(
                f"first differing signal: {first.signal} at step {first.step}, {first.difference}"
            )
        parts += [self.hint] if self.hint else []
        parts += [f"waves: {self.waves}"] if self.waves else []
        return "; ".join(parts)

    def require(self) -> Self:
        """Raises `CheckError` with the failure, if there is one."""
        if self.failure:
            raise CheckError(self.failure)
        return self
