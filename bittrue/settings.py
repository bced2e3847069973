"""NAME=VALUE options, and their conversion to the types that a function asks for."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, get_type_hints

from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from bittrue_support import InputError
from bittrue_support.errors import suggestion
from bittrue_support.yaml_files import parse_value


def parse_assignments(flag: str, assignments: Iterable[str] | None) -> dict[str, Any]:
    values = {}
    for assignment in assignments or ():
        name, equals, text = assignment.partition("=")
        if not (equals and name.strip() and text.strip()):
            raise InputError(f'{flag} takes NAME=VALUE, not "{assignment}"')
        values[name.strip()] = parse_value(f"{flag} {name}", text)
    return values


def checked_options(
    owner: str, function: Callable[..., object], options: Mapping[str, object], skipped: int = 0
) -> dict[str, object]:
    """The options in the types of the function's annotations, past its first `skipped`."""
    parameters = list(inspect.signature(function).parameters.values())[skipped:]
    known = [each.name for each in parameters if each.kind is not each.VAR_KEYWORD]
    try:
        hints = get_type_hints(function)
    except (NameError, TypeError):
        hints = {}
    checked = {}
    for name, value in options.items():
        if name not in known and len(known) == len(parameters):
            raise InputError(f'{owner} has no option "{name}"; {suggestion(name, known)}')
        try:
            checked[name] = _adapter(hints.get(name, Any)).validate_python(value)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Input ").partition(", unable")[0]
            raise InputError(f'option "{name}" of {owner} {cause}, not {value!r}') from None
    return checked


def _adapter(hint: Any) -> TypeAdapter[Any]:
    try:
        return TypeAdapter(hint, config=ConfigDict(arbitrary_types_allowed=True))
    except PydanticUserError:  # A class that carries a configuration of its own.
        return TypeAdapter(hint)
