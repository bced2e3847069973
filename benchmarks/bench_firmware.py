"""What each built-in model costs on a Cortex-M, and how fast the emulator runs it."""

from collections.abc import Iterator
from functools import partial

from benchmarks.measuring import Figure, processor_seconds
from firmware_model.catalogue import model_factory, model_names
from hil.mcu import McuExecutor
from hil.mcu.build import CORES

COUNTED_STEPS = 200
LIMITS = {("soc", "m4"): (8192, 1000)}


def measure() -> Iterator[Figure]:
    for name in model_names():
        model = model_factory(name)()
        scenario = model.scenario(0, None).head(COUNTED_STEPS)
        for core in CORES:
            with McuExecutor(model.design, core, counting="all") as mcu:
                scenario.run_on(mcu)
                found = mcu.figures()
            most_flash, most_instructions = LIMITS.get((name, core), (None, None))
            on = f"{name} on {core}"
            yield Figure(
                f"{on}, flash",
                found.flash_bytes / 1024,
                "KiB",
                at_most=most_flash and most_flash / 1024,
            )
            yield Figure(f"{on}, states and parameters", found.kernel_ram_bytes, "bytes")
            yield Figure(f"{on}, stack", found.stack_bytes, "bytes")
            yield Figure(f"{on}, mean", found.instructions_mean, "instructions")
            yield Figure(
                f"{on}, worst", found.instructions_worst, "instructions", at_most=most_instructions
            )

    model = model_factory("soc")()
    with McuExecutor(model.design, counting="none") as mcu:
        codes = mcu.encode(model.scenario(0, 100_000).inputs)
        batched_s = processor_seconds(partial(mcu.run_codes, codes))
        single_s = processor_seconds(lambda: [mcu.run_codes(codes[:1]) for _ in range(1000)])
    yield Figure("soc on the emulated m4, in batches", len(codes) / batched_s, "steps/s")
    yield Figure("soc on the emulated m4, a step at a time", 1000 / single_s, "steps/s")
