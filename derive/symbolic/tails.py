"""Enclose a function over a whole half-line, y >= exp(start), at given values of its parameters.

The enclosure is a sum of terms c y^p log(y)^q, in which each c is a ball. So the tail of an integral or
of a series is bounded, and never extrapolated.
"""

import itertools
import math
from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import TypeAlias

import sympy as sp
from flint import acb, arb, fmpq

from derive.symbolic.branches import BRANCHING, branch
from derive.symbolic.enclosure import Evaluator, Number, Unsupported, as_ball, signs
from derive.symbolic.facts import Unproved
from derive.symbolic.transforms import Inverse

Growth: TypeAlias = tuple[fmpq, fmpq]
Terms: TypeAlias = dict[Growth, fmpq | arb]

_FLAT, _LOGARITHMIC = (fmpq(0), fmpq(0)), (fmpq(0), fmpq(1))
_KEPT = 6
"""Terms of a sum, and of a Taylor series. The last takes in all the rest."""
_STEEPEST = 10**6
"""The power of 1/y that stands for any faster decay."""
_ONE, _UNIT, _EITHER = fmpq(1), arb(0.5, 0.5), arb(0, 1)
_Z = sp.Dummy("z")


class Tail:
    """Raises `Unproved` where it has no enclosure, which a later start may mend."""

    def __init__(self, at: Evaluator, y: sp.Symbol, start: arb) -> None:
        self.at, self.y, self.start = at, y, start
        self.done: dict[sp.Expr, Terms] = {y: {(fmpq(1), fmpq(0)): _ONE}}

    def __call__(self, expr: sp.Expr) -> Terms:
        if expr not in self.done:
            found = self._node(expr)
            if not all(as_ball(c).is_finite() for c in found.values()):
                raise Unproved("no real enclosure")
            self.done[expr] = found
        return self.done[expr]

    def sign(self, expr: sp.Expr) -> int:
        """The one sign that it has throughout."""
        if len(found := signs(self._collapsed(self(expr))[1])) > 1:
            raise Unproved("no one sign")
        return found.pop()

    def integral(self, expr: sp.Expr, series: bool = False) -> arb:
        """Of the tail, or with `series` its sum over the whole numbers beyond the start, which is one."""
        total = arb(0)
        for (p, q), c in self(expr).items():
            if (p, q) >= (-1, -1):
                return self.sign(expr) * arb.pos_inf()
            rate, order = arb(-p - 1), arb(q + 1)
            area = (
                (rate * self.start).gamma_upper(order) / rate**order
                if p < -1
                else -(self.start**order) / order
            )
            total += c * (area - self._size((p, q)) if series else area)
        return total

    def _size(self, growth: Growth) -> arb:
        """All the values of a monomial that falls."""
        p, q = growth
        if growth == _FLAT:
            return arb(1)
        if growth > _FLAT or (q > 0 and not p + q / self.start < 0):
            raise Unproved("not yet falling")
        return _UNIT * (p * self.start).exp() * self.start ** arb(q)

    def _collapsed(self, terms: Terms, onto: Growth | None = None) -> tuple[Growth, arb]:
        p, q = top = onto or max(terms, default=_FLAT)
        return top, sum((c * self._size((a - p, b - q)) for (a, b), c in terms.items()), arb(0))

    def _sum(self, pairs: Iterable[tuple[Growth, fmpq | arb]]) -> Terms:
        total: Terms = {}
        for growth, c in pairs:
            total[growth] = total.get(growth, 0) + c
        ordered = sorted(
            ((growth, c) for growth, c in total.items() if not as_ball(c).is_zero()),
            key=lambda pair: pair[0],
            reverse=True,
        )
        return dict(
            ordered
            if len(ordered) <= _KEPT
            else [*ordered[: _KEPT - 1], self._collapsed(dict(ordered[_KEPT - 1 :]))]
        )

    def _add(self, *parts: Terms) -> Terms:
        return self._sum(pair for part in parts for pair in part.items())

    def _times(self, *parts: Terms) -> Terms:
        def two(one: Terms, other: Terms) -> Terms:
            pairs = itertools.product(one.items(), other.items())
            return self._sum(((p + a, q + b), c * d) for ((p, q), c), ((a, b), d) in pairs)

        return reduce(two, parts)

    def _node(self, expr: sp.Expr) -> Terms:
        if not expr.has(self.y):
            return self._sum([(_FLAT, _real(self.at(expr)))])
        if isinstance(expr, BRANCHING):
            return self(branch(expr, self.sign))
        if expr.is_Add:
            return self._add(*map(self, expr.args))
        if isinstance(expr, Inverse) and not expr.doit().has(Inverse):
            return self(expr.doit())
        if isinstance(expr, sp.factorial | sp.binomial | sp.beta):
            return self(expr.rewrite(sp.gamma, deep=False))
        if expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp | sp.gamma):
            return self._product(expr)
        if isinstance(expr, sp.log):
            return self._log(self(expr.args[0]))
        if not isinstance(expr, sp.Function) or sp.Tuple(*expr.args[:-1]).has(self.y):
            raise Unproved(f"no enclosure for {expr.func}")
        return self._function(expr)

    def _product(self, expr: sp.Expr) -> Terms:
        """What grows or decays faster than a power goes into one exponent, where it may cancel."""
        exponents, parts = [], []
        for factor in sp.Mul.make_args(expr.rewrite([sp.factorial, sp.binomial], sp.gamma)):
            base, n = factor.as_base_exp()
            if not factor.has(self.y):
                parts.append(self(factor))
            elif n.has(self.y):
                side = self.sign(base)
                parts.append({_FLAT: _ONE if side > 0 else _EITHER})
                exponents.append(
                    self(n) if base is sp.E else self._times(self(n), self._log(self(side * base)))
                )
            elif isinstance(base, sp.gamma):
                if max(z := self(base.args[0]), default=_FLAT) > _FLAT:
                    exponents.append(self._times(self(n), self._stirling(base.args[0])))
                else:
                    parts.append(self._power(self._taylor(sp.gamma(_Z), z), n))
            else:
                parts.append(self._power(self(base), n))
        return self._times(*parts, self._exp(self._add(*exponents)))

    def _stirling(self, z: sp.Expr) -> Terms:
        main = self((z - sp.S.Half) * sp.log(z) - z + sp.log(2 * sp.pi) / 2)
        return self._add(main, self._times({_FLAT: _UNIT / 12}, self(1 / z)))

    def _relative(self, terms: Terms) -> tuple[Growth, Terms]:
        """The leading monomial, and the sum divided by it."""
        p, q = top = max(terms, default=_FLAT)
        return top, {(a - p, b - q): c for (a, b), c in terms.items()}

    def _power(self, terms: Terms, exponent: sp.Expr) -> Terms:
        n = self.at(exponent)
        if isinstance(n, fmpq) and n.q == 1 and 0 < n <= 8:
            return self._times(*[terms] * int(n.p))
        (p, q), rest = self._relative(terms)
        if not isinstance(n, fmpq):
            return self._exp(self._times(self(exponent), self._log(terms)))
        if n > 0 and (size := self._collapsed(rest)[1]).contains(0):
            return self._sum([((p * n, q * n), _EITHER * size.abs_upper() ** arb(n))])
        return self._times({(p * n, q * n): _ONE}, self._taylor(_Z ** sp.Rational(int(n.p), int(n.q)), rest))

    def _log(self, terms: Terms) -> Terms:
        (p, q), rest = self._relative(terms)
        # log(log y) lies between 0 and sqrt(log y)
        slow = [(_LOGARITHMIC, p), ((fmpq(0), fmpq(1, 2)), q * _UNIT)]
        return self._add(self._sum(slow), self._taylor(sp.log(_Z), rest))

    def _exp(self, terms: Terms) -> Terms:
        if not terms or max(terms) <= _FLAT:
            return self._taylor(sp.exp(_Z), terms) if terms else {_FLAT: _ONE}
        (p, q), c = self._collapsed(terms, max(*terms, _LOGARITHMIC))
        if (p, q) > _LOGARITHMIC:
            if not c < 0:
                raise Unproved("faster than any power")
            c = c.upper() / self._size((-p, 1 - q)).upper()
        power = -_STEEPEST if c < -_STEEPEST else fmpq((16 * c.upper()).upper().ceil().unique_fmpz() or 0, 16)
        if not c <= power:
            raise Unproved("too steep")
        return {(fmpq(power), fmpq(0)): _UNIT}

    def _taylor(self, function: sp.Expr, terms: Terms) -> Terms:
        """Of a bounded argument, with Lagrange's remainder."""
        level, small = (
            terms.get(_FLAT, fmpq(0)),
            {growth: c for growth, c in terms.items() if growth != _FLAT},
        )
        span = as_ball(level).union(self._collapsed(terms, _FLAT)[1])
        total: Terms = {}
        power: Terms = {_FLAT: _ONE}
        for i, derivative in enumerate(_derivatives(function) if small else [function]):
            at = Evaluator({})
            at.known = self.at.known | {_Z: span if i == _KEPT - 1 else level}
            value = _real(at(derivative))
            total = self._add(total, self._times(power, {_FLAT: value / math.factorial(i)}))
            power = self._times(power, small)
        return total

    def _function(self, call: sp.Function) -> Terms:
        a, z = call.args[0], call.args[-1]
        top = max(self(z), default=_FLAT)
        if top > _FLAT:
            return self._of_large(call, a, z, self.sign(z))
        if (
            top < _FLAT
            and isinstance(call, sp.lowergamma | sp.uppergamma)
            and _real(self.at(a)) > 0 < self.sign(z)
        ):
            lower = self._add(self(z**a / a), self._times({_FLAT: -_UNIT}, self(z ** (a + 1))))
            return lower if isinstance(call, sp.lowergamma) else self._complement(sp.gamma(a), lower)
        if isinstance(call, sp.floor | sp.ceiling | sp.frac | sp.Mod | sp.DiracDelta):
            raise Unproved("a jump")
        try:
            return self._taylor(call.func(*call.args[:-1], _Z), self(z))
        except Unsupported:
            raise Unproved(f"no series for {call.func}") from None

    def _complement(self, whole: sp.Expr, part: Terms) -> Terms:
        return self._add(self(whole), self._times({_FLAT: -_ONE}, part))

    def _of_large(self, call: sp.Function, a: sp.Expr, z: sp.Expr, side: int) -> Terms:
        if isinstance(call, sp.sin | sp.cos):
            return {_FLAT: _EITHER}
        if isinstance(call, sp.floor | sp.ceiling):
            return self._add(self(z), {_FLAT: _EITHER})
        if isinstance(call, sp.atan):
            return self(side * sp.pi / 2 - sp.atan(1 / z))
        if isinstance(call, sp.erf | sp.erfc):
            tail = self._times({_FLAT: side * _UNIT}, self(sp.exp(-(z**2))))
            return (
                self._complement(sp.S(side), tail)
                if isinstance(call, sp.erf)
                else self._add(self(sp.S(1 - side)), tail)
            )
        if isinstance(call, sp.uppergamma | sp.lowergamma | sp.expint) and self.sign(z - 2 * abs(a) - 2) > 0:
            lead = 1 / z if isinstance(call, sp.expint) else z ** (a - 1)
            tail = self._times({_FLAT: 2 * _UNIT}, self(lead * sp.exp(-z)))
            return self._complement(sp.gamma(a), tail) if isinstance(call, sp.lowergamma) else tail
        raise Unproved(f"no enclosure for {call.func} at infinity")


def _real(value: Number) -> fmpq | arb:
    """As a fraction if it is one, so that leading terms cancel exactly."""
    if isinstance(value, acb):
        raise Unproved("not real")
    return (
        fmpq(value.unique_fmpz())
        if isinstance(value, arb) and value.is_integer() and abs(value) < _STEEPEST
        else value
    )


@lru_cache(maxsize=256)
def _derivatives(function: sp.Expr) -> list[sp.Expr]:
    return list(itertools.accumulate(range(_KEPT - 1), lambda last, _: last.diff(_Z), initial=function))
