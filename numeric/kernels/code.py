"""The runnable forms of one list of operations. Expressions that differ only in their floats share them."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache, partial
from types import FunctionType
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from numeric.kernels import arbitrary, scalar, source
from numeric.kernels.arithmetic.ball import Ball, Number, accepted, ball
from numeric.kernels.arithmetic.pair import PAIR_UNIT, TINY, UNIT, Doubles, Pair
from numeric.kernels.native import NotNative
from numeric.kernels.rewrite import stabilise
from numeric.kernels.tracing import TooLong

if TYPE_CHECKING:
    from numeric.kernels.native.loops import Loop

TOLERANCE = 8e-13
_LONGEST_ON_FLOATS = 150
"""Steps, beyond which writing the code for one point costs more than many calls of NumPy's."""


@lru_cache(maxsize=512)
def code_for(exprs: tuple[sp.Expr, ...], inputs: tuple[sp.Symbol, ...], far: bool = False) -> "Code":
    if not far:
        return Code(source.routine(stabilise(sp.Tuple(*exprs)).args, inputs, "kernel"))
    from numeric.kernels.tails import far_form

    return Code(source.routine(list(map(far_form, exprs)), inputs, "kernel"))


class Code:
    """Its methods take a value for each input, and give one for each expression. Callers silence NumPy."""

    def __init__(self, routine: source.Routine) -> None:
        self.routine, self.text = routine, source.module(routine)
        self._function = source.load(self.text)
        self._pairs = [arbitrary.as_pair(each) for each in routine.constants]
        self.constants = [each.high for each in self._pairs]
        self.in_arb = cache(partial(arbitrary.interpreted, routine))
        self._loops: dict[tuple[object, ...], Loop | None] = {}

    def _run(self, *inputs: Number) -> Sequence[Number]:
        found = self._function(*inputs)
        return found if isinstance(found, tuple) else (found,)

    def plain(self, *values: Doubles) -> Sequence[Doubles]:
        """In doubles, with no bound."""
        return self._run(*values, *self.constants)

    def balls(self, *values: Number, paired: bool = False) -> list[Ball]:
        """With a bound, in doubles or in pairs."""
        inputs = [Ball(Pair(x.value), x.radius) if paired else x for x in map(ball, values)]
        unit = PAIR_UNIT if paired else UNIT
        constants = (Ball(c if paired else c.high, unit * abs(c.high) + TINY) for c in self._pairs)
        return list(map(ball, self._run(*inputs, *constants)))

    def checked(self, *values: Doubles, paired: bool = False) -> list[Doubles]:
        """NaN where the bound fails."""
        return [accepted(each, TOLERANCE) for each in self.balls(*values, paired=paired)]

    @cached_property
    def on_floats(self) -> FunctionType | None:
        """`checked` for one point, if the code is short. It may raise where that gives NaN."""
        try:
            short = len(self.routine.program.steps) <= _LONGEST_ON_FLOATS
            return scalar.on_floats(self.checked, len(self.routine.arguments)) if short else None
        except TooLong:
            return None

    def loop(self, columns: Sequence[Doubles], method: str) -> "Loop | None":
        """The native form of "plain", "checked" or "paired" for such columns, if there can be one."""
        key = method, *(varying := [np.ndim(each) > 0 for each in columns])
        if key not in self._loops:
            from numeric.kernels.native.loops import Loop, Rows

            function = self.plain if method == "plain" else partial(self.checked, paired=method == "paired")
            width = 1 if method == "plain" else len(self.routine.program.results)
            try:
                self._loops[key] = Loop(function, varying, Rows(width, (*range(width),)))
            except NotNative:
                self._loops[key] = None
        return self._loops[key]
