"""The procedures by name. Each is imported only when it is wanted."""

from collections.abc import Mapping

from pydantic import ValidationError

from bittrue_support import InputError
from bittrue_support.errors import suggestion
from hil.bench.procedure import Procedure
from hil.loading import find_class

BUILT_IN_PROCEDURES = {
    "charge": "hil.procedures.battery.basic:Charge",
    "capacity": "hil.procedures.battery.basic:CapacityTest",
    "pulse": "hil.procedures.battery.pulse:PulseTest",
    "profile": "hil.procedures.battery.profile:Profile",
    "characterise": "hil.procedures.battery.characterise:Characterise",
    "carrier": "hil.procedures.carrier.error_rate:ErrorRate",
    "uwb": "hil.procedures.uwb.live:LiveTrack",
    "uwb-firmware": "hil.procedures.uwb.firmware:FirmwareRun",
}


def find_procedure(name: str) -> type[Procedure]:
    """A built-in procedure, or the user's own as `file.py:Class` or `module:Class`."""
    return find_class(name, BUILT_IN_PROCEDURES, Procedure)  # type: ignore[type-abstract]


def make_procedure(name: str, options: Mapping[str, object]) -> Procedure:
    kind = find_procedure(name)
    known = [flag_of(field) for field in kind.Options.model_fields]
    for field, flag in zip(options, map(flag_of, options), strict=True):
        if field not in kind.Options.model_fields:
            raise InputError(f"{name} has no option {flag}; {suggestion(flag, known)}")
    for field, value in options.items():
        if isinstance(value, bool) and kind.Options.model_fields[field].annotation is not bool:
            raise InputError(f"{flag_of(field)} needs a value")
    try:
        return kind(kind.Options.model_validate(options))
    except ValidationError as error:
        mistake = error.errors()[0]
        cause = mistake["msg"].removeprefix("Value error, ").partition(", unable")[0]
        if not mistake["loc"]:
            raise InputError(f"{name}: {cause}") from None
        flag = flag_of(str(mistake["loc"][0]))
        if mistake["type"] == "missing":
            raise InputError(f"{name} needs {flag}") from None
        raise InputError(f"{flag} {mistake['input']}: {cause[0].lower()}{cause[1:]}") from None


def flag_of(field: str) -> str:
    return "--" + field.replace("_", "-")


def summary_of(kind: type[Procedure]) -> str:
    return (kind.__doc__ or "").strip().partition("\n")[0]
