"""Counting the instructions of each step under Unicorn."""

from typing import Literal

from unicorn import UC_HOOK_BLOCK, Uc
from unicorn.arm_const import UC_ARM_REG_LR

Counting = Literal["none", "sample", "all"]

# Counting costs a call into Python for each basic block, which is some fifty times slower.
_FIRST_BLOCKS, _BLOCKS_AFTER_RESET = 250_000, 50_000
_SAMPLE_EVERY = 64
_FIRST_WIDE_HALFWORD = 0xE800


class InstructionCounter:
    """An instruction that an IT block skips is counted, as the processor spends time on it."""

    def __init__(self, engine: Uc, step_address: int, counting: Counting) -> None:
        self.steps = self.total = self.worst = 0
        self._engine = engine
        self._step_address = step_address
        self._counting = counting
        self._hook: int | None = None
        self._sizes: dict[tuple[int, int], int] = {}
        self._return_address: int | None = None
        self._in_step = self._requests = 0
        self._blocks_left = _FIRST_BLOCKS
        self._switch(counting != "none")

    def next_request(self) -> None:
        """Decides, between steps, whether those of the next request are counted."""
        self._requests += 1
        self._return_address = None
        if self._counting == "sample":
            self._switch(self._blocks_left > 0 or self._requests % _SAMPLE_EVERY == 0)

    def next_run(self) -> None:
        """A sample takes in the start of every run, so that no short one is passed over."""
        self._blocks_left = max(self._blocks_left, _BLOCKS_AFTER_RESET)

    def _switch(self, on: bool) -> None:
        if on == (self._hook is not None):
            return
        if self._hook is None:
            self._hook = self._engine.hook_add(UC_HOOK_BLOCK, self._on_block)
        else:
            self._engine.hook_del(self._hook)
            self._hook = None
        self._engine.ctl_flush_tb()  # Hooks are built into the translated code.

    def _on_block(self, engine: Uc, address: int, size: int, _: object) -> None:
        self._blocks_left -= 1
        if self._return_address is None:
            if address != self._step_address:
                return
            self._return_address, self._in_step = engine.reg_read(UC_ARM_REG_LR) & ~1, 0
        if address == self._return_address:
            self._return_address = None
            self.steps += 1
            self.total += self._in_step
            self.worst = max(self.worst, self._in_step)
        else:
            self._in_step += self._sizes.get((address, size)) or self._measure(address, size)

    def _measure(self, address: int, size: int) -> int:
        code, at, count = self._engine.mem_read(address, size), 0, 0
        while at < size:
            at += 4 if code[at + 1] << 8 >= _FIRST_WIDE_HALFWORD else 2
            count += 1
        self._sizes[address, size] = count
        return count
