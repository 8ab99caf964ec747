"""The one way in which `params` become a model's numbers."""

import math
from collections.abc import Mapping
from types import UnionType
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from derive.errors import ModelError
from derive.model import Model, Structure, require_unit_sum, resolve
from numeric.core.arrays import Array, as_array, common_shape, flatten
from numeric.kernels.kernel import kernel

Params: TypeAlias = Mapping[Any, Any] | None
"""Symbols, or their names, mapped to numbers or to arrays that broadcast."""


def require(name: str, value: object, kind: type | UnionType, example: str) -> None:
    """Raise unless `value` is a model of the right kind."""
    if not isinstance(value, kind):
        raise ModelError(f"{name} = {value!r:.80}: must be {example}")


def bind(model: Model, params: Params) -> tuple[list[Array], tuple[int, ...]]:
    """The value of each of the model's parameters, in its template's order, and their common shape."""
    given = {s: as_array(s.name, value) for s, value in resolve(params, model.free_symbols).items()}
    if missing := sorted(symbol.name for symbol in model.free_symbols - given.keys()):
        raise ModelError(f"{', '.join(missing)}: no value given; pass one in params")
    shape = common_shape({symbol.name: array for symbol, array in given.items()})
    known: dict[sp.Expr, Array] = dict(given)
    structure = Structure(model)

    def number(expr: sp.Expr) -> Array:
        if expr.is_Number:
            return np.asarray(float(expr))
        if expr not in known:
            factor, rest = expr.as_coeff_Mul()
            if rest in given:
                known[expr] = float(factor) * given[rest]
            else:
                symbols = sorted(expr.free_symbols, key=sp.default_sort_key)
                known[expr] = kernel(expr, symbols)(*(given[symbol] for symbol in symbols))
        return known[expr]

    values = [
        number(expr) if expr.is_Number else as_array(_label(name, expr), number(expr), rule)
        for name, expr, rule in structure.parameters
    ]
    for name, total, whole in structure.sums:
        if (sums := np.ravel(number(total))).size:
            require_unit_sum(name, float(sums[np.argmax(abs(sums - 1) if whole else sums)]), whole)
    if given and math.prod(shape) and (structure.doubts or structure.probed):
        points = np.column_stack([flatten(each, shape) for each in given.values()])
        suspect = np.zeros(len(points), dtype=bool)
        for each in structure.doubts:
            suspect |= ~flatten(number(each) > 0, shape)
        if structure.probed:  # at the least and the greatest value of each symbol
            suspect[[*points.argmin(axis=0), *points.argmax(axis=0)]] = True
        for point in np.unique(points[suspect], axis=0):
            model.subs(dict(zip(given, point.tolist(), strict=True)))
    return values, shape


def _label(name: str, expr: sp.Expr) -> str:
    return f"{name} = {expr.name}" if expr.is_Symbol and expr.name != name else name
