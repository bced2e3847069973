"""Kernels for the firmware tests, and ways to plant faults in their firmware."""

import numpy as np

from fixed_point import Design, Format, kernel
from hil.mcu import firmware_project
from hil.mcu.build import build_firmware

WIDTHS = (1, 7, 8, 9, 16, 17, 24, 31, 32, 33, 41, 56, 63, 64)
TRAP, WILD_READ, OVERFLOW, HANG, WRONG_BIT = range(2001, 2006)


@kernel
def summer(k):
    """A step that is lost or run twice changes every later output."""
    total, sample = k.state("total"), k.input("sample")
    total.next = total + k.parameter("gain", 3) * sample
    k.output("total", total.next)
    k.output("ratio", total.next / sample)


def summer_design(total="s40f0 wrap"):
    formats = {"sample": "s12f0", "gain": "s9f0", "total": total, "ratio": "s40f4"}
    return Design(summer, {name: Format.parse(text) for name, text in formats.items()})


@kernel
def wide(k):
    """Every awkward width in each role, and more lanes and parameters than one frame holds."""
    for name in _wide_formats():
        k.output(f"{name}_sum", k.input(name) + k.parameter(f"{name}_offset", 0))
    lanes = k.inputs("lane", (44, 7))
    weights = k.parameter("weight", np.zeros((44, 4)))
    k.output("mixed", lanes[:, :4] + weights)


def _wide_formats():
    return {
        f"{'s' if signed else 'u'}{width}": Format(width, 0, signed=signed, overflow="wrap")
        for width in WIDTHS
        for signed in (True, False)
    }


def wide_design():
    formats = {
        name + suffix: fmt
        for name, fmt in _wide_formats().items()
        for suffix in ("", "_sum", "_offset")
    }
    arrays = {"lane": "s57f0", "weight": "s11f0", "mixed": "s58f0"}
    return Design(wide, formats | {name: Format.parse(text) for name, text in arrays.items()})


def samples(steps, seed=0):
    codes = np.random.default_rng(seed).integers(-2048, 2000, (steps, 1))
    codes[3::7] = 0  # Dividing by zero takes a shorter path.
    return codes


def faulty_image(core="m4", board="mps2-an386"):
    """The summer's firmware, which misbehaves on the samples named above."""
    project = firmware_project(summer_design())
    call = "hil_kernel_step(&state, &parameters, &inputs, &outputs);"
    assert call in project["src/server.c"]
    project["src/server.c"] = project["src/server.c"].replace(call, call + " misbehave();")
    project["src/server.c"] = project["src/server.c"].replace(
        "static void reset(void)",
        f"""
        __attribute__((noinline)) static int descend(volatile int *above)
        {{
            volatile int here[16] = {{*above}};
            return here[0] ? descend(here) + here[1] : 0;
        }}

        __attribute__((noinline)) static void misbehave(void)
        {{
            volatile int one = 1;
            if (inputs.sample == {TRAP}) __builtin_trap();
            if (inputs.sample == {WILD_READ}) one = *(volatile int *)0x70000000;
            if (inputs.sample == {OVERFLOW}) one = descend(&one);
            while (inputs.sample == {HANG} && one) {{}}
            if (inputs.sample == {WRONG_BIT}) outputs.ratio ^= 1;
        }}

        static void reset(void)""",
    )
    return build_firmware(project, core, board)
