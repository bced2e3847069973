"""Finding `file.py:name` in a user's own code, with their mistakes as messages."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType

from bittrue_support import BittrueError, InputError
from bittrue_support.errors import suggestion
from bittrue_support.importing import run_file
from fixed_point.graph import Location
from fixed_point.language.kernel import error_at_users_line


def split_reference(reference: str) -> tuple[Path, str] | None:
    """The file and the name in "file.py:name". The name may be left out."""
    file, _, name = (f"{reference}:" if reference.endswith(".py") else reference).rpartition(":")
    return (Path(file), name) if file.endswith(".py") else None


@contextmanager
def running_users_code(file: Path) -> Iterator[None]:
    """What they print goes to standard error, so that --json stays one object."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except BittrueError:
        raise
    except SyntaxError as error:
        raise InputError.at(error.filename or file, error.lineno, error.msg) from None
    except (Exception, SystemExit) as error:
        raise error_at_users_line(error, Location(str(file.resolve()), 0)) from error


def import_file(file: Path) -> ModuleType:
    with running_users_code(file):
        return run_file(file)


def attribute_of(module: ModuleType, file: Path, name: str, known: list[str]) -> object:
    if not hasattr(module, name):
        raise InputError.at(file, None, f'has nothing called "{name}"; {suggestion(name, known)}')
    return getattr(module, name)
