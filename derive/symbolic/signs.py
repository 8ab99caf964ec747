"""The sign of a sum of powers, c1 x^p1 + c2 x^p2 + ..., for x > 0."""

import itertools
import math

import sympy as sp
from flint import arb

from derive.model import exact
from derive.symbolic.balls import at_precision
from derive.symbolic.enclosure import enclose

_BITS = 230
"""Enough for 60 digits of a root, after halving a range of a million."""


def expanded_terms(expr: sp.Basic) -> int:
    """At most how many terms multiplying out would give, in `expr` or in any part of it, up to 10^9."""
    counts = [expanded_terms(each) for each in expr.args]
    if expr.is_Pow and expr.exp.is_Rational and abs(expr.exp) < 10**9:
        counts.append(math.comb(min(int(abs(expr.exp)), 10**4) + counts[0] - 1, counts[0] - 1))
    return min(
        sum(counts) if expr.is_Add else math.prod(counts) if expr.is_Mul else max(counts, default=1), 10**9
    )


def powers(expr: sp.Expr, x: sp.Symbol) -> dict[sp.Expr, sp.Expr] | None:
    """The coefficient of each power of x, or None if `expr` is no sum of powers."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(exact(expr), power_exp=False)):
        factor, rest = sp.powsimp(term, combine="exp").as_independent(x, as_Add=False)
        base, power = (x, sp.S.Zero) if rest in (0, 1) else rest.as_base_exp()
        if base != x or power.has(x):
            return None
        found[power] = found.get(power, 0) + factor * rest.subs(x, 1)
    return {power: factor for power, factor in found.items() if factor != 0}


def pattern(terms: dict[sp.Expr, sp.Expr]) -> list[tuple[sp.Rational, int]]:
    """A point and the sign there, for each stretch of x > 0 over which a sum of numbers keeps one sign.

    Exact for a polynomial. Other powers have their roots located to 60 digits.
    """
    if all(p.is_Integer and 0 <= p <= 100 and c.is_Rational for p, c in terms.items()):
        poly = sp.Poly.from_dict(
            {(int(p - min(terms)),): c for p, c in terms.items()}, sp.Dummy(), domain=sp.QQ
        )
        roots = [sp.Rational(str(root.evalf(60))) for root in poly.real_roots() if root > 0] if terms else []
    else:
        roots = at_precision(_BITS, lambda: _roots(terms))
    ends, x = sorted(set(roots)), sp.Dummy()
    total = sp.Add(*(c * x**p for p, c in terms.items()))
    found: list[tuple[sp.Rational, int]] = []
    for low, high in itertools.pairwise([ends[0] / 2, *ends, 2 * ends[-1]] if ends else sp.S([0, 2])):
        short = (sp.Rational(str(((low + high) / 2).evalf(digits))) for digits in range(1, 70))
        point = next(each for each in short if low < each < high)
        value = enclose(total, {x: point}, 3 * _BITS).real
        if (sign := (value > 0) - (value < 0)) and (not found or sign != found[-1][1]):
            found.append((point, sign))
    return found


def _roots(terms: dict[sp.Expr, sp.Expr]) -> list[sp.Rational]:
    pairs = sorted(
        (enclose(p, {}, _BITS).real.mid(), enclose(c, {}, _BITS).real.mid()) for p, c in terms.items()
    )
    return [sp.Rational(u.exp().str(60, radius=False, more=True)) for u in _crossings(pairs) if abs(u) < 2e3]


def _crossings(pairs: list[tuple[arb, arb]]) -> list[arb]:
    """Where the sum of c exp(p u) changes sign. By Rolle's theorem, a shorter sum separates those points."""
    if len({c > 0 for _, c in pairs}) < 2:
        return []

    def positive(u: arb) -> bool:
        return bool(sum((c * (p * u).exp() for p, c in pairs), arb(0)).mid() > 0)

    first, found = pairs[0][0], []
    turns = _crossings([(p, c * (p - first)) for p, c in pairs[1:]])
    for low, high in itertools.pairwise([arb(-1e6), *turns, arb(1e6)]):
        if (rising := positive(high)) != positive(low):
            for _ in range(_BITS):
                middle = ((low + high) / 2).mid()
                low, high = (low, middle) if positive(middle) == rising else (middle, high)
            found.append(low)
    return found
