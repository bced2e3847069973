"""The file that says which port is which. Every entry is optional."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt

from bittrue_support import InputError
from bittrue_support.yaml_files import Section, YamlFile, load_yaml
from rtl_tests.bench.interface import DEFAULT_TIMEOUT_CYCLES

_Cycles = Annotated[StrictInt, Field(ge=0, le=10_000_000)]
_SomeCycles = Annotated[StrictInt, Field(ge=1, le=10_000_000)]
_Identifier = Annotated[str, Field(pattern=r"^[A-Za-z_][\w$]*$")]


class Wire(Section):
    wire: Annotated[str, Field(pattern=r"^\S+$")]
    cycle: Annotated[StrictInt, Field(ge=0, le=100_000)]


class PortMap(Section):
    """A pin that is left out is looked for under its usual names. `null` says there is none."""

    clock: str | None = None
    clock_edge: Literal["rising", "falling"] = "rising"
    reset: str | None = None
    reset_active: Literal["high", "low"] | None = None
    reset_cycles: _SomeCycles = 2
    input_valid: str | None = None
    input_ready: str | None = None
    output_valid: str | None = None
    output_ready: str | None = None
    latency_cycles: _Cycles | None = None
    cycles_per_step: _SomeCycles | None = None
    timeout_cycles: _SomeCycles = DEFAULT_TIMEOUT_CYCLES
    inputs: dict[str, str] = Field(default_factory=dict)
    outputs: dict[str, str] = Field(default_factory=dict)
    parameters: dict[str, str] = Field(default_factory=dict)
    constants: dict[str, StrictInt] = Field(default_factory=dict)
    signals: dict[str, Wire] = Field(default_factory=dict)
    module_parameters: dict[_Identifier, int | float | str] = Field(default_factory=dict)
    defines: dict[_Identifier, int | float | str] = Field(default_factory=dict)
    include_folders: list[str] = Field(default_factory=list)


@dataclass(frozen=True)
class PortFile:
    """A port map, and where its mistakes are to be reported."""

    entries: PortMap
    file: YamlFile | None

    @classmethod
    def read(cls, path: Path | str | None) -> Self:
        if path is None:
            return cls(PortMap(), None)
        file = load_yaml(path)
        return cls(file.validated(PortMap), file)

    def error(self, keys: tuple[str, ...], cause: str) -> InputError:
        return self.file.error(keys, cause) if self.file else InputError(cause)

    def advice(self, entry: str) -> str:
        """How to settle something that is not known."""
        place = self.file.path.name if self.file else "a file given with --ports"
        return f'write "{entry}" in {place}'
