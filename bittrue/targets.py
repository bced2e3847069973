"""What `--on` means."""

from pkgutil import resolve_name

from bittrue.options import On
from bittrue_support.errors import listing
from bittrue_support.progress import announce
from fixed_point import Executor, Target

_EXECUTORS = {
    On.FLOAT: "fixed_point:FloatExecutor",
    On.FIXED: "fixed_point:FixedExecutor",
    On.RTL: "rtl_tests:RtlExecutor",
    On.MCU: "hil.mcu:McuExecutor",
}


def target_for(on: On | str) -> Target:
    target: Target = resolve_name(_EXECUTORS[On(on)])
    return target


def announce_alarms(executor: Executor) -> None:
    """Says which values were out of range or undefined, if any were."""
    for words, counts in (
        ("out of range", executor.overflows),
        ("divided by zero or had no root", executor.undefined),
    ):
        if counts:
            times = listing((f"{key} {count:,} times" for key, count in counts.most_common()), 6)
            announce(f"warning: {words}: {times}")
