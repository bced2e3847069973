"""`bittrue list`: the models, with their ports and formats."""

import inspect
from typing import TYPE_CHECKING, Any

from bittrue.console import finish, text_table
from bittrue.options import FormatsOption, JsonFlag, OptionalModelArgument, SetOption

if TYPE_CHECKING:
    from fixed_point import Model
    from fixed_point.graph import Port

_PORT_KINDS = ("inputs", "outputs", "parameters")


def list_models(
    model: OptionalModelArgument = None,
    formats: FormatsOption = None,
    settings: SetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """List the built-in models and their ports, or everything in one model."""
    from bittrue.models import load_model
    from bittrue.settings import parse_assignments
    from firmware_model.catalogue import model_names

    options = parse_assignments("--set", settings)
    names = model_names() if model is None else [model]
    described = [_description(name, load_model(name, options, formats)) for name in names]
    text = "\n\n".join(_text(each, in_full=model is not None) for each in described)
    if model is None:
        text += "\n\ns16f15 is signed, 16 bits wide, with 15 fraction bits. "
        text += "For options and inner signals: bittrue list MODEL"
    finish({"models": described}, text, as_json=as_json)


def _description(name: str, model: "Model") -> dict[str, Any]:
    from firmware_model.catalogue import model_factory, model_names
    from fixed_point.design import find_format

    graph = model.kernel.graph
    formats = {key: find_format(each, model.formats) for key, each in graph.signals.items()}

    def described(port: "Port") -> dict[str, object]:
        used = dict.fromkeys(str(formats[each.key] or "none yet") for each in port.elements)
        return {"name": port.name, "shape": port.shape, "format": ", ".join(used)}

    ports = (graph.input_ports, graph.output_ports, graph.parameter_ports)
    is_built_in = name in model_names()
    function = model_factory(name) if is_built_in else model.kernel.function
    options = list(inspect.signature(function).parameters.values())[0 if is_built_in else 1 :]
    return {
        "name": name,
        "summary": graph.summary,
        **{kind: list(map(described, each)) for kind, each in zip(_PORT_KINDS, ports, strict=True)},
        "options": {
            each.name: each.default if isinstance(each.default, int | float | str) else None
            for each in options
            if each.kind is not each.VAR_KEYWORD
        },
        "signals": {
            key: {"role": signal.role, "format": formats[key] and str(formats[key])}
            for key, signal in graph.signals.items()
        },
    }


def _text(model: dict[str, Any], *, in_full: bool) -> str:
    rows = [
        [kind[:-1], port["name"] + "".join(f"[{size}]" for size in port["shape"]), port["format"]]
        for kind in (_PORT_KINDS if in_full else _PORT_KINDS[:2])
        for port in model[kind]
    ]
    if in_full:
        rows += [["option", name, default] for name, default in model["options"].items()]
        rows += [
            [signal["role"], key, signal["format"] or "none yet"]
            for key, signal in model["signals"].items()
            if signal["role"] not in ("input", "output", "parameter")
        ]
    table = text_table([""] * 4, [["", *row] for row in rows])
    return f"{model['name']}{': ' if model['summary'] else ''}{model['summary']}{table}"
