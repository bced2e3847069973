"""Keyword options, as sweep plans and model factories give them, sorted into filter and link."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from bittrue_support import InputError
from bittrue_support.errors import suggestion
from firmware_model.carrier.link.channel import Link
from firmware_model.carrier.link.fibre import Fibre
from firmware_model.carrier.settings import Structure

_Settings = TypeVar("_Settings", Structure, Link, Fibre)


def structure_and_link(options: Mapping[str, object]) -> tuple[Structure, Link]:
    """The names are the fields of `Structure`, `Link` and `Fibre`. Any of the last adds the fibre,
    whose amplifiers are then the only noise unless `osnr_db` is given too."""
    known = [name for kind in (Structure, Link, Fibre) for name in _names(kind)]
    for name in options:
        if name not in known:
            raise InputError(f'carrier recovery has no option "{name}"; {suggestion(name, known)}')
    if options.keys().isdisjoint(_names(Fibre)):
        return _built(Structure, options), _built(Link, options)
    link = _built(Link, {"osnr_db": None, **options})
    return _built(Structure, options), replace(link, fibre=_built(Fibre, options))


def _names(kind: type[Structure | Link | Fibre]) -> list[str]:
    return [field.name for field in fields(kind) if field.name != "fibre"]


def _built(kind: type[_Settings], options: Mapping[str, object]) -> _Settings:
    values = {name: options[name] for name in _names(kind) if name in options}
    try:
        return TypeAdapter(kind).validate_python(values)
    except ValidationError as error:
        first = error.errors()[0]
        if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
            raise cause from None
        message = first["msg"].replace("Input should", "must")
        raise InputError(f"{first['loc'][0]} {message}, not {first['input']!r}") from None
