"""SigMF recordings: a metadata and a data file side by side, or both in a `.sigmf` archive."""

import json
import re
import tarfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from bittrue_support import InputError
from bittrue_support.files import opened, shown
from firmware_model.carrier.files.source import SampleSource, binary_chunks

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_MOST_META_BYTES = 1 << 26
_DATATYPE = re.compile(r"([cr])(?:(f32|f64|i32|i16|u32|u16)_(le|be)|(i8|u8)(?:_le|_be)?)")


class _Global(BaseModel):
    datatype: str = Field(alias="core:datatype")
    rate_hz: float | None = Field(None, alias="core:sample_rate", gt=0, allow_inf_nan=False)
    channels: int = Field(1, alias="core:num_channels")
    dataset: str | None = Field(None, alias="core:dataset")
    trailing_bytes: int = Field(0, alias="core:trailing_bytes", ge=0)


class _Capture(BaseModel):
    header_bytes: int = Field(0, alias="core:header_bytes", ge=0)


class _Metadata(BaseModel):
    whole: _Global = Field(alias="global")
    captures: list[_Capture] = []


def open_sigmf(path: Path) -> SampleSource:
    if path.suffix.lower() == ARCHIVE:
        metadata, offset, size = _from_archive(path)
        data_path = path
    else:
        meta_path = path if path.suffix.lower() == META else path.with_suffix(META)
        with opened(meta_path) as file:
            metadata = _parsed(meta_path, file.read(_MOST_META_BYTES + 1))
        # The specification puts the dataset in the metadata's own folder.
        name = Path(metadata.whole.dataset or path.with_suffix(DATA)).name
        data_path, offset = path.parent / name, 0
        with opened(data_path) as file:
            size = file.seek(0, 2)
    part = _part_type(path, metadata.whole)
    header_bytes, *later = [capture.header_bytes for capture in metadata.captures] or [0]
    if any(later):
        raise InputError.at(path, None, "has headers between its captures, which cannot be read")
    count, spare = divmod(size - header_bytes - metadata.whole.trailing_bytes, 2 * part.itemsize)
    if spare or count < 0:
        cause = f"{size:,} bytes are not a whole number of {metadata.whole.datatype} samples"
        raise InputError.at(data_path, None, cause)
    read = partial(binary_chunks, data_path, offset + header_bytes, count, part)
    return SampleSource(path, read, count, metadata.whole.rate_hz)


def metadata_text(rate_hz: float) -> str:
    """The metadata of a dataset of little-endian complex64."""
    whole = {
        "core:datatype": "cf32_le",
        "core:sample_rate": rate_hz,
        "core:version": "1.0.0",
        "core:recorder": "bittrue",
    }
    captures = [{"core:sample_start": 0}]
    return json.dumps({"global": whole, "captures": captures, "annotations": []}, indent=2) + "\n"


def _from_archive(path: Path) -> tuple[_Metadata, int, int]:
    """The metadata, and the dataset's offset and size. Nothing is extracted."""
    try:
        with opened(path) as file, tarfile.open(fileobj=file, mode="r:") as archive:
            members = {member.name: member for member in archive if member.isfile()}
            names = [name for name in members if name.endswith(META)]
            if len(names) != 1:
                raise InputError.at(path, None, f"holds {len(names)} recordings, not one")
            meta, data = members[names[0]], members.get(names[0].removesuffix(META) + DATA)
            if data is None:
                raise InputError.at(path, None, f"holds no {DATA} file")
            file.seek(meta.offset_data)
            text = file.read(min(meta.size, _MOST_META_BYTES + 1))
            return _parsed(path, text), data.offset_data, data.size
    except tarfile.TarError as error:
        raise InputError.at(path, None, f"is not a whole, plain tar archive ({error})") from error


def _parsed(path: Path, text: bytes) -> _Metadata:
    if len(text) > _MOST_META_BYTES:
        raise InputError.at(path, None, f"has over {_MOST_META_BYTES >> 20} MiB of metadata")
    try:
        return _Metadata.model_validate(json.loads(text))
    except json.JSONDecodeError as error:
        raise InputError.at(path, error.lineno, f"is not JSON: {error.msg}") from error
    except ValidationError as error:
        first = error.errors()[0]
        place = " ".join(map(str, first["loc"])) or "the metadata"
        raise InputError.at(path, None, f"{place}: {first['msg'].lower()}") from error
    except (ValueError, RecursionError) as error:
        raise InputError.at(path, None, "is not JSON in UTF-8") from error


def _part_type(path: Path, whole: _Global) -> np.dtype[Any]:
    match = _DATATYPE.fullmatch(whole.datatype.strip().lower())
    if not match:
        raise InputError.at(path, None, f"{shown(whole.datatype)} is not a SigMF datatype")
    if match[1] == "r":
        raise InputError.at(path, None, f"holds real samples ({match[0]}); I and Q are needed")
    if whole.channels != 1:
        raise InputError.at(path, None, f"holds {whole.channels} channels; only one can be read")
    kind = match[2] or match[4]
    return np.dtype(f"{'>' if match[3] == 'be' else '<'}{kind[0]}{int(kind[1:]) // 8}")
