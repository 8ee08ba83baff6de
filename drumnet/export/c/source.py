"""Loops as C source: constants, one struct for all memory, a function for each loop, and routines."""

import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from itertools import accumulate
from textwrap import indent

import torch

from drumnet.export.c.loops import Buffer, Loop, Port, View, literal
from drumnet.export.c.optimiser import optimised, places_of_temporaries
from drumnet.export.c.products import HALF_SCALE, PANEL_COLUMNS, USES_AVX2

_INDENT = "    "
_NUMBERS_IN_A_LINE = 16


def runtime(name: str) -> str:
    """One of the files that are written by hand, with the C files that it includes in their places."""
    text = (files("drumnet.export.c") / "runtime" / name).read_text(encoding="utf-8")
    return re.sub(r'^#include "(\w+\.c)"\n', lambda match: runtime(match[1]), text, flags=re.M)


def defines(**values: object) -> str:
    return "".join(f"#define {name} {value}\n" for name, value in values.items())


def string_literal(text: str) -> str:
    """All but letters and digits is escaped, so no name can end the string or make a trigraph."""
    plain = re.compile(rb"[\w .+-]")
    return '"{}"'.format("".join(chr(b) if plain.match(bytes([b])) else f"\\{b:03o}" for b in text.encode()))


def c_source(routines: Mapping[str, Sequence[Loop]], ports: Iterable[Port]) -> str:
    """The kernels, and for each routine ``NAME(model_memory *, int first, int last)``.

    That runs the loops from ``first`` up to ``last``, of ``NAME_LOOPS``. ``NAME_costs[n]`` is the cost of
    those before the n-th. A routine has an arena of its own, so others may run between its loops.
    """
    writer = _Writer([*ports, USES_AVX2])
    written = [writer.routine(name, optimised(loops)) for name, loops in routines.items()]
    fields = indent("".join(f"{field};\n" for field in writer.fields), _INDENT)
    return "\n".join(
        [
            defines(PANEL_COLUMNS=PANEL_COLUMNS, HALF_SCALE=HALF_SCALE),
            runtime("kernels.c"),
            runtime("dispatch.c"),
            *(f"static const {text.replace('@', name)}" for text, name in writer.constants.items()),
            f"typedef struct {{\n{fields}}} model_memory;\n",
            *(f"APART void {name}{text}" for text, name in writer.functions.items()),
            *written,
        ]
    )


class _Writer:
    """Collects the definitions that routines need. Constants and functions with one text share a name."""

    def __init__(self, ports: Iterable[Port]) -> None:
        self.fields = [_declared(port.buffer.ctype, port.buffer.name, port.buffer.size) for port in ports]
        self.constants: dict[str, str] = {}
        self.functions: dict[str, str] = {}

    def routine(self, name: str, loops: Sequence[Loop]) -> str:
        places = places_of_temporaries(loops)
        for ctype in sorted({buffer.ctype for buffer in places}):
            size = max(place + buffer.size for buffer, place in places.items() if buffer.ctype == ctype)
            self.fields.append(_declared(ctype, f"{name}_{ctype}", size))

        def address(view: View) -> str:
            buffer, offset = view.buffer, view.offset + places.get(view.buffer, 0)
            if buffer.values is None:
                array = f"m->{buffer.name or f'{name}_{buffer.ctype}'}"
            else:
                array = self.constants.setdefault(_constant(buffer), f"table_{len(self.constants)}")
            return f"{array} + {offset}" if offset else array

        cases = []
        for number, loop in enumerate(loops):
            function = self.functions.setdefault(_function(loop), f"loop_{len(self.functions)}")
            call, layer = ", ".join(map(address, loop.views)), re.sub(r"[^\w.]", "_", loop.layer, flags=re.A)
            cases.append(f"{_INDENT * 2}case {number}: {function}({call}); break; /* {layer} */\n")
        costs = accumulate((round(loop.cost * loop.count) + 30 for loop in loops), initial=0)
        return (
            defines(**{f"{name.upper()}_LOOPS": len(loops)})
            + f"static const int32_t {name}_costs[] = {_braced(map(str, costs))};\n\n"
            + f"static void {name}(model_memory *m, int first, int last) {{\n"
            + f"{_INDENT}(void)m, (void){name}_costs;\n"
            + f"{_INDENT}for (int loop = first; loop < last; loop++) switch (loop) {{\n"
            + f"{''.join(cases)}{_INDENT}}}\n}}\n"
        )


def _function(loop: Loop) -> str:
    """Without its name. Pointers that are parameters, and ``restrict``, let a compiler vectorise it."""
    parameters, elements = [], []
    for number, view in enumerate(loop.views):
        parameters.append(
            f"{'' if number < loop.written else 'const '}{view.buffer.ctype} *restrict p{number}"
        )
        terms = [
            f"i{dim}" if step == 1 else f"i{dim} * {step}" for dim, step in enumerate(view.strides) if step
        ]
        elements.append(f"p{number}[{' + '.join(terms) or 0}]")
    text = (f"{{0}} = {loop.body};" if loop.is_map else loop.body).format(*elements)
    for dim, size in reversed(list(enumerate(loop.shape))):
        text = f"for (int i{dim} = 0; i{dim} < {size}; i{dim}++) {{\n{indent(text, _INDENT)}\n}}"
    return f"({', '.join(parameters)}) {{\n{indent(text, _INDENT)}\n}}\n"


def _constant(buffer: Buffer) -> str:
    """With ``@`` for its name."""
    assert buffer.values is not None
    if buffer.values.dtype == torch.float16:
        numbers = [str(bits & 0xFFFF) for bits in buffer.values.view(torch.int16).tolist()]
    else:
        numbers = [literal(value, buffer.ctype) for value in buffer.values.tolist()]
    return f"{_declared(buffer.ctype, '@', buffer.size)} = {_braced(numbers)};\n"


def _declared(ctype: str, name: str | None, size: int) -> str:
    return f"{ctype} {name}[{max(size, 1)}]"


def _braced(numbers: Iterable[str]) -> str:
    texts = list(numbers)
    lines = (",".join(texts[at : at + _NUMBERS_IN_A_LINE]) for at in range(0, len(texts), _NUMBERS_IN_A_LINE))
    return "{\n" + ",\n".join(lines) + "\n}"
