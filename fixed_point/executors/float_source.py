"""A graph as C on doubles. Numbers and formats come at run time, so one build serves them all."""

from collections.abc import Iterator
from functools import cached_property

from fixed_point.executors.library import EXPORTED
from fixed_point.graph import NAMING_OPS, Graph, Named, Node, Op, Role
from fixed_point.language.functions import TRUE_FUNCTIONS

SLOT_FIELDS = (
    *("least", "most", "per_lsb", "lsb", "rounding", "wraps"),
    *("low", "high", "overflows", "undefined"),
)
"""The doubles kept for each signal. `per_lsb` is 0 for one that is not to be rounded."""

_TEMPLATES = {
    Op.ADD: "{0} + {1}",
    Op.SUBTRACT: "{0} - {1}",
    Op.MULTIPLY: "{0} * {1}",
    Op.LESS: "{0} < {1}",
    Op.LESS_EQUAL: "{0} <= {1}",
    Op.EQUAL: "{0} == {1}",
    Op.NOT_EQUAL: "{0} != {1}",
    Op.AND: "{0} != 0 && {1} != 0",
    Op.OR: "{0} != 0 || {1} != 0",
    Op.NOT: "{0} == 0",
    Op.SELECT: "{0} != 0 ? {1} : {2}",
    Op.MINIMUM: "{0} < {1} ? {0} : {1}",
    Op.MAXIMUM: "{0} > {1} ? {0} : {1}",
    Op.ABSOLUTE: "fabs({0})",
    Op.FLOOR: "floor({0})",
    Op.MODULO: "{0} - {number} * floor({0} / {number})",
    Op.WRAP: "{0} - {number} * floor({0} / {number} + 0.5)",
    Op.LITERAL: "{number}",
}

_PRELUDE = f"""
#include <math.h>
#include <stdint.h>
#include <string.h>
#define TAU 6.283185307179586476925
typedef struct {{ double {", ".join(SLOT_FIELDS)}; }} slot_t;
typedef struct {{ const double *numbers; slot_t *slots; int64_t approximates; }} context_t;

static inline int entry(double index, int last)
{{
    return index >= last ? last : index > 0 ? (int)index : 0;
}}

static inline double finite_or(double wanted, double otherwise)
{{
    return isfinite(wanted) ? wanted : otherwise;
}}

static double undefined(slot_t *slot, double sign)
{{
    slot->undefined++;
    return sign > 0 ? slot->most : sign < 0 ? slot->least : 0;
}}

static __attribute__((noinline)) double observed(slot_t *slot, double x)
{{
    if (x < slot->low) slot->low = x;
    if (x > slot->high) slot->high = x;
    if (slot->per_lsb == 0) return x;
    x *= slot->per_lsb;
    if (slot->rounding == 2) x = floor(x + 0.5);
    else if (slot->rounding < 2) x = slot->rounding == 0 ? floor(x) : trunc(x);
    else x = slot->rounding == 3 ? round(x) : rint(x);
    x *= slot->lsb;
    if (x >= slot->least && x <= slot->most) return x;
    slot->overflows += slot->wraps < 2;
    if (slot->wraps == 0) return x < slot->least ? slot->least : slot->most;
    const double span = slot->most - slot->least + slot->lsb;
    return x - span * floor((x - slot->least) / span);
}}
"""


class FloatSource:
    """With `observing`, each signal's range is kept, and it can be traced and rounded."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._slots = {key: at for at, key in enumerate(graph.signals)}

    @cached_property
    def numbers(self) -> dict[Named, int]:
        """Where each constant and table starts in the array of numbers."""
        offsets, size = {}, 0
        for signal in self._graph.signals.values():
            if signal.role in (Role.CONSTANT, Role.TABLE):
                offsets[signal] = size
                size += len(signal.values)
        return offsets

    def text(self, *, observing: bool) -> str:
        graph = self._graph
        lines = [_PRELUDE]
        for each in (*graph.blocks, graph):
            lines += self._function(each, observing)
        inputs, outputs = len(graph.inputs), len(graph.outputs)
        states, held = len(graph.states), len(graph.states) + len(graph.parameters)
        lines.append(f"""
{EXPORTED} void run_steps(double *held, const double *numbers, slot_t *slots,
    int64_t approximates, int64_t steps, const double *inputs, double *outputs, double *trace)
{{
    const context_t context = {{numbers, slots, approximates}};
    double in[{held + inputs}], out[{states + outputs}], untraced[{len(graph.probes)}];
    memcpy(in, held, sizeof(double) * {held});
    for (int64_t step = 0; step < steps; step++) {{
        memcpy(in + {held}, inputs + step * {inputs}, sizeof(double) * {inputs});
        double *row = trace ? trace + step * {len(graph.probes)} : untraced;
        {self._name(graph)}(&context, in, out, row);
        memcpy(in, out, sizeof(double) * {states});
        memcpy(outputs + step * {outputs}, out + {states}, sizeof(double) * {outputs});
    }}
    memcpy(held, in, sizeof(double) * {states});
}}
""")
        return "\n".join(lines)

    def _name(self, graph: Graph) -> str:
        return f"graph_{(*self._graph.blocks, self._graph).index(graph)}"

    def _function(self, graph: Graph, observing: bool) -> Iterator[str]:
        yield f"static void {self._name(graph)}(const context_t *context,"
        yield "    const double *restrict in, double *restrict out, double *restrict trace)"
        yield "{ const double *numbers = context->numbers; slot_t *slots = context->slots;"
        places = {
            signal: f"in[{at}]"
            for at, signal in enumerate((*graph.states, *graph.parameters, *graph.inputs))
        }
        names = {node: f"v{at}" for at, node in enumerate(graph.nodes)}
        for node, name in names.items():
            arguments = [names[argument] for argument in node.arguments]
            if node.op is Op.CALL:
                yield from self._call(node, name, arguments, graph.first_probe[node])
            elif node.op is Op.LEAF and node.named in places:
                yield f"const double {name} = {places[node.named]};"
            elif node.op in NAMING_OPS:
                yield f"const double {name} = {self._named(node, arguments, observing)};"
                if observing:
                    yield f"trace[{graph.first_probe[node]}] = {name};"
            else:
                yield f"const double {name} = {self._exact(node, arguments, observing)};"
        for at, node in enumerate((*graph.updates.values(), *graph.results)):
            yield f"out[{at}] = {names[node]};"
        yield "}"

    def _call(self, node: Node, name: str, arguments: list[str], column: int) -> Iterator[str]:
        block, count = node.block, len(node.instances())
        yield f"const double {name}_in[] = {{{', '.join(arguments)}}};"
        yield f"double {name}[{count * len(block.outputs)}];"
        yield f"for (int i = 0; i < {count}; i++) {self._name(block)}(context,"
        yield f"    {name}_in + i * {len(block.inputs)}, {name} + i * {len(block.outputs)},"
        yield f"    trace + {column} + i * {len(block.probes)});"

    def _named(self, node: Node, arguments: list[str], observing: bool) -> str:
        slot, first = f"slots + {self._slots[node.named.key]}", arguments[0]
        exact = {Op.DIVIDE: " / ".join(arguments), Op.ROOT: f"sqrt({first})"}.get(node.op, first)
        value = f"observed({slot}, {exact})" if observing else exact
        if node.op is Op.DIVIDE:
            return f"{arguments[1]} == 0 ? undefined({slot}, {first}) : {value}"
        return f"{first} < 0 ? undefined({slot}, 0) : {value}" if node.op is Op.ROOT else value

    def _exact(self, node: Node, arguments: list[str], observing: bool) -> str:
        match node.op:
            case Op.LEAF:
                return f"numbers[{self.numbers[node.named]}]"
            case Op.LOOKUP:
                entry = f"entry({arguments[0]}, {len(node.named.values) - 1})"
                return f"numbers[{self.numbers[node.named]} + {entry}]"
            case Op.RESULT:
                return f"{arguments[0]}[{node.index}]"
            case Op.APPROXIMATE:
                approximation, *operands = arguments
                true = (
                    f"finite_or({TRUE_FUNCTIONS[node.function].format(*operands)}, {approximation})"
                )
                return f"context->approximates ? {approximation} : {true}" if observing else true
        return _TEMPLATES[node.op].format(*arguments, number=float(node.number).hex())
