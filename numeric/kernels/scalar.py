"""Traced code as plain Python on floats, for one point: NumPy would spend far longer on its calls."""

import math
from collections.abc import Callable, Sequence
from types import FunctionType

import numpy as np
import scipy

from numeric.kernels.arithmetic.pair import TINY, Doubles
from numeric.kernels.program import Program, Step
from numeric.kernels.source import Writer
from numeric.kernels.tracing import Rules, trace

NUMBERS = frozenset({float, int, np.float64})
_MOST_STEPS = 3000
_CONVERSION = """\
    if type({0}) is not float:
        if type({0}) not in NUMBERS:
            return None
        {0} = float({0})"""
_FORMS = {
    "where": "({1} if {0} else {2})",
    "less": "({} < {})",
    "less_equal": "({} <= {})",
    "equal": "({} == {})",
    "not_equal": "({} != {})",
    "both": "({} and {})",
    "either": "({} or {})",
    "absolute": "abs({})",
    "floor": "float(floor({}))",
    "power": "pow({}, {})",
}


def _least(x: Doubles, y: Doubles) -> Doubles:
    """What underflow can lose is taken at its most, which is quicker than asking if a factor is 0."""
    return x if isinstance(x, float) and x == 4 * TINY else np.where(x < y, x, y)


_RULES: Rules = {"fmin": _least}


def on_floats(function: Callable[..., Sequence[Doubles]], count: int) -> FunctionType:
    """`function` for numbers, which gives None for anything else. A single result comes without its tuple.

    Where NumPy would give infinity or NaN, it may raise as `math` does.
    """
    inputs = [f"a{i}" for i in range(count)]
    written = _Writer(trace(function, count, _MOST_STEPS, _RULES), inputs)
    lines = [f"def point({', '.join(inputs)}):", *map(_CONVERSION.format, inputs), *written.lines]
    namespace = {**vars(math), "scipy": scipy, "NUMBERS": NUMBERS}
    exec("\n".join([*lines, f"    return {', '.join(written.results)}"]), namespace)
    return namespace["point"]


class _Writer(Writer):
    widest = 400

    def __init__(self, program: Program, inputs: Sequence[str]) -> None:
        self.updates: list[list[str]] = []
        super().__init__(program, inputs)

    def call(self, step: Step, operands: list[str]) -> str:
        name = step.operation
        if name == "number":
            return step.label
        if name in ("loop", "carried", "update", "end"):
            return self.control(name, operands)
        if name in _FORMS:
            return _FORMS[name].format(*operands)
        if hasattr(np, name):
            return f"{name.replace('arc', 'a')}({', '.join(operands)})"
        return f"float(scipy.special.{name}({', '.join(operands)}))"

    def control(self, name: str, operands: list[str]) -> str:
        variable = next(self.names)
        if name == "loop":
            self.lines.append(f"{self.indent}for {variable} in range(ceil({operands[0]})):")
            self.indent += "    "
        elif name == "carried":
            self.lines.insert(-1, f"{self.indent[4:]}{variable} = {operands[1]}")
        elif name == "update":
            self.updates.append(operands)
        else:
            self.lines.append(self.indent + " = ".join(map(", ".join, zip(*self.updates, strict=True))))
            self.updates, self.indent = [], self.indent[4:]
        return variable
