"""The text of each exported file."""

from collections.abc import Iterator, Sequence
from importlib import metadata

from jinja2 import Environment, PackageLoader, StrictUndefined

from fixed_point import Design, emit_c
from fixed_point.corners import Run
from fixed_point.emit.sources import Bus, RtlSource
from fixed_point.emit.text import as_comment
from fixed_point.formats.arrays import as_stored
from fixed_point.formats.format import Codes
from rtl_tests.bench.plan import Case, Plan, Sources
from rtl_tests.module import emitted_interface
from rtl_tests.verification.cocotb_run import bench_files
from rtl_tests.verification.planner import Planner

VECTORS_VERSION = 1

_BENCH_NEEDS = ("cocotb", "verilator")
_TEMPLATED = ("README.md", "Makefile", "requirements.txt", "c/check_vectors.c")


def exported_files(design: Design, rtl: RtlSource, typical: Run, seed: int) -> dict[str, str]:
    """By their paths within the folder."""
    c, interface = emit_c(design), emitted_interface(rtl)
    planner = Planner(design, interface, typical, seed)
    bulk = planner.bulk_cases()
    sources = Sources(rtl.top, [f"../rtl/{name}" for name in rtl.files])
    (scenario,) = bulk[0].bursts
    defaults = [design.codes_of(parameter)[0] for parameter in design.graph.parameters]
    parameters = [scenario.parameters.get(index, code) for index, code in enumerate(defaults)]
    files = {
        **{f"c/{name}": text for name, text in c.files.items()},
        **{f"rtl/{name}": text for name, text in rtl.files.items()},
        **bench_files(Plan(sources, interface, [*bulk, *planner.protocol_cases()], seed)),
        "vectors/steps.txt": "".join(_steps(bulk)),
        "vectors/inputs.hex": _words(rtl.inputs, scenario.inputs),
        "vectors/outputs.hex": _words(rtl.outputs, scenario.expected),
    }
    if parameters:
        mask = (1 << rtl.parameter_data_bits) - 1
        files["vectors/parameters.hex"] = "".join(f"{code & mask:x}\n" for code in parameters)
    environment = Environment(
        loader=PackageLoader(__package__),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    facts = {
        "design": design,
        "summary": as_comment(design.graph.summary),
        "c": c,
        "rtl": rtl,
        "parameters": list(zip(design.graph.parameters, defaults, strict=True)),
        "scenario_steps": len(scenario.inputs),
        "vectors_version": VECTORS_VERSION,
        "version": metadata.version("bittrue"),
        "requirements": [
            line for line in metadata.requires("bittrue") or () if line.startswith(_BENCH_NEEDS)
        ],
    }
    for path in _TEMPLATED:
        files[path] = environment.get_template(f"{path.rpartition('/')[2]}.jinja").render(facts)
    return files


def _steps(cases: Sequence[Case]) -> Iterator[str]:
    yield f"format_version {VECTORS_VERSION}\n"
    for burst in (burst for case in cases for burst in case.bursts):
        yield "reset\n"
        for index, code in burst.parameters.items():
            yield f"parameter {index} {as_stored(code)}\n"
        for inputs, outputs in zip(burst.inputs.tolist(), burst.expected.tolist(), strict=True):
            yield f"step {' '.join(map(str, inputs + outputs))}\n"
    yield f"end {sum(case.steps for case in cases)}\n"


def _words(bus: Bus, rows: Codes) -> str:
    return "".join(f"{bus.pack(row):0{bus.width // 4}x}\n" for row in rows.tolist())
