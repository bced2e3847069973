"""Finding `file.py:name` in a user's own code, with their mistakes as messages."""

import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType

from bittrue_support import BittrueError, InputError
from bittrue_support.cache import content_hash
from bittrue_support.errors import suggestion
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
    """Runs a file as a module. As for a script, its folder is searched for what it imports."""
    if not file.is_file():
        raise InputError.at(file, None, "no such file")
    path = file.resolve()
    name = f"_users_{content_hash([bytes(path)])[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    with running_users_code(file):
        # Compiled afresh: a cached .pyc misses an edit made within the same second.
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def attribute_of(module: ModuleType, file: Path, name: str, known: list[str]) -> object:
    if not hasattr(module, name):
        raise InputError.at(file, None, f'has nothing called "{name}"; {suggestion(name, known)}')
    return getattr(module, name)
