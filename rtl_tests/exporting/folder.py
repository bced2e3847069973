"""Writes an export over an earlier one without losing anything that a person changed."""

import json
from collections.abc import Mapping
from pathlib import Path

from bittrue_support import InputError
from bittrue_support.atomic import write_text
from bittrue_support.cache import content_hash
from bittrue_support.errors import listing

MANIFEST = "export.json"
_FORMAT_VERSION = 1


def write_folder(folder: Path, files: Mapping[str, str], *, force: bool = False) -> None:
    """Untouched files of an earlier export are replaced, or removed if no longer needed."""
    if folder.exists() and not folder.is_dir():
        raise InputError.at(folder, None, "is a file; name a folder")
    earlier = _earlier_hashes(folder / MANIFEST, force=force)
    hashes = {name: content_hash([text]) for name, text in files.items()}
    present = {name: _hash_of(folder / name) for name in {**earlier, **files}}
    foreign = [
        name for name in files if present[name] not in (None, earlier.get(name), hashes[name])
    ]
    if foreign and not force:
        raise InputError.at(
            folder,
            None,
            f"the export would overwrite {listing(foreign, 4)}, which it did not write or which "
            "changed since; name another folder, or give --force",
        )
    for name, text in files.items():
        if present[name] != hashes[name]:
            write_text(folder / name, text)
    for name in earlier.keys() - files.keys():
        if present[name] == earlier[name]:
            (folder / name).unlink()
    manifest = {"format_version": _FORMAT_VERSION, "files": hashes}
    write_text(folder / MANIFEST, json.dumps(manifest, indent=2) + "\n")


def _earlier_hashes(manifest: Path, *, force: bool) -> dict[str, str]:
    try:
        hashes = dict(json.loads(manifest.read_bytes())["files"])
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError):
        if force:
            return {}
        cause = "is not an export's list of files; name another folder, or give --force"
        raise InputError.at(manifest, None, cause) from None
    folder = manifest.parent.resolve()
    return {
        name: each for name, each in hashes.items() if folder in (folder / name).resolve().parents
    }


def _hash_of(path: Path) -> str | None:
    try:
        return content_hash([path.read_bytes()])
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError.at(path, None, f"cannot be replaced: {error.strerror}") from error
