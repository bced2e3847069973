"""Finding a driver, twin or procedure by `package.module:name` or `path/to/file.py:name`."""

import importlib
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from functools import cache
from inspect import isabstract
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import TypeVar

from bittrue_support import InputError
from bittrue_support.errors import suggestion
from bittrue_support.importing import run_file

Base = TypeVar("Base")


def find_class(name: str, built_in: Mapping[str, str], base: type[Base]) -> type[Base]:
    """A subclass of `base`, by its built-in name or by reference."""
    if name not in built_in and ":" not in name:
        kind = base.__name__.lower()
        raise InputError(f'there is no {kind} "{name}"; {suggestion(name, built_in)}')
    found = load(built_in.get(name, name))
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{name} is not a subclass of {base.__name__}")
    if isabstract(found):
        raise InputError(f"{name} lacks {', '.join(sorted(vars(found)['__abstractmethods__']))}")
    return found


def anchored(reference: str, folder: Path) -> str:
    """The reference with its file, if it names one, made absolute."""
    where, _, name = reference.rpartition(":")
    return f"{(folder / where).resolve()}:{name}" if where.endswith(".py") else reference


def load(reference: str) -> object:
    where, _, name = reference.rpartition(":")
    try:
        module = _run_once(Path(where)) if where.endswith(".py") else importlib.import_module(where)
    except InputError:
        raise
    except Exception as error:
        line = _line_of(error, Path(where).resolve())
        raise InputError.at(where, line, f"{type(error).__name__}: {error}") from error
    if not hasattr(module, name):
        own = [key for key, value in vars(module).items() if _is_from(value, module)]
        raise InputError(f'{where} has no "{name}"; {suggestion(name, own)}')
    return getattr(module, name)


def _is_from(value: object, module: ModuleType) -> bool:
    return getattr(value, "__module__", None) == module.__name__


def _run_once(file: Path) -> ModuleType:
    """So that a driver and a procedure in one file share their classes."""
    return _module_of(file.resolve(), file.read_bytes()) if file.is_file() else run_file(file)


@cache
def _module_of(file: Path, content: bytes) -> ModuleType:
    with redirect_stdout(sys.stderr):
        return run_file(file)


def _line_of(error: Exception, file: Path) -> int | None:
    lines = [it.lineno for it in extract_tb(error.__traceback__) if it.filename == str(file)]
    return lines[-1] if lines else getattr(error, "lineno", None)
