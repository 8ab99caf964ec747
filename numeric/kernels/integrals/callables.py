"""Integrals that hold a function which has no formula, such as the cumulative hazard of a large system."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import sympy as sp

from numeric.core.arrays import Array
from numeric.kernels.integrals.integrand import Compiler
from numeric.kernels.integrals.quadrature import Quadrature

GIVEN = sp.Function("given")
"""GIVEN(x, ...) stands for the function. It must be monotone in x, so that no part of it can hide."""


class _Calling:
    """A kernel that first calls the function, whose values it takes to be exact."""

    def __init__(
        self, function: Callable[..., Array], compile: Compiler, expr: sp.Expr, args: Sequence[sp.Symbol]
    ) -> None:
        calls = {call: sp.Dummy(real=True) for call in expr.atoms(GIVEN)}
        self.function, self.whole = function, compile(expr.xreplace(calls), (*args, *calls.values()))
        self.inputs = [[compile(each, args) for each in call.args] for call in calls]

    def _completed(self, values: Sequence[Array]) -> list[Array]:
        return [*values, *(self.function(*(each(*values) for each in call)) for call in self.inputs)]

    def __call__(self, *values: Array) -> Array:
        return self.whole(*self._completed(values))

    def bounded(self, *values: Array) -> tuple[Array, Array]:
        value, error = self.whole.bounded(*self._completed(values))
        return value, error + 4e-15 * np.abs(value)


def quadrature(
    integral: sp.Integral, args: Sequence[sp.Symbol], compile: Compiler, function: Callable[..., Array]
) -> Quadrature:
    return Quadrature(integral, args, partial(_Calling, function, compile))
