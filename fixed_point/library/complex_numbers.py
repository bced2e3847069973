"""Complex numbers whose parts are signals, or arrays of them."""

from dataclasses import dataclass
from typing import Any

from fixed_point.language.functions import sqrt
from fixed_point.language.signal import Operand, SignalArray, part_name
from fixed_point.language.step import Step
from fixed_point.library.functions.polynomial import DEFAULT_BITS
from fixed_point.library.functions.trigonometry import atan2, cos, sin

_Real = Operand | SignalArray


@dataclass(frozen=True, eq=False)
class Complex:
    """Exact, like a signal, until it is named. With a real signal, write the complex one first."""

    real: Any
    imag: Any

    __array_ufunc__ = None  # An array on the left then leaves the operator to this class.

    def named(self, k: Step, name: str) -> "Complex":
        """Rounds the parts as `NAME_real` and `NAME_imag`."""
        return Complex(
            k.signal(part_name(name, "real"), self.real),
            k.signal(part_name(name, "imag"), self.imag),
        )

    def conjugate(self) -> "Complex":
        return Complex(self.real, -self.imag)

    def power(self) -> Any:
        """The squared magnitude, which is exact."""
        return self.real * self.real + self.imag * self.imag

    def magnitude(self) -> Any:
        """A root, to be named."""
        return sqrt(self.power())

    def phase(self, *, bits: int = DEFAULT_BITS) -> Any:
        """An arctangent in turns, to be named."""
        return atan2(self.imag, self.real, bits=bits)

    def __add__(self, other: "Complex | complex | _Real") -> "Complex":
        term = _as_complex(other)
        return Complex(self.real + term.real, self.imag + term.imag)

    def __sub__(self, other: "Complex | complex | _Real") -> "Complex":
        term = _as_complex(other)
        return Complex(self.real - term.real, self.imag - term.imag)

    def __rsub__(self, other: Any) -> "Complex":
        return _as_complex(other) - self

    def __mul__(self, other: "Complex | complex | _Real") -> "Complex":
        factor = _as_complex(other)
        return Complex(
            self.real * factor.real - self.imag * factor.imag,
            self.real * factor.imag + self.imag * factor.real,
        )

    def __truediv__(self, other: "Complex | _Real") -> "Complex":
        """Two quotients, to be named with `named`."""
        if isinstance(other, Complex):
            return (self * other.conjugate()).__truediv__(other.power())
        return Complex(self.real / other, self.imag / other)

    def __neg__(self) -> "Complex":
        return Complex(-self.real, -self.imag)

    def __getitem__(self, index: Any) -> "Complex":
        return Complex(self.real[index], self.imag[index])

    __radd__, __rmul__ = __add__, __mul__


def phasor(k: Step, name: str, angle: _Real, *, bits: int = DEFAULT_BITS) -> Complex:
    """cos + j sin of an angle in turns, as `NAME_real` and `NAME_imag`."""
    return Complex(cos(angle, bits=bits), sin(angle, bits=bits)).named(k, name)


def _as_complex(value: Complex | complex | _Real) -> Complex:
    if isinstance(value, Complex | complex):
        return Complex(value.real, value.imag)
    return Complex(value, 0)
