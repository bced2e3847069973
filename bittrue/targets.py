"""What `--on` means."""

from pkgutil import resolve_name

from bittrue.options import On
from bittrue_support.errors import listing
from bittrue_support.progress import announce
from fixed_point import Design, Executor, Target, emit_rtl
from fixed_point.emit.rtl.delays import DEFAULT_LOGIC_DEPTH
from fixed_point.emit.sources import RtlSource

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


def rtl_of(design: Design, multipliers: int | None, logic_depth: float | None) -> RtlSource:
    """What `--multipliers` and `--logic-depth` ask for."""
    depth = DEFAULT_LOGIC_DEPTH if logic_depth is None else logic_depth
    return emit_rtl(design, multipliers, logic_depth=depth)


def architecture(rtl: RtlSource, multipliers: int | None) -> str:
    """Such as "shared RTL with 2 multipliers"."""
    plural = "" if rtl.multipliers == 1 else "s"
    return (
        f"{'shared' if multipliers else 'parallel'} RTL with {rtl.multipliers:,} multiplier{plural}"
    )
