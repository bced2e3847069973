"""What `--on` means."""

from pkgutil import resolve_name

from bittrue.options import On
from bittrue_support.errors import listing
from bittrue_support.progress import announce
from fixed_point import Design, Executor, Target, emit_rtl
from fixed_point.emit.rtl.delays import DEFAULT_LOGIC_DEPTH, needs_multiplier
from fixed_point.emit.rtl.netlist import flat_netlist
from fixed_point.emit.sources import RtlSource

_EXECUTORS = {
    On.FLOAT: "fixed_point:FloatExecutor",
    On.FIXED: "fixed_point:FixedExecutor",
    On.MCU: "hil.mcu:McuExecutor",
}
_MOST_PARALLEL_PRODUCTS = 600
_SHARED_MULTIPLIERS = 8


def target_for(on: On | str) -> Target:
    target: Target = _on_rtl if On(on) is On.RTL else resolve_name(_EXECUTORS[On(on)])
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


def rtl_of(
    design: Design, multipliers: int | None, logic_depth: float | None
) -> tuple[RtlSource, str]:
    """What `--multipliers` and `--logic-depth` ask for, and its name in words."""
    budget = _multiplier_budget(design, multipliers)
    depth = DEFAULT_LOGIC_DEPTH if logic_depth is None else logic_depth
    rtl = emit_rtl(design, budget, logic_depth=depth)
    count = f"{rtl.multipliers:,} multiplier{'' if rtl.multipliers == 1 else 's'}"
    return rtl, f"{'shared' if budget else 'parallel'} RTL with {count}"


def _on_rtl(design: Design, multipliers: int | None = None) -> Executor:
    from rtl_tests import RtlExecutor

    return RtlExecutor(design, _multiplier_budget(design, multipliers))


def _multiplier_budget(design: Design, asked: int | None) -> int | None:
    """None is the parallel architecture, which is the default unless it would swamp a build."""
    if asked is not None:
        return asked or None
    products = sum(map(needs_multiplier, flat_netlist(design).owners))
    if products <= _MOST_PARALLEL_PRODUCTS:
        return None
    announce(
        f"{design.name} has {products:,} products, so they share {_SHARED_MULTIPLIERS} "
        "multipliers; --multipliers 0 asks for the parallel RTL"
    )
    return _SHARED_MULTIPLIERS
