"""The formulas that `derive` states for a policy, on arrays."""

import copy
import math
from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Self

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution
from derive.distributions.formulas import AGE
from derive.errors import ModelError
from derive.model import Structure, template_of
from derive.policies.base import Policy, Terms, statement
from derive.policies.quantities import leading
from derive.policies.renewal import COST, RenewalPolicy, remaining_value
from numeric.core.arrays import Array, columns, flatten
from numeric.kernels.binding import Params, bind
from numeric.kernels.kernel import kernel
from numeric.policies.curve import Curve, Named
from numeric.policies.lives import Lives

Values = dict[sp.Symbol, Array]


class Formulas(Curve):
    """A subclass supplies the quantities that the formulas are stated in."""

    def __init__(self, policy: Policy, params: Params) -> None:
        values, self.shape = bind(policy, params)
        self.policy, self.template, self.count = policy, template_of(policy), math.prod(self.shape)
        self.values: Values = dict(zip(Structure(policy).slots, columns(values, self.shape), strict=True))
        self.upper = np.full(self.count, np.inf)
        self.statement = statement(self.template)
        self.shuns_zero = isinstance(policy, RenewalPolicy)

    @abstractmethod
    def quantities(self, symbols: set[sp.Symbol], x: Array, who: Array, age: Array | None = None) -> Values:
        """At least these quantities. With an `age`, the discounted ones are of what is left of the cycle."""

    def of(self, who: Array) -> Self:
        """The curves of some assets, which may repeat."""
        some = copy.copy(self)
        some.values = {slot: each[who] if each.ndim else each for slot, each in self.values.items()}
        some.shape, some.count, some.upper = (len(who),), len(who), self.upper[who]
        return some

    def value(self, slot: sp.Expr, who: Array) -> Array:
        """One of the template's parameters, or an option that it holds as a number."""
        return flatten(np.asarray(self.values.get(slot, slot), dtype=float), (self.count,))[who]

    def lives(self, life: Distribution) -> Lives:
        """One of the template's lives, for all assets."""
        return Lives(life, self.values, self.count)

    def evaluate(
        self,
        formulas: Iterable[sp.Expr],
        x: Array,
        who: Array,
        given: Values | None = None,
        checked: bool = False,
    ) -> list[Array]:
        formulas = tuple(formulas)
        symbols = sorted(sp.Tuple(*formulas).free_symbols - {AGE, *self.values}, key=str)
        given = self.quantities(set(symbols), x, who) if given is None else given
        own = (each[who] if each.ndim else each for each in self.values.values())
        compiled = kernel(formulas, (AGE, *self.values, *symbols))
        values = x, *own, *(given[symbol] for symbol in symbols)
        if checked:
            return list(compiled(*values).T)
        with np.errstate(all="ignore"):  # the search expects cancellation, and looks only at signs
            found = compiled.unchecked(*values)
        return list(np.broadcast_arrays(*found, x)[:-1])

    def parts(self, x: Array, who: Array) -> Named:
        return self.named(self.statement.terms, x, who)

    def cost(self, x: Array, who: Array) -> Array:
        found, endless = np.full(len(x), np.inf), np.zeros(len(x), dtype=bool)
        if (zero := x == 0).any() and (prices := self._recurring):
            endless[zero] = np.sum(self.evaluate(prices, x[zero], who[zero], {}), axis=0) > 0
        found[~endless] = super().cost(x[~endless], who[~endless])
        return found

    @cached_property
    def _recurring(self) -> list[sp.Expr]:
        """The prices that are paid infinitely often at x = 0. Unless they are 0, the cost is infinite."""
        near = self.statement.near[0]
        first = [leading(each.xreplace(near), sp.S.Zero)[0] for each in self.statement.terms.values() if near]
        return [top for top, bottom in first if bottom == 0 and top in self.values]

    def figures(self, x: Array, who: Array) -> Named:
        return self.named(self.statement.figures, x, who)

    def named(self, formulas: Terms, x: Array, who: Array) -> Named:
        found, rest = np.empty((len(formulas), len(x))), np.ones(len(x), dtype=bool)
        for end, near in zip((sp.S.Zero, sp.oo), self.statement.near, strict=True):
            if near and formulas and (here := x == float(end)).any():
                ratios = [each.xreplace(near) for each in formulas.values()]
                found[:, here], rest = self._limits(ratios, end, who[here]), rest & ~here
        if formulas and rest.any():
            found[:, rest] = self.evaluate(formulas.values(), x[rest], who[rest])
        return dict(zip(formulas, found, strict=True))

    def _limits(self, formulas: list[sp.Expr], end: sp.Expr, who: Array) -> Array:
        """Of sums of ratios of polynomials in x. They are NaN only if one of their quantities is."""
        x, found = np.full(len(who), float(end)), np.zeros((len(formulas), len(who)))
        terms = [
            (i, leading(term, end)) for i, each in enumerate(formulas) for term in sp.Add.make_args(each)
        ]
        flat = [side for _, pairs in terms for pair in pairs for side in pair]
        given = self.quantities(sp.Tuple(*flat).free_symbols - set(self.values), x, who)
        sides = iter(self.evaluate(flat, x, who, given))
        for i, pairs in terms:
            limit = np.full(len(who), np.nan)
            for _ in pairs:
                with np.errstate(all="ignore"):
                    limit = np.where(np.isnan(limit), np.divide(next(sides), next(sides)), limit)
            found[i] += np.where(np.isnan(limit), 0, limit)
            for symbol in sp.Tuple(*pairs).free_symbols & given.keys():
                found[i, np.isnan(given[symbol])] = np.nan
        return found

    def discount(self, who: Array) -> Array:
        return self.value(getattr(self.template, "discount", sp.S.Zero), who)

    def present_value(self, x: Array, who: Array, age: Array) -> Array:
        if not isinstance(self.template, RenewalPolicy):
            return super().present_value(x, who, age)
        if not self.discount(who).all():
            raise ModelError("discount = 0: must be positive for a present value")
        formula = remaining_value(self.template)
        given = self.quantities(formula.free_symbols - {COST, *self.values}, x, who, age)
        return self.evaluate([formula], x, who, given | {COST: self.cost(x, who)})[0]
