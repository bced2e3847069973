"""One run as it travels to a worker, and what comes back."""

import hashlib
import json
import os
import random
import threading
from collections.abc import Iterator
from contextlib import chdir, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from bittrue.sweeps.plan import Settings, Subject
from bittrue.sweeps.subjects import Results, measurer
from bittrue.user_code import split_reference
from bittrue_support import BittrueError, ToolError
from bittrue_support.cache import content_hash
from bittrue_support.files import file_and_part

_PACKAGES = ("bittrue", "bittrue_support", "firmware_model", "fixed_point", "hil", "rtl_tests")

# The working folder and the global random generators belong to the process, not to a thread.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Run:
    subject: Subject
    settings: Settings
    seed: int
    files: tuple[str, ...]
    version: str
    """Of the code and of `files`."""

    @property
    def key(self) -> str:
        """Equal for runs that must give equal results."""
        subject = self.subject.model, self.subject.function, self.subject.measure
        description = json.dumps([subject, self.settings, self.seed], sort_keys=True)
        return content_hash([self.version, description])[:32]


@dataclass(frozen=True)
class Outcome:
    results: Results = field(default_factory=dict)
    error: BittrueError | None = None


def execute(run: Run) -> Outcome:
    """What a worker does. The results depend on nothing but the run."""
    with _ONE_AT_A_TIME:
        if not _has_same_code(run.subject, run.files, run.version):
            cause = f"a worker has another bittrue, or other files in {run.subject.folder}"
            return Outcome(error=ToolError(f"{cause}; they must match, and not change meanwhile"))
        try:
            with chdir(run.subject.folder):
                measure = measurer(run.subject, run.settings, run.version)
                random.seed(run.seed)
                np.random.seed(run.seed)
                return Outcome(measure(run.seed))
        except BittrueError as error:
            return Outcome(error=error)


def files_named(folder: Path, settings: Settings) -> tuple[str, ...]:
    texts = (text for value in settings.values() for text in _texts_in(value))
    files = (file_and_part(folder / text)[0] for text in texts)
    return tuple(sorted({str(file) for file in files if os.path.isfile(file)}))  # noqa: PTH113


def code_version(subject: Subject) -> str:
    """A hash of bittrue, and of the Python and formats files beside those that a plan names."""
    root = Path(__file__).parents[2]
    sources = [file for name in _PACKAGES for file in sorted((root / name).rglob("*.*"))]
    for reference in filter(None, (subject.model, subject.function, subject.measure)):
        if users := split_reference(reference):
            beside = (subject.folder / users[0]).parent
            sources += sorted([*beside.glob("*.py"), *beside.glob("*formats.yaml")])
        elif ":" in reference:
            with suppress(ImportError, ValueError):
                spec = find_spec(reference.partition(":")[0])
                sources += [Path(spec.origin)] if spec and spec.origin else []
    kept = (file for file in sources if "__pycache__" not in file.parts and file.is_file())
    return content_hash([str(subject.folder), *map(_digest, kept)])


def version_with(code: str, files: tuple[str, ...]) -> str:
    return content_hash([code, *(_digest(Path(file)) for file in files)])


@lru_cache(maxsize=1024)
def _has_same_code(subject: Subject, files: tuple[str, ...], version: str) -> bool:
    return subject.folder.is_dir() and version_with(code_version(subject), files) == version


def _digest(file: Path) -> bytes:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").digest()
    except OSError:
        return b""


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts_in(item)
