"""The firmware's sources for one design: the fixed ones, the kernel, and what binds the two."""

from collections.abc import Sequence
from pathlib import Path

from fixed_point import Design, emit_c
from fixed_point.graph import Named
from hil.mcu.packing import Packing
from hil.mcu.protocol import FINGERPRINT_LETTERS, STEP_COUNT

SOURCES = Path(__file__).with_name("firmware")
COMPILER_FLAGS = (
    "-std=c99",
    "-O2",
    "-Wall",
    "-Wextra",
    "-ffreestanding",
    "-fomit-frame-pointer",
    "-ffunction-sections",
    "-fdata-sections",
    "-iquote",
    "src",
)
LINKER_FLAGS = ("-Wl,--gc-sections", "-Wl,--entry=hil_reset")

_LEAST_BODY_BYTES = 2048
_NAME_LETTERS = 64

_BINDING = """\
/* Binds the server to {prefix}. Written by bittrue; do not edit. */
#ifndef HIL_BINDING_H
#define HIL_BINDING_H

#include <stddef.h>
#include <stdint.h>

#include "../kernel/{prefix}.h"

#define HIL_KERNEL_NAME "{name}"
#define HIL_FINGERPRINT "{fingerprint}"

enum {{ HIL_INPUT_BYTES = {input_bytes}, HIL_OUTPUT_BYTES = {output_bytes}, \
HIL_BODY_BYTES = {body_bytes} }};

typedef {prefix}_state_t hil_state_t;
typedef {prefix}_parameters_t hil_parameters_t;
typedef {prefix}_inputs_t hil_inputs_t;
typedef {prefix}_outputs_t hil_outputs_t;

#define hil_default_parameters {prefix}_default_parameters
#define hil_kernel_init {prefix}_init
#define hil_kernel_step {prefix}_step

typedef struct {{
    uint32_t offset;
    uint8_t member_bytes, width, is_signed;
}} hil_field_t;

#define HIL_FIELD(type, member, width, is_signed) \\
    {{offsetof(type, member), sizeof ((type *)0)->member, width, is_signed}}

{tables}
#endif
"""


def firmware_project(design: Design) -> dict[str, str]:
    """The text of each file, by its path within the project. `make` builds it."""
    source, graph = emit_c(design), design.graph
    files = {
        path.relative_to(SOURCES).as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(SOURCES.rglob("*"))
        if path.is_file()
    }
    for mark, flags in (("@CFLAGS@", COMPILER_FLAGS), ("@LDFLAGS@", LINKER_FLAGS)):
        files["Makefile"] = files["Makefile"].replace(mark, " ".join(flags))
    files |= {f"kernel/{name}": text for name, text in source.files.items()}
    input_bytes = Packing(design, graph.inputs).step_bytes
    output_bytes = Packing(design, graph.outputs).step_bytes
    tables = (
        _field_table(design, "input", graph.inputs, source.input_members),
        _field_table(design, "output", graph.outputs, source.output_members),
        _field_table(design, "parameter", graph.parameters, source.parameter_members),
    )
    files["src/binding.h"] = _BINDING.format(
        prefix=source.prefix,
        name=source.prefix[:_NAME_LETTERS],
        fingerprint=design.fingerprint[:FINGERPRINT_LETTERS],
        input_bytes=input_bytes,
        output_bytes=output_bytes,
        body_bytes=max(_LEAST_BODY_BYTES, STEP_COUNT.size + input_bytes, output_bytes),
        tables="\n".join(tables),
    )
    return files


def _field_table(
    design: Design, role: str, signals: Sequence[Named], members: Sequence[str]
) -> str:
    rows = "".join(
        f"    HIL_FIELD(hil_{role}s_t, {member}, {fmt.width}, {int(fmt.signed)}),\n"
        for member, fmt in zip(members, map(design.format_of, signals), strict=True)
    )
    return f"static const hil_field_t hil_{role}_fields[] = {{\n{rows}    {{0, 0, 0, 0}},\n}};\n"
