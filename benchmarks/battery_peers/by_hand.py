"""Builds by_hand.c with the fixed executor's own compiler and flags."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from fixed_point import Design
from fixed_point.executors.library import Library
from fixed_point.formats.format import Codes


def hand_written_c(design: Design) -> Callable[[Codes], Codes]:
    lines = ["#include <stdint.h>"]
    for key, signal in design.graph.signals.items():
        if codes := design.codes_of(signal):
            lines.append(f"static const int32_t {key.upper()}[] = {{{str(list(codes))[1:-1]}}};")
    text = "\n".join([*lines, Path(__file__).with_suffix(".c").read_text()])
    library = Library("soc by hand", {"harness.c": text}, "-O2")

    def run(inputs: Codes) -> Codes:
        outputs = np.empty_like(inputs)
        library.call("run_steps", len(inputs), inputs, outputs)
        return outputs

    return run
