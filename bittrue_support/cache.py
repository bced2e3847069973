"""The build cache: one folder per content hash, safe to share between runs."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock

from bittrue_support.errors import ToolError

_COMPLETE = ".complete"


def cache_folder() -> Path:
    """`$BITTRUE_CACHE`, or else `bittrue` in the user's cache folder."""
    if chosen := os.environ.get("BITTRUE_CACHE"):
        return Path(chosen).resolve()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bittrue"


def content_hash(parts: Iterable[str | bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        data = part.encode() if isinstance(part, str) else part
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.hexdigest()


def cached_build(kind: str, key: Iterable[str | bytes], build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills, calling it only if no run has finished it before.

    `key` must hold everything that the result depends on. A folder counts only once it is marked
    complete, so what a killed build leaves behind is cleared by the next one.
    """
    folder = cache_folder() / kind / content_hash(key)[:24]
    if (folder / _COMPLETE).exists():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if not (folder / _COMPLETE).exists():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir(exist_ok=True)
                build(folder)
                (folder / _COMPLETE).touch()
    except OSError as error:
        raise ToolError(
            f"cannot build in {folder}: {error.strerror}; BITTRUE_CACHE names another cache folder"
        ) from error
    return folder
