"""`Step`, the `k` through which a kernel declares and names its values."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from fixed_point.formats.format import FLAG, Exact, Format
from fixed_point.graph import NAMING_OPS, Named, Node, Op, Port, Role
from fixed_point.language.blocks import BlockOutputs, Instantiator
from fixed_point.language.functions import select
from fixed_point.language.recorder import Recorder, check_name
from fixed_point.language.signal import (
    Inexact,
    Operand,
    Signal,
    SignalArray,
    Unnamed,
    as_number,
    as_signal,
    is_flag,
    is_literal,
)
from fixed_point.language.source import mistake, users_line
from fixed_point.language.storage import State, StateArray, Table

if TYPE_CHECKING:
    from fixed_point.language.blocks import TracedBlocks
    from fixed_point.language.kernel import Kernel

MAX_TABLE_ENTRIES = 65536

_Many = SignalArray | Sequence[Any]
_Default = Format | None


class Step:
    """One step of a kernel. An array's elements are named like `p_0_1`.

    `default_format` is for library code: it holds where the formats table has no row for a name.
    """

    def __init__(self, recorder: Recorder, blocks: "TracedBlocks") -> None:
        self._recorder = recorder
        self._instantiator = Instantiator(recorder, blocks)

    def input(self, name: str, *, flag: bool = False) -> Signal:
        """A value that arrives with each step. A flag is 0 or 1 and needs no format."""
        signal: Signal = self._port(Role.INPUT, name, None, FLAG if flag else None)
        return signal

    def inputs(self, name: str, shape: int | tuple[int, ...], *, flag: bool = False) -> SignalArray:
        """An array of inputs."""
        array: SignalArray = self._port(
            Role.INPUT, name, np.empty(shape, object), FLAG if flag else None
        )
        return array

    @overload
    def parameter(self, name: str, default: Exact) -> Signal: ...
    @overload
    def parameter(self, name: str, default: _Many) -> SignalArray: ...
    def parameter(self, name: str, default: object) -> Any:
        """A value that can be set between steps, without a rebuild."""
        return self._port(Role.PARAMETER, name, default, None)

    @overload
    def constant(self, name: str, value: Exact, *, default_format: _Default = None) -> Signal: ...
    @overload
    def constant(
        self, name: str, value: _Many, *, default_format: _Default = None
    ) -> SignalArray: ...
    def constant(self, name: str, value: object, *, default_format: _Default = None) -> Any:
        """A number rounded to its format. In an array, zeros and ones stay exact and are free."""
        in_array = np.ndim(np.asarray(value, object)) > 0

        def declare(element_name: str, number: object) -> Signal:
            if in_array and as_number(number) in (0, 1):
                return as_signal(number)
            values = (as_number(number),)
            return _leaf(
                self._recorder.declare(element_name, Role.CONSTANT, values, default_format)
            )

        return _each(name, value, declare)

    def table(self, name: str, values: ArrayLike, *, default_format: _Default = None) -> Table:
        """Constants to index with a signal. They share one format."""
        entries = np.asarray(values, dtype=object)
        if entries.ndim != 1 or not 1 <= entries.size <= MAX_TABLE_ENTRIES:
            raise mistake(
                f"a table is a list of 1 to {MAX_TABLE_ENTRIES} numbers, not shape {entries.shape}"
            )
        numbers = tuple(map(as_number, entries))
        return Table(self._recorder.declare(name, Role.TABLE, numbers, default_format))

    @overload
    def state(self, name: str, initial: Operand = 0) -> State: ...
    @overload
    def state(self, name: str, initial: _Many, *, symmetric: bool = False) -> StateArray: ...
    def state(self, name: str, initial: object = 0, *, symmetric: bool = False) -> Any:
        """A value kept from step to step.

        `initial` is a number, or a signal such as a parameter, which is read on the first step.
        True or False makes a flag. A symmetric matrix stores its upper triangle.
        """

        def declare(element_name: str, start: object) -> State:
            if isinstance(start, Signal) and start.node.op is Op.LITERAL:
                start = start.node.number
            number = 0 if isinstance(start, Signal) else as_number(start)
            named = self._recorder.declare(element_name, Role.STATE, (number,))
            present = _leaf(named)
            if isinstance(start, Signal):
                present = select(self.first_step, start, present)
            self._recorder.states.append(State(present.node, named, self._round_into))
            return self._recorder.states[-1]

        states = _each(name, initial, declare, symmetric=symmetric)
        return states.view(StateArray) if isinstance(states, np.ndarray) else states

    @cached_property
    def first_step(self) -> Signal:
        """A flag that is 1 on the first step after a reset."""
        flag = self.state("first_step", initial=True)
        flag.next = False
        return Signal(flag.node)

    @overload
    def signal(
        self, name: str, value: Operand | Unnamed, *, default_format: _Default = None
    ) -> Signal: ...
    @overload
    def signal(
        self, name: str, value: _Many, *, symmetric: bool = False, default_format: _Default = None
    ) -> SignalArray: ...
    def signal(
        self, name: str, value: object, *, symmetric: bool = False, default_format: _Default = None
    ) -> Any:
        """Names a value, which rounds it and holds it to its format.

        In an array, exact zeros stay unnamed. A symmetric matrix is its upper triangle, mirrored.
        """
        in_array = np.ndim(np.asarray(value, object)) > 0

        def declare(element_name: str, element: object) -> Signal:
            default = default_format
            if not isinstance(element, Unnamed):
                exact = as_signal(element)
                if in_array and is_literal(exact, 0):
                    return exact
                default = default or _flag_format(exact)
            named = self._recorder.declare(element_name, Role.SIGNAL, default_format=default)
            return self._round_into(named, element)

        return _each(name, value, declare, symmetric=symmetric)

    @overload
    def output(self, name: str, value: Operand | Unnamed) -> Signal: ...
    @overload
    def output(self, name: str, value: _Many) -> SignalArray: ...
    def output(self, name: str, value: object) -> Any:
        """Names a value and sends it out.

        A value that is already named keeps its format unless the table has a row for the output.
        It may go out under its own name, as in `k.output("soc", soc.next)`.
        """

        def declare(element_name: str, element: object) -> Signal:
            default: Format | Named | None = None
            if isinstance(element, Signal):
                if element.node.op in NAMING_OPS and element.node.named.name == element_name:
                    return element
                default = element.node.name or _flag_format(element)
            named = self._recorder.declare(element_name, Role.OUTPUT, default_format=default)
            return self._round_into(named, element)

        result = _each(name, value, declare)
        array = np.asarray(result, dtype=object)
        elements = tuple(signal.node.named for signal in array.flat)
        self._recorder.add_port(Role.OUTPUT, Port(name, array.shape, elements))
        self._recorder.results += [signal.node for signal in array.flat]
        return result

    def call(self, block: "Kernel", /, **inputs: object) -> BlockOutputs:
        """One instance of a block. Its outputs are attributes of the result."""
        return self._instantiator.instantiate(block, inputs, mapped=False)

    def map(self, block: "Kernel", /, **inputs: object) -> BlockOutputs:
        """An instance for each entry along the inputs' first axis, and outputs likewise.

        An input without that extra axis goes to every instance.
        """
        return self._instantiator.instantiate(block, inputs, mapped=True)

    def _port(self, role: Role, name: str, defaults: object, default_format: _Default) -> Any:
        def declare(element_name: str, default: object) -> Signal:
            values = () if role is Role.INPUT else (as_number(default),)
            return _leaf(self._recorder.declare(element_name, role, values, default_format))

        result = _each(name, defaults, declare)
        array = np.asarray(result, dtype=object)
        elements = tuple(signal.node.named for signal in array.flat)
        self._recorder.add_port(role, Port(name, array.shape, elements))
        return result

    def _round_into(self, named: Named, value: object) -> Signal:
        if isinstance(value, np.ndarray):
            raise mistake(f'"{named.name}" is one value, and this is an array of {value.shape}')
        built = value.build(self, named.name) if isinstance(value, Unnamed) else as_signal(value)
        if isinstance(built, Inexact):
            op, arguments = built.op, tuple(argument.node for argument in built.arguments)
        else:
            op, arguments = Op.QUANTISE, (built.node,)
        return Signal(Node(op, arguments, users_line(), named))


def _leaf(named: Named) -> Signal:
    return Signal(Node(Op.LEAF, (), named.location, named))


def _flag_format(value: Signal) -> Format | None:
    return FLAG if value.node.op is not Op.LITERAL and is_flag(value.node) else None


def _each(
    name: str, values: object, declare: Callable[[str, object], Signal], *, symmetric: bool = False
) -> Any:
    """Declares a scalar, or each element of an array under its indexed name."""
    check_name(name)
    array = np.asarray(values, dtype=object)
    if symmetric and (array.ndim != 2 or array.shape[0] != array.shape[1]):
        raise mistake(f'"{name}" cannot be symmetric, because its shape is {array.shape}')
    declared = np.empty(array.shape, object)
    for index in np.ndindex(array.shape):
        if symmetric and index[0] > index[1]:
            declared[index] = declared[index[::-1]]
        else:
            declared[index] = declare("_".join([name, *map(str, index)]), array[index])
    return declared if array.ndim else declared[()]
