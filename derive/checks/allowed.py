"""The conditions that a model's own rules put on its symbols."""

import math
from collections.abc import Iterator

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.model import Model, Structure, exact


def allowed(*models: Model) -> list[Boolean]:
    """What a claim about the models may assume, beyond the assumptions of the symbols themselves.

    >>> import derive
    >>> q = sp.Symbol("q", positive=True)
    >>> allowed(derive.MinimalRepair(derive.Exponential(1), idle_aging=q))
    [q <= 1]
    """
    found = (each for model in models for each in _conditions(Structure(model)))
    return list(dict.fromkeys(each for each in found if each.free_symbols))


def _conditions(model: Structure) -> Iterator[Boolean]:
    for _, value, rule in model.parameters:
        if value.free_symbols and rule.low >= 0:
            yield exact(value) > 0 if rule.low else exact(value) >= 0
        if value.free_symbols and rule.high < math.inf and not rule.holds(rule.high + 1):
            yield exact(value) <= exact(sp.Float(rule.high))
    for _, total, whole in model.sums:
        if (total := sp.cancel(total)).free_symbols:
            yield sp.Eq(total, 1) if whole else total <= 1
