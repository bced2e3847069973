"""What a column of a log can be, the headings that it goes by, and the user's own choices."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bittrue_support.errors import InputError, listing, suggestion
from bittrue_support.files import shown
from bittrue_support.tables import Column
from bittrue_support.tables.columns import key_of
from bittrue_support.tables.units import conversion, units_like

UNITS = {
    "time": "s",
    "current": "A",
    "voltage": "V",
    "temperature": "degC",
    "ah": "Ah",
    "charge_ah": "Ah",
    "discharge_ah": "Ah",
    "step_time": "s",
    "date": None,
    "mode": None,
    "step": None,
}
REQUIRED = ("current", "voltage")
COUNTERS = ("ah", "charge_ah", "discharge_ah")

# Best first. Letter case, punctuation and a unit after the name make no difference.
HEADINGS = {
    "time": "test time; total time; cumulative time; prog time; program time; program duration; "
    "run time; test; elapsed time; 总时间; time; elapsed; zeit; t; seconds; time stamp",
    "current": "current; cell current; battery current; current measured; measured current; amps; "
    "mamps; cur; curr; i; strom; 电流",
    "voltage": "voltage; cell voltage; battery voltage; voltage measured; measured voltage; "
    "terminal voltage; volts; mvolts; ecell; ewe-ece; ewe; potential; vol; volt; u; v; "
    "spannung; 电压",
    "temperature": "cell temperature; battery temp; battery temperature; surface temperature; "
    "surface temperature t1; temperature t1; temperature measured; temperature; temp; "
    "aux temperature 1; aux temperature; temperature 1; temperature (c) 1; temperature a1; temp 1; "
    "t1; logtemp001; 温度",
    "ah": "ah; net capacity; ahaccu; q-qo; amp-hours; amp-hr; mamp-hr; capacity; cap; 容量",
    "charge_ah": "charge capacity; charging capacity; chgah",
    "discharge_ah": "discharge capacity; discharging capacity; disah",
    "step_time": "step time; step duration; relative time; t-step",
    "date": "dpt time; date time; date and time; time stamp; absolute time; realtime; unix time; "
    "date",
    "mode": "md; step type; step name; command; status; mode; state; 工步类型",
    "step": "step index; step id; step number; step",
}

_UNITS_IN_NAMES = {
    "seconds": "s",
    "amps": "A",
    "mamps": "mA",
    "volts": "V",
    "mvolts": "mV",
    "ah": "Ah",
    "ahaccu": "Ah",
    "amphours": "Ah",
    "amphr": "Ah",
    "mamphr": "mAh",
    "chgah": "Ah",
    "disah": "Ah",
}


@dataclass(frozen=True)
class Choices:
    """What the user said of a log. Each overrides what would be worked out."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    positive: str | None = None

    def __post_init__(self) -> None:
        measured = [role for role, unit in UNITS.items() if unit]
        for given, known in ((self.columns, list(UNITS)), (self.units, measured)):
            for role in given:
                if role not in known:
                    raise InputError(f"a log has no role {shown(role)}; {suggestion(role, known)}")
        for role, unit in self.units.items():
            if conversion(unit, wanted := UNITS[role] or "") is None:
                known = units_like(wanted)
                raise InputError(f"{role} cannot be in {shown(unit)}; choose from {listing(known)}")
        if self.positive not in (None, "discharge", "charge"):
            raise InputError(f"positive must be discharge or charge, not {self.positive}")

    def wanted(self, overrides: Mapping[str, str] | None = None) -> dict[str, Column]:
        """The column to seek for each role. `overrides` are a tester's own headings."""
        headings = {**HEADINGS, **(overrides or {})}
        if "time" not in self.columns and {"step_time", "date"} & set(self.columns):
            headings["time"] = ""
        found = {}
        for role, unit in UNITS.items():
            chosen = self.columns.get(role)
            if chosen is None and headings[role]:
                name, *aliases = headings[role].split("; ")
                found[role] = Column(
                    name,
                    tuple(aliases),
                    unit=unit,
                    required=role in REQUIRED,
                    first_of_several=role not in (*REQUIRED, "time") or overrides is not None,
                )
            elif chosen and chosen.casefold() != "none":
                numbered = chosen.isdecimal() and len(chosen) < 6 and int(chosen) > 0
                found[role] = Column(
                    f"{role} (column {chosen})" if numbered else chosen,
                    unit=unit,
                    position=int(chosen) - 1 if numbered else None,
                )
            elif role in REQUIRED:
                raise InputError(f"a log cannot do without its {role}")
        # A heading that the user gave a role is no longer a candidate for another.
        taken = {key_of(found[role].name) for role in self.columns if role in found}
        return {
            role: column
            for role, column in found.items()
            if role in self.columns or key_of(column.name) not in taken
        }

    def unit(self, role: str, heading: str, stated: str | None) -> str | None:
        return self.units.get(role) or stated or _UNITS_IN_NAMES.get(key_of(heading))
