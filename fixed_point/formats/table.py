"""The formats file: a row for each signal, kept beside the kernel."""

from collections.abc import Mapping
from pathlib import Path

from pydantic import ConfigDict

from bittrue_support import InputError
from bittrue_support.atomic import write_text
from bittrue_support.yaml_files import Section, YamlFile, load_yaml, yaml_text
from fixed_point.formats.format import Format, Overflow, Rounding


class _Row(Section):
    model_config = ConfigDict(strict=True)

    signed: bool = True
    width: int
    fraction_bits: int
    rounding: str = Rounding.HALF_UP
    overflow: str = Overflow.SATURATE


class _File(Section):
    signals: dict[str, object]


def read_formats(path: Path | str) -> dict[str, Format]:
    """A row is either the fields of a `Format`, or short text such as `s16f15 floor wrap`."""
    file = load_yaml(path)
    return {name: _format(file, name, row) for name, row in file.validated(_File).signals.items()}


def write_formats(path: Path | str, formats: Mapping[str, Format], *, comment: str = "") -> None:
    """Writes the table atomically."""
    write_text(Path(path), formats_text(formats, comment=comment))


def formats_text(formats: Mapping[str, Format], *, comment: str = "") -> str:
    """Modes are left out where they are half up and saturate."""
    rows = {
        name: {"signed": fmt.signed, "width": fmt.width, "fraction_bits": fmt.fraction_bits}
        | dict(fmt.unusual_modes())
        for name, fmt in formats.items()
    }
    return yaml_text({"signals": rows}, comment=comment)


def _format(file: YamlFile, name: str, row: object) -> Format:
    fields = {} if isinstance(row, str) else file.validated(_Row, "signals", name).model_dump()
    try:
        return Format.parse(row) if isinstance(row, str) else Format(**fields)
    except InputError as error:
        raise file.error(["signals", name], f"{name}: {error}") from None
