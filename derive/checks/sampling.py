"""Search for a point where two expressions differ."""

import itertools
import random
from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.distributions.abstract import F, f
from derive.model import exact
from derive.symbolic import precise

_POINTS = 48
_ENOUGH = 12
_FLOAT_ERROR = 2e-15
"""The relative error allowed in each float, which may have been through a few roundings."""


class Search:
    """Evaluates differences at awkward and at random points. What it has found can be read at any time."""

    def __init__(self, pairs: list[tuple[sp.Expr, sp.Expr]]) -> None:
        self.pairs = pairs
        self.agreed = 0
        self.needed = _ENOUGH
        self.refutation: tuple[dict[Any, Any], tuple[Any, Any]] | None = None
        self.blind = False

    @property
    def supports(self) -> bool:
        return self.agreed >= self.needed and not self.blind

    def run(self) -> None:
        whole = sp.Tuple(*itertools.chain(*self.pairs))
        if not whole.free_symbols:
            self.needed = 1
        cases = []
        for variant in range(3 if whole.atoms(AppliedUndef, F, f) else 1):
            functions = _stand_ins(whole, variant)
            pairs = [(_concrete(left, functions), _concrete(right, functions)) for left, right in self.pairs]
            cases.append((functions, [(left, right, _difference(left, right)) for left, right in pairs]))
        for point, (functions, triples) in zip(_points(whole), itertools.cycle(cases)):
            outcomes = []
            for left, right, difference in triples:
                try:
                    outcomes.append(_compare(left, right, difference, point))
                except precise.Undefined:
                    outcomes.append(None)
                except precise.Unsupported:
                    self.blind = True
                    outcomes.append(None)
                if isinstance(outcomes[-1], tuple):
                    self.refutation = point | functions, outcomes[-1]
                    return
            self.agreed += all(outcomes)


def _difference(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """left - right without the terms that they share, so that no large term hides a small one."""
    ours, theirs = set(sp.Add.make_args(left)), set(sp.Add.make_args(right))
    shared = {term for term in ours & theirs if not term.has(sp.nan, sp.zoo)}
    terms = [*(ours - shared), *(-term for term in theirs - shared)]
    return sp.Add(*sorted(terms, key=sp.default_sort_key), evaluate=False)


def _compare(left: sp.Expr, right: sp.Expr, difference: sp.Expr, point: dict[Any, Any]) -> Any:
    """The two values if they certainly differ, True if they agree, None if neither can be told."""
    for bits in (200,) if difference.has(sp.Integral) else (200, 1200):
        gap, error = precise.evaluate(difference, point, bits, _FLOAT_ERROR)
        if abs(gap) > 4 * error:
            values = [precise.evaluate(side, point, bits)[0] for side in (left, right)]
            ctx = precise.context()
            size = max(map(abs, values))
            digits = (
                10 + min(max(int((ctx.mag(size) - ctx.mag(gap)) * 0.302), 0), 50) if size < ctx.inf else 10
            )
            return tuple(_number(value, digits) for value in values)
    size = max(abs(precise.evaluate(term, point, 200)[0]) for term in sp.Add.make_args(difference))
    coarse = difference.has(sp.Float, sp.Integral)
    return True if error <= (1e-12 if coarse else 1e-40) * (size if size > error else 1e-100) else None


def _number(value: Any, digits: int) -> sp.Expr:
    real, imaginary = (sp.Float._new(part._mpf_, int(digits * 3.33) + 4) for part in (value.real, value.imag))
    return real + sp.I * imaginary if imaginary else real


def _stand_ins(expr: sp.Basic, variant: int) -> dict[Any, sp.Lambda]:
    """A concrete function for each undefined one, and a distribution for the abstract F."""
    x, chosen = sp.Symbol("x"), {}
    if expr.has(F, f):
        cdf = [1 - sp.exp(-(x**2) / 3), x / (2 + x), 1 - sp.exp(-x / 5)][variant]
        chosen = {F: sp.Lambda(x, cdf), f: sp.Lambda(x, cdf.diff(x))}
    calls = sorted(expr.atoms(AppliedUndef), key=sp.default_sort_key)
    for i, (function, arity) in enumerate({call.func: len(call.args) for call in calls}.items(), 2):
        xs = sp.symbols(f"x:{arity}")
        u = sum(each / k for k, each in enumerate(xs, 1))
        shapes = [i + u**2 / i + u / 3, (u - i) ** 2 / 7 + sp.Rational(1, i), sp.sin(u + i) * i - u / 5]
        wanted = next(call for call in calls if call.func == function)
        body = shapes[variant % 2 if wanted.is_nonnegative or wanted.is_nonpositive else variant]
        if not (wanted.is_integer or wanted.is_rational or wanted.is_real is False):
            chosen[function] = sp.Lambda(xs, -body if wanted.is_nonpositive else body)
    return chosen


def _concrete(expr: sp.Expr, functions: dict[Any, sp.Lambda]) -> sp.Expr:
    for function, body in functions.items():
        expr = expr.replace(function, body)
    return expr.replace(lambda e: isinstance(e, sp.Derivative | sp.Subs), lambda e: e.doit(deep=False))


def _landmarks(expr: sp.Basic) -> list[sp.Rational]:
    """Values at, around and between the places where the expression may change its behaviour."""
    switches = [each.lhs - each.rhs for each in expr.atoms(sp.Rel)]
    switches += [each.args[0] for each in expr.atoms(sp.Abs, sp.sign, sp.Heaviside, sp.floor, sp.ceiling)]
    switches += [a - b for each in expr.atoms(sp.Max, sp.Min) for a, b in itertools.pairwise(each.args)]
    marks = {abs(exact(each)) for each in expr.atoms(sp.Rational, sp.Float)}
    marks = {each for mark in marks if mark for each in (mark, 1 / mark)} - {sp.S.One, sp.S.Half, sp.S(2)}
    roots = set()
    for switch in switches:
        if len(switch.free_symbols) == 1 and switch.is_polynomial() and 0 < sp.degree(switch) <= 8:
            poly = sp.Poly(exact(switch), *switch.free_symbols)
            for root in poly.real_roots() if poly.domain.is_ZZ or poly.domain.is_QQ else ():
                roots.add(root if root.is_Rational else sp.Rational(str(root.evalf(20))))
    values = []
    for group in sorted(roots), sorted(marks, reverse=True)[:12]:
        values += [(a + b) / 2 for a, b in itertools.pairwise(group)]
        values += [
            v for mark in group for v in (mark + 1, mark, mark * sp.Rational(11, 10), mark / 2, -mark - 1)
        ]
    return list(dict.fromkeys(values))


def _allowed(symbol: sp.Symbol, value: sp.Expr) -> bool:
    return all(getattr(value, f"is_{name}") == truth for name, truth in symbol.assumptions0.items())


def _points(expr: sp.Basic) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Ordinary points first, then each symbol in turn at landmarks and extremes, then wider ones."""
    symbols = sorted(expr.free_symbols, key=sp.default_sort_key)
    rng = random.Random(0)

    def draw(symbol: sp.Symbol, decades: float, plane: bool = False) -> sp.Expr:
        for _ in range(2000):
            size = 10 ** rng.uniform(-decades, decades)
            value = sp.Rational(f"{size:.3g}")
            if symbol.is_integer:
                value = sp.Integer(int(min(size, 300) * rng.uniform(1, 8)))
            value *= rng.choice([1, 1, -1]) * (sp.sqrt(2) if symbol.is_irrational else 1)
            if symbol.is_real is False or (plane and symbol.is_real is None):
                value = value * sp.I + rng.choice([0, 1, -2]) * value
            if _allowed(symbol, value):
                return value
        raise precise.Unsupported(symbol.name)

    def point(decades: float, plane: bool = False) -> dict[sp.Symbol, sp.Expr]:
        return {symbol: draw(symbol, decades, plane) for symbol in symbols}

    if not symbols:
        yield from [{}] * (3 if expr.atoms(AppliedUndef, F, f) else 1)
        return
    yield from (point(0.5) for _ in range(4))
    extremes = sp.S([100, "1/1000", 10**4, 0, 1, -1, -100, 10**9, "1/10**9"])
    for value, symbol in itertools.product([*_landmarks(expr), *extremes], symbols):
        if _allowed(symbol, value) and not (symbol.is_integer and abs(value) > 10**6):
            yield point(0.5) | {symbol: value}
    yield from (point(1 + i % 4, plane=i % 6 == 5) for i in range(_POINTS))
