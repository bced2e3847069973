"""What the emulator needs from a firmware's ELF file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from elftools.common.exceptions import ELFError
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

from bittrue_support import InputError

_MOST_FLASH_BYTES = 1 << 26


@dataclass(frozen=True)
class Image:
    path: Path
    flash_start: int
    flash: bytes
    symbols: Mapping[str, int]
    functions: Mapping[str, range]

    def address_of(self, name: str) -> int:
        if name not in self.symbols:
            raise InputError.at(
                self.path,
                None,
                f"has no symbol {name}; build it from this model's exported project, "
                "without stripping or link-time optimisation",
            )
        return self.symbols[name]

    def function_at(self, address: int) -> str | None:
        return next((name for name, span in self.functions.items() if address in span), None)


def read_image(path: Path) -> Image:
    try:
        with path.open("rb") as stream:
            return _read(path, ELFFile(stream))
    except OSError as error:
        raise InputError.at(path, None, f"cannot be read: {error.strerror}") from error
    except ELFError as error:
        raise InputError.at(path, None, f"is not a whole ELF file ({error})") from error


def _read(path: Path, elf: ELFFile) -> Image:
    loaded = [segment for segment in elf.iter_segments("PT_LOAD") if segment["p_filesz"]]
    start = min((segment["p_paddr"] for segment in loaded), default=0)
    end = max((segment["p_paddr"] + segment["p_filesz"] for segment in loaded), default=0)
    if elf["e_machine"] != "EM_ARM" or not 0 < end - start <= _MOST_FLASH_BYTES:
        raise InputError.at(path, None, "is not Cortex-M firmware that loads into one flash")
    flash = bytearray(end - start)
    for segment in loaded:
        offset, data = segment["p_paddr"] - start, segment.data()
        flash[offset : offset + len(data)] = data
    symbols, functions = {}, {}
    table = elf.get_section_by_name(".symtab")
    for symbol in table.iter_symbols() if isinstance(table, SymbolTableSection) else ():
        address = symbol["st_value"]
        if symbol["st_info"]["type"] == "STT_FUNC":
            address &= ~1  # The low bit only marks Thumb code.
            functions[symbol.name] = range(address, address + symbol["st_size"])
        symbols[symbol.name] = address
    return Image(path, start, bytes(flash), symbols, functions)
