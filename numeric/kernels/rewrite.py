"""Exact rewrites that keep the usual cancellations and underflows out of double precision.

Where a constant cancels against the limit of some terms, as in 1 - exp(-x) at 0 or 1 - (1 - exp(-x))^n at
infinity, each term is split into that limit and a deviation from it, and only the deviations are added.
What these rewrites miss is caught by the error bound.
"""

import itertools
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import sympy as sp

expm1, log1p, erfcx, log_ndtr = sp.symbols("expm1 log1p erfcx log_ndtr", cls=sp.Function)
gammainc, gammaincc, log_gammaincc = sp.symbols("gammainc gammaincc log_gammaincc", cls=sp.Function)
gamma_density, gamma_hazard = sp.symbols("gamma_density gamma_hazard", cls=sp.Function)
beta_series, nearby = sp.symbols("beta_series nearby", cls=sp.Function)
erf, erfc = sp.symbols("erf erfc", cls=sp.Function)
"""SymPy's own change with the spelling of x: erfc(-x) turns into 2 - erfc(x)."""

OPAQUE = sp.Integral, sp.Sum, sp.Product, sp.RootSum, sp.Derivative, sp.Subs, sp.Limit
"""These bind a variable, so nothing inside them is touched."""
_MOST_SIDES = 4
"""Error functions in one sum, up to which each is tried in both tails."""
_LONGEST_SUM = 6
"""x^n - c^n is (x - c) times a sum, for whole n up to this."""


def stabilise(expr: sp.Basic, late: bool = False) -> sp.Basic:
    """`expr` in terms of expm1, log1p and the scaled and regularised special functions.

    With `late`, the forms are those that suit the far tail, even if they cancel elsewhere.
    """

    @cache
    def named(node: sp.Basic) -> sp.Basic:
        if _is_left(node):
            return node
        if node.is_Mul and any(each.is_Pow and isinstance(each.base, _DIVISORS) for each in node.args):
            node = _quotients(node)
        if isinstance(node, sp.hyper):
            node = _incomplete_beta(node)
        args = tuple(map(named, node.args))
        if isinstance(node, sp.lowergamma | sp.uppergamma):
            return sp.gamma(args[0]) * (gammainc if isinstance(node, sp.lowergamma) else gammaincc)(*args)
        if isinstance(node, sp.erf | sp.erfc):
            return (erf if isinstance(node, sp.erf) else erfc)(*args)
        return rebuilt(node, args)

    return _Rewriter(late).stable(named(expr))


def _is_left(node: sp.Basic) -> bool:
    """A constant is evaluated once, in Arb, and needs no rewriting."""
    return bool(node.is_Atom or node.is_number or isinstance(node, OPAQUE))


def rebuilt(node: sp.Basic, args: tuple[sp.Basic, ...]) -> sp.Basic:
    """The node with other arguments. SymPy is asked to simplify only sums, products and powers."""
    if args == node.args:
        return node
    if isinstance(node, sp.Min | sp.Max):
        return sp.Function(type(node).__name__)(*args)
    unevaluated = isinstance(node, sp.Rel | sp.Abs | sp.Piecewise)
    return node.func(*args, evaluate=False) if unevaluated else node.func(*args)


_DIVISORS = sp.gamma, sp.uppergamma, sp.erfc


def _quotients(product: sp.Expr) -> sp.Expr:
    """Name the quotients whose parts overflow or underflow together: gamma densities, and hazards."""
    divisors = [factor.base for factor in product.args if factor.is_Pow and factor.exp == -1]
    decays = [-factor.args[0] for factor in product.args if isinstance(factor, sp.exp)]
    for divisor, x in itertools.product(divisors, decays):
        rest = product * divisor * sp.exp(x)
        if isinstance(divisor, sp.erfc) and x == divisor.args[0] ** 2:
            return rest / erfcx(*divisor.args)
        if isinstance(divisor, sp.gamma | sp.uppergamma) and divisor.args[1:] in ((), (x,)):
            a = divisor.args[0]
            if divisor.args[1:] or x ** (a - 1) in product.args:
                return rest / x ** (a - 1) * (gamma_hazard if divisor.args[1:] else gamma_density)(a, x)
    return product


def _incomplete_beta(series: sp.hyper) -> sp.Expr:
    for d, a in itertools.permutations(series.ap) if (len(series.ap), len(series.bq)) == (2, 1) else ():
        if series.bq[0] == a + 1:
            return beta_series(d, a, -series.argument)
    return series


class _Regime(NamedTuple):
    """A guess at what is small."""

    late: bool
    """Whether exponentials tend to 0, and not to 1."""
    symbols: bool
    """Whether symbols are small too, and not coefficients."""
    reflected: frozenset[sp.Expr] = frozenset()
    """The arguments of error functions that tend to minus infinity."""


class _Rewriter:
    def __init__(self, late: bool) -> None:
        self.late = late
        self.stable, self.limit = cache(self._stable), cache(self._limit)

    def _stable(self, node: sp.Basic) -> sp.Basic:
        if _is_left(node):
            return node
        if isinstance(node, sp.log):
            return self._logarithm(node.args[0])
        for regime in self._regimes(node) if node.is_Add else ():
            if (found := self._cancelled(node, regime)) is not None:
                return found
        return rebuilt(node, tuple(map(self.stable, node.args)))

    def _regimes(self, node: sp.Expr) -> Iterator[_Regime]:
        sides = sorted({each.args[0] for each in node.atoms(erf, erfc)}, key=sp.default_sort_key)[
            :_MOST_SIDES
        ]
        for symbols, late in itertools.product((False, True), (self.late, not self.late)):
            for count in range(len(sides) + 1 if late else 1):
                for reflected in itertools.combinations(sides, count):
                    yield _Regime(late, symbols, frozenset(reflected))

    def _cancelled(self, total: sp.Add, regime: _Regime) -> sp.Expr | None:
        """The sum without the limits of its terms, if its other terms cancel those."""
        limits = {term: limit for term in total.args if (limit := self.limit(term, regime)) != term}
        fixed = [term for term in total.args if term not in limits]
        if not any(limit != 0 for limit in limits.values()) or not (fixed or (self.late and regime.late)):
            return None
        weight = sp.Add(*limits.values())
        if (weight == 0 and not self.late) or weight.has(sp.Float):  # sums of floats round
            return None
        for form in weight, _distributed(weight):
            if form == 0 or set(sp.Add.make_args(-form)) <= set(fixed):
                rest = self.stable(sp.Add(*fixed, form))
                return sp.Add(rest, *(self._deviation(term, regime) for term in limits))
        return None

    def _limit(self, node: sp.Expr, regime: _Regime) -> sp.Expr:
        """What the node tends to. It is the node itself for a coefficient, and 0 if nothing is known."""
        if node.is_number:
            return node
        if node.is_Add or node.is_Mul:
            limits = tuple(self.limit(each, regime) for each in node.args)
            return sp.S.Zero if node.is_Mul and 0 in limits else rebuilt(node, limits)
        if _exponent(node) is not None or node.func == gammaincc:
            return sp.Integer(not regime.late)
        if node.func == gammainc:
            return sp.Integer(regime.late)
        if node.func in (erf, erfc):
            side = regime.late * (-1 if node.args[0] in regime.reflected else 1)
            return sp.Integer(side if node.func == erf else 1 - side)
        if node.is_Pow and (base := self.limit(node.base, regime)) != node.base:
            falling = regime.late and regime.symbols and node.exp.could_extract_minus_sign()
            whole = node.exp.is_Integer and node.exp > 0
            return base**node.exp if (whole or (base.is_Rational and base > 0)) and not falling else sp.S.Zero
        return sp.S.Zero if regime.symbols else node

    def _deviation(self, node: sp.Expr, regime: _Regime) -> sp.Expr:
        """The node less its limit, with no subtraction of the two."""
        if (limit := self.limit(node, regime)) == node:
            return sp.S.Zero
        if limit == 0:
            return self.stable(node)
        if node.is_Add:
            return sp.Add(*(self._deviation(each, regime) for each in node.args))
        if node.is_Mul:
            factors = sorted(node.args, key=lambda each: each.has(sp.Function))
            limits, values = (
                [self.stable(self.limit(f, regime)) for f in factors],
                list(map(self.stable, factors)),
            )
            parts = (
                (*limits[:i], self._deviation(f, regime), *values[i + 1 :]) for i, f in enumerate(factors)
            )
            return sp.Add(*itertools.starmap(sp.Mul, parts))
        if (exponent := _exponent(node)) is not None:
            return expm1(self.stable(exponent))
        if node.is_Pow:
            return self._power(node, regime)
        args = tuple(map(self.stable, node.args))
        if node.func in (gammainc, gammaincc):
            return -(gammaincc if regime.late else gammainc)(*args)
        if not regime.late:
            return -erf(*args)
        side = -1 if node.args[0] in regime.reflected else 1
        return erfc(side * args[0]) * (-side if node.func == erf else side)

    def _power(self, node: sp.Pow, regime: _Regime) -> sp.Expr:
        base, n = self.stable(node.base), self.stable(node.exp)
        limit, step = self.stable(self.limit(node.base, regime)), self._deviation(node.base, regime)
        if n.is_Integer and n > 0 and (n <= _LONGEST_SUM or not (limit.is_Rational and limit > 0)):
            return step * sp.Add(*(base**j * limit ** (n - 1 - j) for j in range(n)))
        if n == -1:
            return -step / (limit * base)
        if node.base.is_positive:
            return limit**n * expm1(n * _log_of(base / limit, step / limit))
        return limit**n * nearby(step / limit, expm1(n * log1p(step / limit)), (base / limit) ** n - 1)

    def _logarithm(self, x: sp.Expr) -> sp.Expr:
        factors = sp.Mul.make_args(x)
        if exponents := [each.args[0] for each in factors if isinstance(each, sp.exp)]:
            rest = sp.Mul(*(each for each in factors if not isinstance(each, sp.exp)))
            return self.stable(sp.Add(*exponents)) + (self._logarithm(rest) if rest != 1 else 0)
        stable = self.stable(x)
        if stable.func == gammaincc:
            return log_gammaincc(*stable.args)
        if (2 * stable).func == erfc:
            return log_ndtr(-sp.sqrt(2) * (2 * stable).args[0])
        for regime in self._regimes(x) if any(each.as_base_exp()[0].is_Add for each in factors) else ():
            if self.limit(x, regime) == 1:
                return _log_of(stable, self._deviation(x, regime))
        return sp.log(stable, evaluate=False)


def _exponent(node: sp.Expr) -> sp.Expr | None:
    """x, if the node is exp(x) or a varying power of a positive constant."""
    if isinstance(node, sp.exp):
        return node.args[0]
    if node.is_Pow and node.base.is_number and node.base.is_positive:
        return node.exp * sp.log(node.base)
    return None


def _log_of(x: sp.Expr, excess: sp.Expr) -> sp.Expr:
    """ln x, given x - 1 too."""
    return log1p(excess) if x == 1 + excess else nearby(excess, log1p(excess), sp.log(x, evaluate=False))


def _distributed(weight: sp.Expr) -> sp.Expr:
    """Multiplied out, if it is short."""
    short = next(itertools.islice(sp.preorder_traversal(weight), 60, None), None) is None
    return sp.expand_mul(weight) if short and not weight.is_Atom else weight
