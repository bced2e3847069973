"""Compares each result of the RTL with the model's, in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Any, Protocol

from .interface import Interface


class BenchError(AssertionError):
    """The RTL broke its protocol, or gave other bits than the model."""


class MismatchError(BenchError):
    def __init__(self, message: str, step: int, column: int, rtl_code: int, model_code: int):
        super().__init__(message)
        self.step, self.column = step, column
        self.rtl_code, self.model_code = rtl_code, model_code


class Predictor(Protocol):
    """What the scoreboard needs of a model. Every bit-true executor is one."""

    def reset(self) -> None: ...
    def set_parameter_code(self, index: int, code: int) -> None: ...
    def run_codes(self, inputs: Any) -> Any: ...


class Scoreboard:
    """Keeps a model in step with the RTL. A `Driver` calls it, or your own monitors can."""

    def __init__(self, model: Predictor, interface: Interface) -> None:
        self._model, self._slots = model, interface.outputs
        self._expected: deque[tuple[int, Sequence[int]]] = deque()
        self.steps_taken = 0
        self.steps_checked = 0

    def on_reset(self) -> None:
        self._model.reset()
        self._expected.clear()

    def on_parameter(self, index: int, code: int) -> None:
        self._model.set_parameter_code(index, code)

    def on_input(self, codes: Sequence[int]) -> None:
        self._expected.append((self.steps_taken, self._model.run_codes([codes])[0]))
        self.steps_taken += 1

    def on_output(self, codes: Sequence[int]) -> None:
        """Raises `AssertionError` with the step, the signal and both values if they differ."""
        if not self._expected:
            raise BenchError("the RTL gave a result that no step asked for")
        step, expected = self._expected.popleft()
        self.steps_checked += 1
        for column, (slot, rtl, model) in enumerate(zip(self._slots, codes, expected, strict=True)):
            if slot.bits(rtl) != slot.bits(model):
                message = f"step {step}: {slot.signal} is {slot.difference(rtl, model)}"
                raise MismatchError(message, step, column, slot.code(rtl), slot.code(model))
