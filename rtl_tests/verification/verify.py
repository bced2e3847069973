"""One whole verification: bulk vectors, then the protocol, then the cause of a failure."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import count
from pathlib import Path

from bittrue_support import ToolError
from bittrue_support.atomic import replacing
from bittrue_support.cache import cache_folder
from bittrue_support.progress import announce
from fixed_point import Design, Scenario, emit_rtl
from fixed_point.corners import Run
from rtl_tests.bench.plan import Case, Plan
from rtl_tests.module import Module, RtlFault
from rtl_tests.verification import bulk
from rtl_tests.verification.cocotb_run import BenchRun, run_bench
from rtl_tests.verification.planner import Planner, typical_run
from rtl_tests.verification.result import Check, Mismatch, Verification
from rtl_tests.verification.retrying import port_map_hint
from rtl_tests.verilator.build import Build, build_model
from rtl_tests.verilator.coverage import read_coverage
from rtl_tests.verilator.loop import Loop

_STEPS_RECORDED_BEFORE = 4
_MOST_STEPS_RECORDED_AFTER = 16


def verify_rtl(
    design: Design,
    scenario: Scenario | None = None,
    *,
    multipliers: int | None = None,
    simulator: str = "verilator",
    seed: int = 0,
    coverage: bool = False,
    waves_folder: Path | None = None,
) -> Verification:
    """Checks the design's emitted RTL against its bit-true model. See `Verification.require`.

    Without a scenario the stimulus is random. A failure leaves its waveform in `waves_folder`,
    or else in the cache.
    """
    return verify_module(
        design,
        Module.from_emitted(design, emit_rtl(design, multipliers)),
        typical_run(design, scenario, seed),
        simulator=simulator,
        seed=seed,
        coverage=coverage,
        waves_folder=waves_folder,
    )


def verify_module(
    design: Design,
    module: Module,
    typical: Run,
    *,
    simulator: str = "verilator",
    seed: int = 0,
    coverage: bool = False,
    waves_folder: Path | None = None,
) -> Verification:
    planner = Planner(design, module.interface, typical, seed)
    waves_folder = waves_folder or cache_folder() / "waves" / design.fingerprint[:16]
    with tempfile.TemporaryDirectory(prefix="bittrue-") as scratch:
        verifier = _Verifier(module, planner, simulator, seed, coverage, Path(scratch))
        return verifier.verify(waves_folder)


class _Verifier:
    def __init__(
        self,
        module: Module,
        planner: Planner,
        simulator: str,
        seed: int,
        coverage: bool,
        scratch: Path,
    ) -> None:
        self._module, self._planner, self._simulator, self._seed = module, planner, simulator, seed
        self._on_verilator = simulator == "verilator"
        self._with_coverage = coverage and self._on_verilator
        self._scratch_paths = (scratch / str(number) for number in count())
        self._coverage_files: list[Path] = []
        self._timing: dict[str, int] = {}

    def verify(self, waves_folder: Path) -> Verification:
        bulk_cases, protocol_cases = self._planner.bulk_cases(), self._planner.protocol_cases()
        checks = []
        for check in self._checks(bulk_cases, protocol_cases):
            checks.append(check)
            if check.failure:
                break
        found = Verification(
            self._module.sources.top,
            tuple(checks),
            self._timing.get("latency_cycles"),
            self._timing.get("cycles_per_step"),
        )
        if found.passed:
            return replace(
                found,
                overflowed_signals=tuple(self._planner.model.overflows),
                coverage=read_coverage(self._coverage_files) if self._with_coverage else None,
            )
        if str(RtlFault.stuck()) in str(found.failure):
            return found
        announce(f"{found.failure}; looking for the cause")
        return self._explained(found, [*bulk_cases, *protocol_cases], waves_folder)

    @cached_property
    def _build(self) -> Build:
        module = self._module
        return build_model(
            module.sources, only_ports=module.lean_ports, coverage=self._with_coverage
        )

    @cached_property
    def _open_build(self) -> Build:
        """One in which every wire shows."""
        return build_model(self._module.sources) if self._module.emitted else self._build

    def _checks(self, bulk_cases: list[Case], protocol_cases: list[Case]) -> Iterator[Check]:
        if self._on_verilator:
            yield from map(self._loop_check, bulk_cases)
        cases = protocol_cases if self._on_verilator else bulk_cases + protocol_cases
        # Only a new simulation brings a module without a reset back to its start.
        for group in [cases] if self._module.interface.reset else [[case] for case in cases]:
            run = self._bench(group)
            self._coverage_files.append(run.coverage)
            yield from (self._bench_check(run, case) for case in group)

    def _loop_check(self, case: Case) -> Check:
        coverage = next(self._scratch_paths) if self._with_coverage else None
        self._coverage_files += [coverage] if coverage else []
        with Loop(self._build.loop_program(), seed=self._seed, coverage=coverage) as loop:
            return bulk.compare(loop, self._module, case)

    def _bench(self, cases: Sequence[Case], *, waves: bool = False) -> BenchRun:
        plan = Plan(self._module.sources, self._module.interface, cases, self._seed)
        program = None
        if self._on_verilator:
            program = (self._open_build if waves else self._build).cocotb_program()
        folder = next(self._scratch_paths)
        return run_bench(plan, self._simulator, folder, program=program, waves=waves)

    def _bench_check(self, run: BenchRun, case: Case) -> Check:
        note = run.notes.get(case.name, {"steps": 0, "failure": run.stop})
        self._timing |= note if case.checks_timing else {}
        mismatch = None
        if found := note.get("mismatch"):
            slot = self._module.interface.outputs[found["column"]]
            mismatch = Mismatch.at(found["step"], slot, found["rtl_code"], found["model_code"])
        failure, runner = note.get("failure"), f"cocotb on {self._simulator}"
        return Check(case.name, runner, note["steps"], int(bool(failure)), failure, mismatch)

    def _explained(self, found: Verification, cases: list[Case], folder: Path) -> Verification:
        check, case = found.checks[-1], cases[len(found.checks) - 1]
        first, hint = None, None
        # Another simulator's failure is still worth having if Verilator cannot look into it.
        with suppress(ToolError):
            first, hint = self._cause(check, case)
        if check.runner == bulk.RUNNER:
            recorded = self._loop_waves(check, case, first)
        else:
            # The cases before it may have left the state that shows the fault.
            earlier = sum(each.runner == check.runner for each in found.checks)
            ran = cases[: len(found.checks)][-earlier:] if self._module.interface.reset else [case]
            recorded = self._bench(ran, waves=True).waves
        waves = None
        if recorded:
            waves = folder / f"{found.top}{recorded.suffix}"
            with replacing(waves) as scratch:
                shutil.copyfile(recorded, scratch)
        return replace(found, first_difference=first, hint=hint, waves=waves)

    def _loop_waves(self, check: Check, case: Case, first: Mismatch | None) -> Path | None:
        last = check.mismatch.step if check.mismatch else check.steps
        start = first.step if first else last
        stop = min(last, start + _MOST_STEPS_RECORDED_AFTER) + 1
        steps = range(start - _STEPS_RECORDED_BEFORE, stop)
        path = next(self._scratch_paths).with_suffix(".vcd")
        bulk.record(self._open_build.loop_program(), self._module, case, steps, self._seed, path)
        return path if path.exists() else None

    def _cause(self, check: Check, case: Case) -> tuple[Mismatch | None, str | None]:
        """The first wrong signal, or else a hint."""
        module = self._module
        is_own_in_bulk = check.runner == bulk.RUNNER and not module.emitted
        if is_own_in_bulk and (
            hint := port_map_hint(self._build.loop_program(), module, case, self._seed)
        ):
            return None, hint
        if check.mismatch is None or not (self._on_verilator or module.probes):
            return check.mismatch, None
        program = self._open_build.loop_program()
        if check.runner != bulk.RUNNER:
            with Loop(program, seed=self._seed) as loop:
                if not bulk.compare(loop, module, case).failure:
                    return None, "the same steps pass at full rate, so look at the control logic"
        if not module.probes:
            return check.mismatch, None
        with Loop(program, seed=self._seed) as loop:
            first = bulk.first_difference(loop, module, case, self._planner, check.mismatch.step)
        return first or check.mismatch, None
