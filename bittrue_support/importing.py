"""Running a user's Python file as a module."""

import importlib.util
import sys
from pathlib import Path
from types import ModuleType

from bittrue_support.cache import content_hash
from bittrue_support.errors import InputError


def run_file(file: Path) -> ModuleType:
    """As for a script, the file's folder is searched for what it imports."""
    if not file.is_file():
        raise InputError.at(file, None, "no such file")
    path = file.resolve()
    name = f"_users_{content_hash([bytes(path)])[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    # Compiled afresh: a cached .pyc misses an edit made within the same second.
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module
