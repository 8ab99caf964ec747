"""Enclose integrals and infinite series: Arb's quadrature on the body, and a bound on each tail.

Arb's error bound needs the integrand over complex boxes on which it is analytic. So no peak can hide
between the samples, and a jump is closed in on by bisection.
"""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp
from flint import acb, arb, fmpq

from derive.symbolic import balls
from derive.symbolic.balls import UNKNOWN, Ball
from derive.symbolic.enclosure import Evaluator, Number, as_ball, signs
from derive.symbolic.facts import Unproved
from derive.symbolic.tails import Tail

_EVALUATIONS = 6000
"""For one piece of a range, after which its enclosure is left as wide as it is."""
_STARTS = 4, 8, 16, 64, 256, 1024, 8192
"""Logarithms of the places from which a tail is bounded, in one try after another."""
_PARTIAL_SUMS = 60, 400, 3000
_Y = sp.Dummy("y", positive=True)

_MEROMORPHIC = {
    "exp", "sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "coth", "sech", "erf", "erfc", "erfi", "Si",
    "gamma", "factorial", "digamma", "beta", "Convolution", "InverseLaplace", "Share", "Passage",
}  # fmt: skip
_RIGHT_HALF = {
    "log", "loggamma", "polygamma", "uppergamma", "lowergamma", "expint", "Ei", "asinh", "LambertW",
    "besselj", "bessely", "besseli", "besselk",
}  # fmt: skip
"""Analytic where the last argument has a positive real part."""


class Calculus(Evaluator):
    """An evaluator that takes integrals and infinite sums too. One that diverges is infinite."""

    tolerance = 2.0**-52

    def accumulate(
        self, kind: type, body: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr
    ) -> Number:
        if kind is sp.Integral:
            return self._integral(body, variable, low, high)
        if kind is sp.Sum and high == sp.oo and low.is_finite:
            return self._series(body, variable, low)
        return super().accumulate(kind, body, variable, low, high)

    def _series(self, body: sp.Expr, index: sp.Symbol, first: sp.Expr) -> Ball:
        total = UNKNOWN
        for count in _PARTIAL_SUMS:
            try:
                term = _put(body, index, first + _Y)
                tail = Tail(self, _Y, arb(count).log()).integral(term, series=True)
            except Unproved:
                continue
            total = as_ball(super().accumulate(sp.Sum, body, index, first, first + count)) + tail
            if not total.is_finite() or tail.rad() <= self.tolerance * abs(total):
                break
        return total

    def _integral(self, body: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Number:
        for inner in body.atoms(sp.Integral, sp.Sum):
            if inner.free_symbols <= self.known.keys() - {x}:
                self(inner)
            elif isinstance(inner, sp.Integral) or inner.has(sp.oo):
                return UNKNOWN
        complex_valued = body.has(sp.I) or any(
            isinstance(self(each), acb) for each in body.free_symbols - {x}
        )
        if body.has(sp.DiracDelta) or (complex_valued and body.has(sp.Abs, sp.sign)):
            return UNKNOWN
        if (way := {0} if low == high else self.sign(high, low)) != {1}:
            return fmpq(0) if way == {0} else -self._integral(body, x, high, low) if way == {-1} else UNKNOWN
        if low.is_infinite or high.is_infinite:
            middle = (
                sp.S.Zero
                if low.is_infinite and high.is_infinite
                else high - 1
                if low.is_infinite
                else low + 1
            )
        else:
            middle = (low + high) / 2
        return self._half(body, x, middle, high) - self._half(body, x, middle, low)

    def _half(self, body: sp.Expr, x: sp.Symbol, middle: sp.Expr, end: sp.Expr) -> Ball:
        """From the middle to an end, which goes to infinity in a new variable if it is singular."""
        if end.is_infinite:
            way = 1 if end == sp.oo else -1
            return way * self._to_infinity(_put(body, x, middle + way * (_Y - 1)))
        integrand, first, last = self._integrand(body, x), self.ball(middle), self.ball(end)
        near = arb(0, (abs(last - first) * 2.0**-30).upper())
        if not integrand(acb(last + near, near), True).is_finite():
            found = self._to_infinity(_put(body, x, end + (middle - end) / _Y) * (end - middle) / _Y**2)
            if found.is_finite() or balls.is_infinite(found):
                return found
        size = _size(integrand, [first + (last - first) * fmpq(i, 8) for i in range(8)]) * abs(last - first)
        return _quadrature(integrand, first, last, size, self.tolerance)

    def _to_infinity(self, body: sp.Expr) -> Ball:
        """The integral over y > 1, in the variable log y."""
        direct = self._integrand(body, _Y)

        def integrand(u: acb, analytic: bool) -> acb:
            return direct(y := u.exp(), analytic) * y

        size = _size(integrand, [arb(u) for u in (*range(16), *_STARTS)])
        total, best, reached = arb(0), UNKNOWN, 0
        for start in _STARTS:
            try:
                tail = Tail(self, _Y, arb(start)).integral(body)
            except Unproved:
                continue
            total, reached = (
                total + _quadrature(integrand, arb(reached), arb(start), size, self.tolerance),
                start,
            )
            if not total.is_finite():
                break
            best = total + tail
            if not tail.is_finite() or tail.rad() <= self.tolerance * abs(total):
                break
        return best

    def _integrand(self, body: sp.Expr, x: sp.Symbol) -> Callable[[acb, bool], acb]:
        on_line, on_box = self.bound(body, x, Evaluator), self.bound(body, x, _Analytic)
        return lambda z, analytic: acb(on_box(z) if analytic else on_line(balls.narrowed(z)))


@lru_cache(maxsize=256)
def _put(body: sp.Expr, x: sp.Symbol, value: sp.Expr) -> sp.Expr:
    return body.xreplace({x: value})


def _size(integrand: Callable[[acb, bool], acb], places: list[Ball]) -> arb:
    values = [integrand(acb(place), False) for place in places]
    return max((value.abs_lower() for value in values if value.is_finite()), default=arb(0))


def _quadrature(
    integrand: Callable[[acb, bool], acb], low: Ball, high: Ball, size: arb, tolerance: float
) -> Ball:
    stopped: list[BaseException] = []

    def guarded(z: acb, analytic: bool) -> acb:
        """Arb's loop goes on after an exception, such as a deadline's, so it is let run out."""
        try:
            return acb(0) if stopped else integrand(z, analytic)
        except BaseException as error:
            stopped.append(error)
            return acb(0)

    tolerances = {"rel_tol": tolerance, "abs_tol": (size * tolerance / 16).mid()}
    value = acb.integral(guarded, low, high, eval_limit=_EVALUATIONS, use_heap=True, **tolerances)
    if stopped:
        raise stopped[0]
    return balls.narrowed(value)


class _Analytic(Evaluator):
    """Over a complex box. The ball is not finite unless the formula is analytic on all of it."""

    def sign(self, expr: sp.Expr, other: sp.Expr = sp.S.Zero) -> set[int]:
        gap = self(expr) - self(other)
        return signs(gap.real if isinstance(gap, acb) else gap)

    def undecided(self, branches: list[Number]) -> Number:
        return UNKNOWN

    def hypergeometric(self, top: list[acb], bottom: list[acb], z: Ball) -> Ball:
        return super().hypergeometric(top, bottom, z) if z.real < 1 or len(top) <= len(bottom) else UNKNOWN

    def function(self, name: str, arguments: list[Number]) -> Number:
        values = [as_ball(each) for each in arguments]
        first, last = values[0], values[-1]
        if name in _MEROMORPHIC or not any(isinstance(each, acb) for each in values):
            return super().function(name, arguments)
        if name in ("Max", "Min"):
            way = 1 if name == "Max" else -1
            best = max(values, key=lambda each: (way * each.real).mid())
            return best if all(each is best or way * (best - each).real > 0 for each in values) else UNKNOWN
        if name in ("Abs", "sign", "Heaviside", "floor", "ceiling"):
            step = balls.apply("sign" if name == "Abs" else name, first.real, *values[1:])
            steady = step.is_exact() and not (
                first.real.contains_integer() if name in ("floor", "ceiling") else first.real.contains(0)
            )
            return (step * first if name == "Abs" else step) if steady else UNKNOWN
        if name == "Ei" and last.real < 0:
            return -(-last).expint(1)
        analytic = {"Pow": first.real > 0, "li": last.real > 1, "atan": abs(last.imag) < 1 or last.real != 0}
        return (
            super().function(name, arguments)
            if analytic.get(name, name in _RIGHT_HALF and last.real > 0)
            else UNKNOWN
        )
