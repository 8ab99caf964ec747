"""The points at which a statement is tried: ordinary ones, and those where mistakes live."""

import itertools
import random
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.distributions.abstract import F, f
from derive.symbolic import positivity
from derive.symbolic.branches import switches
from derive.symbolic.enclosure import Unsupported, enclose
from derive.symbolic.facts import Facts, Unproved, linear_root, put

Values: TypeAlias = dict[sp.Symbol, sp.Expr]

_RANDOM_POINTS = 48
_EXTREMES = sp.S([100, "1/1000", 10**4, 0, 1, 2, 3, -1, -100, 10**9, "1/10**9"])
_NEIGHBOURS = sp.S([1, "1001/1000", "999/1000", "1 + 1/10**9", "1 - 1/10**9", "11/10", "1/2", 2])
_LARGEST_WHOLE = 10**4


def allowed(symbol: sp.Symbol, value: sp.Expr) -> bool:
    """Whether the value has all the symbol's assumptions."""
    if symbol.is_integer and value.is_Integer and abs(value) > _LARGEST_WHOLE:
        return False
    return all(getattr(value, f"is_{name}") == truth for name, truth in symbol.assumptions0.items())


class Points:
    """Values for the symbols of `expr`. Those from `regions` meet the conditions, and others may not."""

    def __init__(self, expr: sp.Basic, numbers: Values, regions: Sequence[Facts]) -> None:
        self.expr, self.numbers, self.regions = expr, numbers, itertools.cycle(regions or [Facts()])
        self.symbols = sorted(expr.free_symbols - numbers.keys(), key=sp.default_sort_key)
        self.rng = random.Random(0)

    def draw(self, decades: float = 0.5, region: Facts | None = None, plane: bool = False) -> Values:
        region = region or next(self.regions)
        formulas = {symbol: region.inside(symbol) for symbol in self.symbols}
        free = sorted(sp.Tuple(*formulas.values()).free_symbols, key=sp.default_sort_key)
        values = {symbol: self._value(symbol, decades, plane) for symbol in free}
        return {symbol: formula.xreplace(values) for symbol, formula in formulas.items()}

    def _value(self, symbol: sp.Symbol, decades: float, plane: bool) -> sp.Expr:
        for _ in range(2000):
            size = 10 ** self.rng.uniform(-decades, decades)
            value = sp.Rational(f"{size:.3g}")
            if symbol.is_integer:
                value = sp.Integer(int(min(size, 300) * self.rng.uniform(1, 8)))
            value *= self.rng.choice([1, 1, -1]) * (sp.sqrt(2) if symbol.is_irrational else 1)
            if symbol.is_real is False or (plane and symbol.is_real is None):
                value = value * sp.I + self.rng.choice([0, 1, -2]) * value
            if allowed(symbol, value):
                return value
        raise Unsupported(symbol.name)

    def awkward(self) -> Iterator[Values]:
        """Ties and breakpoints with their neighbours, then each symbol at extremes, then wider points."""
        for x, roots, base in self._breakpoints():
            middles = [(a + b) / 2 for a, b in itertools.pairwise(roots)]
            beside = [
                each
                for root in roots
                for each in (root, root + 1, *(root * near for near in _NEIGHBOURS), root - 1)
            ]
            yield from (base | {x: value} for value in dict.fromkeys([*middles, *beside]))
        for (x, y), times in itertools.product(itertools.permutations(self.symbols[:5], 2), (1, 2)):
            base = self.draw()
            yield base | {x: times * base[y]}
        for value, x in itertools.product([*_EXTREMES, *self._landmarks()], self.symbols):
            yield self.draw() | {x: value}
        for value in _EXTREMES if len(self.symbols) > 1 else ():
            yield self.draw() | {x: value for x in self.symbols if allowed(x, value)}
        yield from (self.draw(1 + i % 4, plane=i % 6 == 5) for i in range(_RANDOM_POINTS))

    def _breakpoints(self) -> Iterator[tuple[sp.Symbol, list[sp.Expr], Values]]:
        found = switches(self.expr)
        steps = [each.args[0] for each in self.expr.atoms(sp.floor, sp.ceiling, sp.frac)]
        steps += [a / b for a, b in (each.args for each in self.expr.atoms(sp.Mod))]
        found += [step - whole for step in sp.ordered(steps) for whole in (1, 2, 0)]
        found = [each for each in found if each.free_symbols <= {*self.symbols, *self.numbers}]
        for x in self.symbols:
            base = self.draw()
            others = {symbol: value for symbol, value in (base | self.numbers).items() if symbol != x}
            roots = {root for each in found if each.has(x) for root in _roots(each, x, others)}
            yield x, sorted(root for root in roots if root.is_comparable), base

    def _landmarks(self) -> list[sp.Expr]:
        """The formula's own numbers, which are often the scales of its symbols."""
        marks = {abs(each) for each in (*self.expr.atoms(sp.Rational), *self.numbers.values()) if each}
        scales = {each for mark in marks for each in (mark, 1 / mark)} - {sp.S.One, sp.S.Half, sp.S(2)}
        return [
            value for mark in sorted(scales, reverse=True)[:8] for value in (mark, mark * sp.Rational(11, 10))
        ]


def _roots(switch: sp.Expr, x: sp.Symbol, others: Values) -> list[sp.Expr]:
    """Its zeros in x: exact where they are fractions, and otherwise near."""
    try:
        while (same := positivity.simpler(switch, positivity.signs)) is not None:
            switch = same
        top = sp.numer(sp.together(switch))
        if found := linear_root(top, x, lambda slope: positivity.signs_at(slope, others)):
            return [_fraction(found[0], others)]
        if top.is_polynomial() and 1 < sp.degree(top, x) <= 8:
            poly = sp.Poly(put(top, others), x)
            roots = poly.real_roots() if poly.domain.is_ZZ or poly.domain.is_QQ else []
            return [root if root.is_Rational else sp.Rational(str(root.evalf(20))) for root in roots]
    except (Unproved, Unsupported):
        pass
    return []


def _fraction(expr: sp.Expr, values: Values) -> sp.Expr:
    if expr.is_rational_function() and not expr.atoms(sp.Function, sp.NumberSymbol):
        return expr.xreplace(values)
    value = enclose(expr, values)
    return sp.Rational(repr(float(value.real))) if value.is_finite() and abs(value) < 1e300 else sp.nan


def stand_ins(expr: sp.Basic) -> list[dict[sp.FunctionClass, sp.Lambda]]:
    """Some choices of a concrete function for each undefined one, and of a life for the abstract one."""
    if not expr.atoms(AppliedUndef, F, f):
        return [{}]
    x = sp.Symbol("x")
    endless = 1 - sp.exp(-(x**2) / 3), 1 - 8 / (2 + x) ** 3, 1 - sp.exp(-3 * x)
    lives = [[(0, x <= 0), (cdf, True)] for cdf in endless]
    lives.append([(0, x <= sp.S.Half), ((2 * x - 1) / 7, x < 4), (1, True)])
    calls = sorted(expr.atoms(AppliedUndef), key=sp.default_sort_key)
    choices = []
    for variant, cdf in enumerate(lives):
        chosen = {}
        if expr.has(F, f):
            chosen[F] = sp.Lambda(x, sp.Piecewise(*cdf))
            chosen[f] = sp.Lambda(x, sp.Piecewise(*((sp.diff(part, x), where) for part, where in cdf)))
        for i, call in enumerate({call.func: call for call in calls}.values(), 2):
            xs = sp.symbols(f"x:{len(call.args)}")
            u = sum(each / k for k, each in enumerate(xs, 1))
            shapes = [i + u**2 / i + u / 3, (u - i) ** 2 / 7 + sp.Rational(1, i), sp.sin(u + i) * i - u / 5]
            body = shapes[variant % 2 if call.is_nonnegative or call.is_nonpositive else variant % 3]
            if not (call.is_integer or call.is_rational or call.is_real is False):
                chosen[call.func] = sp.Lambda(xs, -body if call.is_nonpositive else body)
        choices.append(chosen)
    return choices
