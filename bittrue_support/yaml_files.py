"""The one reader and writer of YAML: checked by a pydantic model, with lines in its messages."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path, PurePath
from typing import ClassVar, TypeVar, get_args

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from bittrue_support.atomic import write_text
from bittrue_support.errors import InputError, suggestion
from bittrue_support.files import LEGACY_NOTE, encoding_of, first_bytes, repaired, shown
from bittrue_support.progress import announce

MAX_BYTES = 2**20
MAX_VALUES = 200_000
MAX_DEPTH = 32

Keys = tuple[str | int, ...]
Schema = TypeVar("Schema", bound=BaseModel)

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_INTEGER = re.compile(r"[-+]?\d{1,100}(?:_\d{3})*|0x[0-9a-fA-F]{1,100}|0o[0-7]{1,100}", re.ASCII)
_FLOAT = re.compile(r"[-+]?(?:\.\d+|\d+(?:\.\d*)?)(?:[eE][-+]?\d+)?", re.ASCII)
_NOT_FINITE = re.compile(r"[-+]?\.inf|\.nan", re.IGNORECASE)
_MOST_MISTAKES = 5


class Section(BaseModel):
    """A base for what a file holds: a misspelt key or a NaN is a mistake."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class YamlFile:
    """A file's plain values, and the line of each for mistakes that come to light later."""

    path: Path
    data: Mapping[str, object]
    format_version: int
    lines: Mapping[Keys, int]

    def error(self, keys: Sequence[str | int], cause: str) -> InputError:
        """The error for the value that these keys and list positions lead to."""
        return InputError.at(self.path, self.lines.get(self._followed(keys)), cause)

    def validated(self, schema: type[Schema], *keys: str | int) -> Schema:
        """The file, or the part of it under `keys`, as a model."""
        data = self._value(keys)
        if not keys and "format_version" in schema.model_fields:
            data = {**self.data, "format_version": self.format_version}
        try:
            return schema.model_validate(data)
        except ValidationError as failure:
            # A misspelt key also makes one go missing, and is the better thing to report.
            mistakes = sorted(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
            places: dict[Keys, str] = {}
            for mistake in mistakes:
                place = self._followed((*keys, *mistake["loc"]))
                if mistake["type"] != "missing" or mistakes[0]["type"] != "extra_forbidden":
                    places.setdefault(place, str(self.error(place, _cause(schema, place, mistake))))
            raise InputError("\n".join(list(places.values())[:_MOST_MISTAKES])) from None

    def _value(self, keys: Sequence[str | int]) -> object:
        value: object = self.data
        for key in keys:
            if isinstance(value, Mapping):
                value = value.get(key)
            elif isinstance(value, list) and isinstance(key, int):
                value = value[key]
        return value

    def _followed(self, keys: Sequence[str | int]) -> Keys:
        """The keys that are in the file. Pydantic puts the names of union members among them."""
        place: Keys = ()
        for key in keys:
            if (*place, key) in self.lines:
                place = (*place, key)
        return place


def read_yaml(path: Path | str, schema: type[Schema], *, format_version: int = 1) -> Schema:
    """The file as a model. `format_version` is the newest that the caller understands."""
    return load_yaml(path, format_version=format_version).validated(schema)


def load_yaml(path: Path | str, *, format_version: int = 1) -> YamlFile:
    """The file as plain values. Keys are always text, and a missing version counts as 1."""
    path = Path(path)
    raw = first_bytes(path, MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise InputError.at(path, None, f"is larger than the limit of {MAX_BYTES >> 20} MiB")
    decoded = raw.decode(*encoding_of(raw[:4096])).rstrip("\x1a")
    if (text := repaired(decoded)) != decoded:
        announce(f"{path}: {LEGACY_NOTE}")
    builder = _Builder(path, text)
    data = builder.document()
    if not isinstance(data, dict):
        cause = "is empty" if data is None else "must hold lines of the form key: value"
        raise InputError.at(path, None, cause)
    version, line = data.pop("format_version", 1), builder.lines.get(("format_version",))
    if not re.fullmatch(r"[1-9]\d*(\.0)?", str(version)):
        raise InputError.at(path, line, "format_version must be a whole number from 1")
    if (number := int(str(version).removesuffix(".0"))) > format_version:
        cause = f"format_version {number} is newer than this bittrue reads ({format_version})"
        raise InputError.at(path, line, f"{cause}; upgrade bittrue")
    return YamlFile(path, data, number, builder.lines)


def parse_value(source: str, text: str) -> object:
    """One value as a file would give it, such as that of a command-line option."""
    is_structure = text.lstrip()[:1] in ("[", "{", '"', "'")
    return _Builder(Path(source), text).document() if is_structure else _scalar(text.strip())


def write_yaml(
    path: Path | str,
    content: BaseModel | Mapping[str, object],
    *,
    format_version: int = 1,
    comment: str = "",
) -> None:
    """Writes the content atomically, under its version."""
    write_text(Path(path), yaml_text(content, format_version=format_version, comment=comment))


def yaml_text(
    content: BaseModel | Mapping[str, object], *, format_version: int = 1, comment: str = ""
) -> str:
    if isinstance(content, BaseModel):
        content = content.model_dump(by_alias=True)
    body = {key: value for key, value in content.items() if key != "format_version"}
    node = _node({"format_version": format_version, **body})
    assert isinstance(node, yaml.MappingNode)
    node.flow_style = False
    remarks = "".join(f"# {line}".rstrip() + "\n" for line in comment.splitlines())
    return remarks + str(
        yaml.serialize(node, Dumper=yaml.SafeDumper, allow_unicode=True, width=100)
    )


def _node(value: object) -> yaml.Node:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, BaseModel):
        value = value.model_dump(by_alias=True)
    if isinstance(value, Enum):
        value = value.value
    if isinstance(value, Mapping):
        pairs = [(_node(key), _node(item)) for key, item in value.items()]
        flat = all(isinstance(item, yaml.ScalarNode) for _, item in pairs)
        return yaml.MappingNode("tag:yaml.org,2002:map", pairs, flow_style=flat and len(pairs) < 7)
    if isinstance(value, list | tuple):
        items = [_node(item) for item in value]
        flat = all(isinstance(item, yaml.ScalarNode) for item in items)
        return yaml.SequenceNode("tag:yaml.org,2002:seq", items, flow_style=flat)
    if isinstance(value, str | PurePath):
        text = str(value)
        plain = isinstance(_scalar(text), str) and text.isprintable()
        return yaml.ScalarNode("tag:yaml.org,2002:str", text, style=None if plain else '"')
    return yaml.representer.SafeRepresenter().represent_data(value)


def _scalar(text: str) -> object:
    """A plain scalar as YAML 1.2 reads it."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text, 0 if text[1:2] in ("x", "o") else 10)
    if _FLOAT.fullmatch(text):
        return float(text)
    if _NOT_FINITE.fullmatch(text):
        return math.nan if "a" in text.lower() else float(text.replace(".", ""))
    return text


class _Builder:
    """Builds plain values from the parser's nodes, so that no tag can construct an object."""

    _TAGS: ClassVar = {
        f"tag:yaml.org,2002:{kind}" for kind in ("map", "seq", "str", "int", "float")
    }

    def __init__(self, path: Path, text: str) -> None:
        self._path, self._text = path, text
        self._count = 0
        self.lines: dict[Keys, int] = {}

    def document(self) -> object:
        try:
            node = yaml.compose(self._text, yaml.BaseLoader)
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None
        except yaml.reader.ReaderError as error:
            line = self._text.count("\n", 0, error.position) + 1
            raise InputError.at(self._path, line, "has a control character; is it text?") from None
        except (RecursionError, ValueError, OverflowError):
            raise InputError.at(self._path, None, "is nested too deeply or is not YAML") from None
        return None if node is None else self._value(node, ())

    def _syntax_error(self, error: yaml.MarkedYAMLError) -> InputError:
        mark = error.problem_mark or error.context_mark
        cause = " ".join(filter(None, (error.context, error.problem)))
        if "'\\t'" in cause:
            cause = "has a tab where YAML allows only spaces"
        elif "escape" in cause:
            cause = "a backslash in double quotes starts an escape; use single quotes"
        elif error.context_mark and mark and error.context_mark.line != mark.line:
            cause += f" (from line {error.context_mark.line + 1})"
        return InputError.at(self._path, mark.line + 1 if mark else None, cause)

    def _error(self, node: yaml.Node, cause: str) -> InputError:
        return InputError.at(self._path, node.start_mark.line + 1, cause)

    def _value(self, node: yaml.Node, place: Keys) -> object:
        self._count += 1
        if self._count > MAX_VALUES or len(place) > MAX_DEPTH:
            raise self._error(node, f"exceeds {MAX_VALUES:,} values or {MAX_DEPTH} levels")
        if node.tag not in self._TAGS:
            raise self._error(node, f"the tag {shown(node.tag)} is not supported")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        if isinstance(node, yaml.SequenceNode):
            for index, item in enumerate(node.value):
                self.lines[*place, index] = item.start_mark.line + 1
            return [self._value(item, (*place, index)) for index, item in enumerate(node.value)]
        assert isinstance(node, yaml.ScalarNode)
        as_text = node.style or self._text.startswith("!!str", node.start_mark.index)
        return node.value if as_text else _scalar(node.value)

    def _mapping(self, node: yaml.MappingNode, place: Keys, merges: int = 0) -> dict[str, object]:
        inherited: dict[str, object] = {}
        own: dict[str, object] = {}
        for key, item in sorted(node.value, key=lambda pair: pair[0].value != "<<"):
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key must be a plain name")
            if key.value == "<<" and not key.style:
                for source in item.value if isinstance(item, yaml.SequenceNode) else [item]:
                    self._count += 1
                    usable = merges < MAX_DEPTH and self._count <= MAX_VALUES
                    if not (isinstance(source, yaml.MappingNode) and usable):
                        raise self._error(key, "<< must name other mappings")
                    inherited = self._mapping(source, place, merges + 1) | inherited
                continue
            if key.value in own:
                first = self.lines[*place, key.value]
                raise self._error(key, f"{shown(key.value)} is already set on line {first}")
            self.lines[*place, key.value] = key.start_mark.line + 1
            own[key.value] = self._value(item, (*place, key.value))
        return inherited | own


def _cause(schema: type[BaseModel], place: Keys, mistake: ErrorDetails) -> str:
    name = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place).lstrip(".")
    given = mistake["input"]
    if mistake["type"] == "missing":
        return f'{name or "the file"} needs "{mistake["loc"][-1]}"'
    if mistake["type"] == "extra_forbidden":
        key = str(mistake["loc"][-1])
        known = _keys_beside(schema, mistake["loc"][:-1])
        return f"unknown key {shown(key)}" + (f"; {suggestion(key, known)}" if known else "")
    message = mistake["msg"].removeprefix("Value error, ").removeprefix("Assertion failed, ")
    if mistake["type"] in ("model_type", "dict_type", "model_attributes_type"):
        message = "Input should hold keys and values"
    if not message.startswith("Input should"):
        return f"{name}: {message}" if name else message
    message = message.removeprefix("Input ").partition(", unable")[0]
    if given is None:
        return f"{name} is empty, but {message}"
    return f"{name} {message}" + (
        "" if isinstance(given, dict | list) else f", not {shown(str(given))}"
    )


def _keys_beside(schema: type[BaseModel], parents: Keys) -> list[str]:
    """The keys that the model under `parents` takes."""
    models = [schema]
    for parent in parents:
        fields = [
            f for m in models for key, f in m.model_fields.items() if parent in (key, f.alias)
        ]
        if fields:
            models = [model for field in fields for model in _models_in(field.annotation)]
    keys = (field.alias or key for model in models for key, field in model.model_fields.items())
    return list(dict.fromkeys(keys))


def _models_in(annotation: object) -> list[type[BaseModel]]:
    if arguments := get_args(annotation):
        return [model for argument in arguments for model in _models_in(argument)]
    return (
        [annotation] if isinstance(annotation, type) and issubclass(annotation, BaseModel) else []
    )
