"""Operators that work on each element alone, as C expressions of their arguments' names."""

import re
from collections.abc import Callable, Mapping
from string import Formatter
from typing import Any

import torch
from torch import Tensor

from drumnet.export.c.builder import Builder
from drumnet.export.c.loops import Loop, UnsupportedError, c_type, literal

_Arguments = Mapping[str, Any]

_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_BITWISE = {"and": "&", "or": "|", "xor": "^"}
_OF_LIBM = ["exp", "log", "log1p", "tanh", "sqrt", "floor", "ceil", "trunc", "sin", "cos", "erf", "expm1"]
_OF_LIBM += ["acos", "asin", "asinh", "atan", "cosh", "exp2", "sinh", "tan"]

#: In single precision these are the runtime's, which are vectorised where libm's would be called one by one.
_VECTORISED = ("exp", "log", "log1p", "tanh")


def _clamp(given: _Arguments) -> str:
    raised = "{self}" if given["min"] is None else "max({self}, {min})"
    return raised if given["max"] is None else f"min({raised}, {{max}})"


def _divide(given: _Arguments) -> str:
    if not (mode := given.get("rounding_mode")):
        return "{self} / {other}"
    return f"{mode}_quotient({{self}}, {{other}})"


def _power(given: _Arguments) -> str:
    known = {1: "{self}", 2: "square({self})", 3: "{self} * square({self})", 0.5: "sqrt({self})"}
    return known.get(given["exponent"], "pow({self}, {exponent})")


def _gelu(given: _Arguments) -> str:
    if given["approximate"] == "tanh":
        return "{self} * (1 + tanh({self} * (0.7978846f + 0.03567741f * square({self})))) / 2"
    return "{self} * (1 + erf({self} * 0.70710678f)) / 2"


#: Whole numbers in an expression suit any type.
EXPRESSIONS: dict[str, str | Callable[[_Arguments], str]] = {
    **{name: f"{{self}} {sign} {{other}}" for name, sign in _COMPARISONS.items()},
    # The casts tell a compiler that `&&`, which would branch, is not what was meant.
    **{f"bitwise_{name}": f"(int32_t){{self}} {sign} {{other}}" for name, sign in _BITWISE.items()},
    **{
        f"logical_{name}": f"(int32_t)({{self}} != 0) {sign} ({{other}} != 0)"
        for name, sign in _BITWISE.items()
    },
    **{name: f"{name}({{self}})" for name in _OF_LIBM},
    **dict.fromkeys(("clone", "_to_copy"), "{self}"),
    "abs": "max({self}, -{self})",
    "add": lambda given: "{self} + {other}" if given["alpha"] == 1 else "{self} + {alpha} * {other}",
    "addcdiv": "{self} + {value} * {tensor1} / {tensor2}",
    "addcmul": "{self} + {value} * {tensor1} * {tensor2}",
    "atan2": "atan2({self}, {other})",
    "bitwise_not": lambda given: "!{self}" if given["self"].dtype == torch.bool else "~{self}",
    "clamp": _clamp,
    "clamp_max": "min({self}, {max})",
    "clamp_min": "max({self}, {min})",
    "copy": "{src}",
    "div": _divide,
    "elu": "{scale} * ({self} > 0 ? {self} : {alpha} * (exp({input_scale} * {self}) - 1))",
    "fill": "{value}",
    "floor_divide": "floor_quotient({self}, {other})",
    "fmod": "{self} - {other} * trunc_quotient({self}, {other})",
    "frac": "{self} - trunc({self})",
    "gelu": _gelu,
    "hardtanh": "min(max({self}, {min_val}), {max_val})",
    "hypot": "hypot({self}, {other})",
    "isnan": "isnan({self})",
    "leaky_relu": "max({self}, 0) + {negative_slope} * min({self}, 0)",
    "lerp": "{self} + {weight} * ({end} - {self})",
    "log10": "log({self}) / log(10)",
    "log2": "log({self}) / log(2)",
    "logaddexp": "max({self}, {other}) + log1p(exp(min({self} - {other}, {other} - {self})))",
    "logical_not": "{self} == 0",
    "masked_fill": "{mask} ? {value} : {self}",
    "maximum": "max({self}, {other})",
    "minimum": "min({self}, {other})",
    "mul": "{self} * {other}",
    "neg": "-{self}",
    "pow": _power,
    "reciprocal": "1 / {self}",
    "relu": "max({self}, 0)",
    "remainder": "{self} - {other} * floor_quotient({self}, {other})",
    "round": lambda given: "rint({self})" if "decimals" not in given else _refuse("it rounds to decimals"),
    "rsqrt": "1 / sqrt({self})",
    "rsub": "{other} - {alpha} * {self}",
    "sigmoid": "1 / (1 + exp(-{self}))",
    "sign": "({self} > 0) - ({self} < 0)",
    "silu": "{self} / (1 + exp(-{self}))",
    "softplus": "max({self}, 0) + log1p(exp({beta} * min({self}, -{self}))) / {beta}",
    "sub": lambda given: "{self} - {other}" if given["alpha"] == 1 else "{self} - {alpha} * {other}",
    "where": "{condition} ? {self} : {other}",
}


def lower_elementwise(builder: Builder, name: str, given: _Arguments, result: Tensor) -> None:
    """Add the loop that gives ``result`` from an operator's arguments."""
    entry = EXPRESSIONS[name]
    expression = entry if isinstance(entry, str) else entry(given)
    operands = {field: given[field] for _, field, _, _ in Formatter().parse(expression) if field}
    ctype = c_type(result.dtype)
    if result.dtype == torch.bool:
        values = [value for field, value in operands.items() if field not in ("condition", "mask")]
        ctype = c_type(torch.result_type(values[0], values[-1]))
        expression = expression if name in _COMPARISONS else f"({expression}) != 0"

    views, texts = [builder.new(result)], {}
    for field, value in operands.items():
        wanted = "int32_t" if field in ("condition", "mask") else ctype
        if isinstance(value, Tensor) and builder.is_uniform(value):
            value = value.flatten()[0].item()
        if isinstance(value, Tensor):
            texts[field] = _converted(f"{{{len(views)}}}", c_type(value.dtype), wanted)
            views.append(builder.view(value, result.shape))
        else:
            texts[field] = f"({literal(value, wanted)})" if value < 0 else literal(value, wanted)
    typed = re.sub(r"\b(\w+)\(", lambda call: f"{_function(call[1], ctype)}(", expression)
    cost = 1 + 6 * len(re.findall(r"fast_", typed))
    builder.add(Loop(tuple(result.shape), typed.format(**texts), views, is_map=True, cost=cost))


def _function(name: str, ctype: str) -> str:
    if name in ("max", "min", "square", "floor_quotient", "trunc_quotient"):
        return f"{name}_{ctype.removesuffix('32_t')}"
    if ctype != "float" or name == "isnan":
        return name
    return f"fast_{name}" if name in _VECTORISED else f"{name}f"


def _converted(text: str, ctype: str, wanted: str) -> str:
    if ctype == wanted:
        return text
    return f"to_int({text})" if wanted == "int32_t" else f"({wanted}){text}"


def _refuse(reason: str) -> str:
    raise UnsupportedError(reason)
