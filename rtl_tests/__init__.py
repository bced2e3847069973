"""Simulation and synthesis of the RTL of any kernel."""

from importlib import import_module
from typing import TYPE_CHECKING

from rtl_tests.bench.scoreboard import Scoreboard
from rtl_tests.executor import RtlExecutor
from rtl_tests.verification.result import Verification
from rtl_tests.verification.verify import verify_rtl

if TYPE_CHECKING:
    from rtl_tests.bench.driver import Driver
    from rtl_tests.own.loading import find_interface

__all__ = ["Driver", "RtlExecutor", "Scoreboard", "Verification", "find_interface", "verify_rtl"]

_SLOW_TO_IMPORT = {"Driver": "bench.driver", "find_interface": "own.loading"}


def __getattr__(name: str) -> object:
    if name not in _SLOW_TO_IMPORT:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_SLOW_TO_IMPORT[name]}"), name)
