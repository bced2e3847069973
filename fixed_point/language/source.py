"""Finding the user's own line, for errors and for comments in generated code."""

import functools
import sys
from pathlib import Path
from types import FrameType

import numpy as np

from fixed_point.graph import KernelError, Location

_NOT_THE_USER = (
    f"{Path(__file__).parents[1]}/",
    f"{Path(np.__file__).parent}/",
    functools.__file__,
)


def is_users(file: str) -> bool:
    return not file.startswith(_NOT_THE_USER)


def users_line() -> Location:
    """The innermost caller that is neither this package nor NumPy."""
    frame: FrameType = sys._getframe(1)
    while not is_users(frame.f_code.co_filename) and frame.f_back is not None:
        frame = frame.f_back
    return Location(frame.f_code.co_filename, frame.f_lineno)


def mistake(cause: str) -> KernelError:
    return KernelError.from_source(users_line(), cause)
