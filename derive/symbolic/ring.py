"""Exact arithmetic on fractions of polynomials, in FLINT. What grows too large is an `OverflowError`."""

from collections import Counter

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

Fraction = tuple[fmpq_mpoly, fmpq_mpoly]

_MOST_PRODUCTS = 3_000_000
"""Of terms in one multiplication, which no deadline can interrupt."""
HIGHEST_POWER = 2000
_MOST_FACTORED, _HIGHEST_FACTORED = 1500, 150
"""The terms and the degree of a polynomial that is sure to be factored quickly."""


class Ring:
    """Polynomials in a root of each generator."""

    def __init__(self, orders: dict[sp.Dummy, int]) -> None:
        self.orders, self.index = orders, {name: i for i, name in enumerate(orders)}
        self.context = fmpq_mpoly_ctx.get(("g", len(orders)), "lex")
        self.one = self.context.constant(1)
        self.done: dict[sp.Expr, Fraction] = {}

    def __call__(self, expr: sp.Expr) -> Fraction:
        if expr not in self.done:
            self.done[expr] = self._node(expr)
        return self.done[expr]

    def _node(self, expr: sp.Expr) -> Fraction:
        if expr.is_Rational:
            return self.one * fmpq(expr.p, expr.q), self.one
        base, power = expr.as_base_exp()
        if base in self.orders:
            monomial = self.context.gen(self.index[base]) ** int(abs(power) * self.orders[base])
            return (monomial, self.one) if power > 0 else (self.one, monomial)
        if expr.is_Pow and power.is_Integer:
            top, bottom = self(base)[:: 1 if power > 0 else -1]
            if bottom.is_zero():
                raise ZeroDivisionError
            return _power(top, int(abs(power))), _power(bottom, int(abs(power)))
        if not (expr.is_Add or expr.is_Mul):
            raise OverflowError
        top, bottom = self(expr.args[0])
        for upper, lower in map(self, expr.args[1:]):
            if expr.is_Mul:
                top, bottom = _times(top, upper), _times(bottom, lower)
            else:
                common = _common(bottom, lower)
                top = _times(top, lower / common) + _times(upper, bottom / common)
                bottom = _times(bottom, lower / common)
        return top, bottom

    def reduced(self, poly: fmpq_mpoly, root: sp.Dummy, radicand: Fraction) -> fmpq_mpoly:
        """A multiple of `poly`, with the radicand for each whole power of its root."""
        i, order = self.index[root], self.orders[root]
        groups: dict[int, dict[tuple[int, ...], fmpq]] = {}
        for powers, coefficient in poly.terms():
            whole, rest = divmod(int(powers[i]), order)
            groups.setdefault(whole, {})[(*powers[:i], rest, *powers[i + 1 :])] = coefficient
        total, most = self.one * 0, max(groups, default=0)
        for whole, terms in groups.items():
            scale = _times(_power(radicand[0], whole), _power(radicand[1], most - whole))
            total += _times(self.context.from_dict(terms), scale)
        return total


def factored(expr: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """A rational function of symbols, as powers of a number and of irreducible polynomials."""
    symbols = sorted(expr.free_symbols, key=sp.default_sort_key)
    ring = Ring(dict.fromkeys(symbols or [sp.Dummy()], 1))
    number, powers = sp.S.One, Counter[sp.Expr]()
    for base, n in (each.args if each.is_Pow else (each, 1) for each in sp.Mul.make_args(expr)):
        for poly, way in zip(ring(base), (int(n), -int(n)), strict=True):
            if len(poly) > _MOST_FACTORED or poly.total_degree() > _HIGHEST_FACTORED:
                raise OverflowError
            content, parts = poly.factor()
            number *= _as_expr(poly * 0 + content, symbols) ** way
            for part, times in parts:
                powers[_as_expr(part, symbols)] += way * times
    return [(base, n) for base, n in [(number, 1), *powers.items()] if n and base != 1]


def _as_expr(poly: fmpq_mpoly, symbols: list[sp.Symbol]) -> sp.Expr:
    return sp.Add(
        *(
            sp.Mul(
                sp.Rational(int(c.p), int(c.q)),
                *(x ** int(n) for x, n in zip(symbols, powers, strict=False) if n),
            )
            for powers, c in poly.terms()
        )
    )


def _common(one: fmpq_mpoly, other: fmpq_mpoly) -> fmpq_mpoly:
    """A common factor: the greatest, unless the degrees are so high that finding it could take long."""
    if one == other:
        return one
    if min(len(one), len(other)) > 1 and max(one.total_degree(), other.total_degree()) > HIGHEST_POWER:
        return one**0
    return one.gcd(other)


def _times(one: fmpq_mpoly, other: fmpq_mpoly) -> fmpq_mpoly:
    if len(one) * len(other) > _MOST_PRODUCTS:
        raise OverflowError
    return one * other


def _power(poly: fmpq_mpoly, n: int) -> fmpq_mpoly:
    if n > HIGHEST_POWER:
        raise OverflowError
    if n < 2:
        return poly**n
    half = _power(poly, n // 2)
    return _times(_times(half, half), poly ** (n % 2))
