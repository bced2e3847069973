"""Random kernels give the same bits in the interpreter, in C and in RTL."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from bittrue_support.tools import c_compiler
from fixed_point import FixedExecutor, Interpreter, emit_c, emit_rtl
from rtl_tests import RtlExecutor, verify_rtl
from rtl_tests.module import Module
from rtl_tests.verilator.program import find_verilator
from tests.fixed_point.random_designs import random_codes, random_design

STEPS = 100
WARNINGS = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror"]


def seeds(quick, in_all):
    return [*range(quick), *(pytest.param(n, marks=pytest.mark.slow) for n in range(quick, in_all))]


def two_runs(executor, design):
    """With the default parameters, and then with random ones and the state kept."""
    inputs = random_codes(design, design.graph.inputs, STEPS)
    first = executor.run_codes(inputs[: STEPS // 2])
    for index, code in enumerate(random_codes(design, design.graph.parameters, 1)[0].tolist()):
        executor.set_parameter_code(index, code)
    return np.vstack([first, executor.run_codes(inputs[STEPS // 2 :])]).tolist()


@pytest.mark.parametrize("seed", seeds(12, 60))
def test_the_fixed_executor_equals_the_interpreter_in_every_signal_and_count(seed):
    design = random_design(seed)
    model, native = Interpreter(design), FixedExecutor(design)
    assert two_runs(native, design) == two_runs(model, design)
    inputs = random_codes(design, design.graph.inputs, 30, seed=1)
    assert native.trace_codes(inputs)[1].tolist() == model.trace_codes(inputs)[1].tolist()
    assert (native.overflows, native.undefined) == (model.overflows, model.undefined)


def run_under_ubsan(folder, source, files, inputs):
    name = source.prefix
    rows = "\n".join(
        " ".join(
            f"in.{member} = {code % 2**64}u;"
            for member, code in zip(source.input_members, row, strict=True)
        )
        + " step();"
        for row in inputs.tolist()
    )
    prints = " ".join(f'printf("%lld ", (long long)out.{each});' for each in source.output_members)
    files = files | {
        "main.c": f"""#include <stdio.h>\n#include "{name}.h"
        static {name}_state_t state; static {name}_inputs_t in; static {name}_outputs_t out;
        static void step(void) {{
            {name}_step(&state, &{name}_default_parameters, &in, &out); {prints} puts("");
        }}
        int main(void) {{ {name}_init(&state); {rows} }}"""
    }
    for file, text in files.items():
        Path(folder, file).write_text(text)
    compiler = [*c_compiler().command, "-fsanitize=undefined", "-fno-sanitize-recover=all"]
    for command in (
        [*compiler, *WARNINGS, "-c", f"{name}.c", "-o", "kernel.o"],
        [*compiler, "-w", "main.c", "kernel.o", "-o", "checked"],
        ["./checked"],
    ):
        finished = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stderr
    return [list(map(int, line.split())) for line in finished.stdout.splitlines()]


@pytest.mark.parametrize("seed", seeds(10, 50))
def test_exported_c_is_clean_and_equals_the_interpreter(seed, tmp_path):
    design = random_design(seed)
    source, inputs = emit_c(design), random_codes(design, design.graph.inputs, STEPS)
    found = run_under_ubsan(tmp_path, source, dict(source.files), inputs)
    assert found == Interpreter(design).run_codes(inputs).tolist()


def test_the_sanitiser_catches_a_planted_shift_of_a_negative_number(tmp_path):
    design = random_design(0)
    source, inputs = emit_c(design), random_codes(design, design.graph.inputs, STEPS)
    files = {
        name: text.replace("x * ((int32_t)1 << bits)", "x << bits")
        for name, text in source.files.items()
    }
    with pytest.raises(AssertionError, match="left shift of negative value"):
        run_under_ubsan(tmp_path, source, files, inputs)


@pytest.mark.parametrize("seed", seeds(10, 50))
def test_rtl_is_clean_under_lint(seed):
    design = random_design(seed)
    for multipliers in (None, 1 + seed % 3):
        rtl = emit_rtl(design, multipliers)
        assert multipliers is None or rtl.multipliers <= multipliers
        find_verilator().run(Module.from_emitted(design, rtl).sources, ["--lint-only", "-Wall"])


@pytest.mark.parametrize("multipliers", [None, 1, 3])
@pytest.mark.parametrize("seed", seeds(2, 8))
def test_rtl_equals_the_interpreter(seed, multipliers):
    design = random_design(seed)
    with RtlExecutor(design, multipliers) as rtl:
        assert two_runs(rtl, design) == two_runs(Interpreter(design), design)


@pytest.mark.parametrize("seed", seeds(2, 12))
def test_rtl_passes_the_bench_on_icarus_with_the_timing_that_it_states(seed, program):
    program("iverilog")
    design, multipliers = random_design(100 + seed, size=5), [None, 2][seed % 2]
    found = verify_rtl(design, multipliers=multipliers, simulator="icarus").require()
    stated = emit_rtl(design, multipliers)
    assert found.latency_cycles == stated.latency_cycles
    assert found.cycles_per_step == stated.cycles_per_step
