"""Keyword options, as sweep plans and model factories give them, sorted into filter and link."""

import re
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError

from bittrue_support import InputError
from bittrue_support.errors import suggestion
from firmware_model.carrier.link.channel import Link, fec_limit_osnr_db
from firmware_model.carrier.link.fibre import Fibre
from firmware_model.carrier.settings import Structure

_MARGIN_DB = 2.0
_OFFSET = 0.03

_Settings = TypeVar("_Settings", Structure, Link, Fibre)


def structure_and_link(**options: object) -> tuple[Structure, Link]:
    """The names are the fields of `Structure`, `Link` and `Fibre`. Any of the last adds the fibre.

    Unless given, the offset is 3% of the symbol rate, and the OSNR is 2 dB over the FEC limit or,
    in fibre, whatever the amplifiers leave.
    """
    known = [name for kind in (Structure, Link, Fibre) for name in _names(kind)]
    for name in options:
        if name not in known:
            raise InputError(f'carrier recovery has no option "{name}"; {suggestion(name, known)}')
    if isinstance(modulation := options.get("modulation"), str):
        options["modulation"] = _plain_modulation(modulation)
    link = _built(Link, options)
    if not options.keys().isdisjoint(_names(Fibre)):
        link = replace(link, fibre=_built(Fibre, options))
    elif "osnr_db" not in options:
        link = replace(link, osnr_db=fec_limit_osnr_db(link) + _MARGIN_DB)
    if "offset_hz" not in options:
        link = replace(link, offset_hz=_OFFSET * link.baud)
    return _built(Structure, options), link


def _plain_modulation(text: str) -> str:
    """ "16-QAM" and "QAM16" are "16qam"."""
    plain = re.sub(r"^qam(\d+)$", r"\1qam", re.sub(r"[-_ ]", "", text.lower()))
    return "qpsk" if plain == "4qam" else plain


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
