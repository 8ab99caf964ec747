"""Evaluate an expression in arbitrary precision, with a bound on the error.

Each node yields a value and a radius. The radius of a function is found by moving each argument by
its own radius, so cancellation anywhere in the tree shows at the root. SymPy's `evalf` offers no such
bound, and shares one global precision among threads.
"""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mpmath
import sympy as sp

Ball = tuple[Any, Any]
"""An mpmath value and a bound on its error."""


class Undefined(ArithmeticError):
    """The expression has no value at this point, or none within reach."""


class Unsupported(Exception):
    """The expression holds something that has no numerical value anywhere."""


_REACH = 5000
"""Functions of numbers beyond 2^5000 could take mpmath without end."""
_local = threading.local()


def context() -> mpmath.MPContext:
    """This thread's own mpmath context."""
    if not hasattr(_local, "context"):
        _local.context = mpmath.MPContext()
        _local.context._mp, _local.context._fp = _local.context, mpmath.fp
    return _local.context


def _exp(ctx: Any, x: Any) -> Any:
    if ctx.isinf(x) or ctx.mag(x) < _REACH:
        return ctx.exp(x)
    if ctx.re(x) < 0:
        return ctx.zero
    raise Undefined("overflow")


def _power(ctx: Any, base: Any, exponent: Any) -> Any:
    return _exp(ctx, exponent * ctx.log(base)) if ctx.mag(exponent) > 200 else ctx.power(base, exponent)


def _erfc(ctx: Any, x: Any) -> Any:
    return ctx.gammainc(0.5, x * x) / ctx.sqrt(ctx.pi) if ctx.im(x) == 0 and x > 1e6 else ctx.erfc(x)


_FUNCTIONS: dict[str, Any] = {
    "exp": _exp,
    "erfc": _erfc,
    "Abs": lambda ctx, x: abs(x),
    "Max": lambda ctx, *x: max(x),
    "Min": lambda ctx, *x: min(x),
    "Mod": lambda ctx, x, y: x % y,
    "Heaviside": lambda ctx, x, middle: middle if x == 0 else ctx.mpf(x > 0),
    "DiracDelta": lambda ctx, x, *order: ctx.zero if x else ctx.nan,
    "ceiling": lambda ctx, x: ctx.ceil(x),
    "conjugate": lambda ctx, x: ctx.conj(x),
    "lowergamma": lambda ctx, a, x: ctx.gammainc(a, 0, x),
    "uppergamma": lambda ctx, a, x: ctx.gammainc(a, x),
    "LambertW": lambda ctx, x, branch=0: ctx.lambertw(x, int(branch)),
    "RisingFactorial": lambda ctx, x, n: ctx.rf(x, n),
    "FallingFactorial": lambda ctx, x, n: ctx.ff(x, n),
    "erfcinv": lambda ctx, x: ctx.erfinv(1 - x),
    "betainc": lambda ctx, *x: ctx.betainc(*x),
    "betainc_regularized": lambda ctx, *x: ctx.betainc(*x, regularized=True),
}


def evaluate(expr: sp.Expr, point: Mapping[sp.Symbol, Any], bits: int, float_error: float = 0) -> Ball:
    """The value of `expr` and its radius, in arithmetic of `bits` bits.

    `point` holds exact values: floats, mpmath numbers or SymPy numbers. `float_error` is the relative
    error to assume in the expression's own floats.
    """
    ctx = context()
    with ctx.workprec(bits):
        walk = _Walk(ctx, float_error, {})
        for symbol, value in point.items():
            walk.known[symbol] = walk(value) if isinstance(value, sp.Basic) else (ctx.convert(value), 0)
        try:
            return walk(expr)
        except (ZeroDivisionError, OverflowError, ValueError, TypeError, ctx.NoConvergence) as error:
            raise Undefined(str(error)) from error


class _Walk:
    def __init__(self, ctx: Any, float_error: float, known: dict[sp.Basic, Ball]) -> None:
        self.ctx, self.float_error, self.known = ctx, float_error, known
        self.unit = ctx.ldexp(1, 3 - ctx.prec)

    def __call__(self, expr: sp.Expr) -> Ball:
        if expr not in self.known:
            value, radius = self.node(expr)
            if self.ctx.isnan(value):
                raise Undefined("not a number")
            if self.ctx.isinf(value):
                radius = 0
            self.known[expr] = value, self.ctx.inf if self.ctx.isnan(radius) else radius
        return self.known[expr]

    def rounded(self, value: Any, radius: Any = 0) -> Ball:
        return value, radius if self.ctx.isinf(value) else radius + self.unit * abs(value)

    def node(self, expr: sp.Expr) -> Ball:
        ctx = self.ctx
        if expr.is_Atom:
            return self.atom(expr)
        if (expr.is_Add or expr.is_Mul) and any(self(each)[1] == math.inf for each in expr.args):
            return ctx.one, ctx.inf
        if expr.is_Add:
            terms = [self(term) for term in expr.args]
            total = ctx.fsum(value for value, _ in terms)
            return self.rounded(total, sum(radius for _, radius in terms))
        if expr.is_Mul:
            value, radius = ctx.one, ctx.zero
            for factor, error in map(self, expr.args):
                spread = (radius and radius * (abs(factor) + error)) + (error and error * abs(value))
                value, radius = self.rounded(value * factor, spread)
            return value, radius
        if expr.is_Pow or isinstance(expr, sp.log):
            balls = [self(each) for each in expr.args]
            (base, error), natural = balls[0], expr.is_Pow and expr.exp.is_Integer and expr.exp > 0
            if error > abs(base) / 16 and not natural:
                return ctx.one, ctx.inf  # too near the singularity for a first-order bound
            return self.call(_power if expr.is_Pow else lambda ctx, *x: ctx.log(*x), balls)
        if isinstance(expr, sp.Piecewise):
            for branch, condition in expr.args:
                if self.holds(condition):
                    return self(branch)
            raise Undefined("no branch applies")
        for kind, method in (sp.Integral, self.integral), (sp.Sum, self.series), (sp.RootSum, self.roots):
            if isinstance(expr, kind):
                return method(expr)
        if isinstance(expr, sp.hyper):
            n = len(expr.ap)
            balls = [self(each) for each in (*expr.ap, *expr.bq, expr.argument)]
            return self.call(lambda ctx, *x: ctx.hyper(x[:n], x[n:-1], x[-1]), balls)
        return self.function(expr)

    def atom(self, expr: sp.Expr) -> Ball:
        ctx = self.ctx
        if expr.is_Rational:
            if expr.q & (expr.q - 1) == 0:
                return ctx.ldexp(ctx.convert(expr.p), 1 - expr.q.bit_length()), 0
            return self.rounded(ctx.mpf(expr.p) / expr.q)
        if expr.is_Float:
            value = ctx.make_mpf(expr._mpf_)
            return value, abs(value) * self.float_error
        if expr.is_NumberSymbol:
            return self.rounded(ctx.make_mpf(expr._as_mpf_val(ctx.prec)))
        named = {sp.I: ctx.j, sp.oo: ctx.inf, -sp.oo: ctx.ninf, sp.zoo: ctx.nan, sp.nan: ctx.nan}
        if expr not in named:
            raise Unsupported(str(expr))
        return named[expr], 0

    def function(self, expr: sp.Expr) -> Ball:
        name = type(expr).__name__
        apply = getattr(expr, "_precise", None) or _FUNCTIONS.get(name)
        if apply is None:
            own = (type(expr).__module__ or "").startswith("sympy.functions")
            routine = getattr(self.ctx, name.lower(), None) if own else None
            if routine is None:
                raise Unsupported(name)

            def apply(ctx: Any, *x: Any) -> Any:
                return routine(*x)

        balls = [self(each) for each in expr.args]
        huge = any(self.ctx.isfinite(value) and self.ctx.mag(value) > _REACH for value, _ in balls)
        if huge and not isinstance(expr, sp.exp | sp.Abs | sp.Max | sp.Min):
            raise Undefined("argument out of reach")
        return self.call(apply, balls)

    def call(self, apply: Callable[..., Any], balls: Sequence[Ball]) -> Ball:
        values = [value for value, _ in balls]
        if any(error == math.inf for _, error in balls):
            return self.ctx.one, self.ctx.inf
        result, radius = apply(self.ctx, *values), 0
        for i, (value, error) in enumerate(balls):
            for moved in (value - 2 * error, value + 2 * error) if error else ():
                try:
                    radius += abs(apply(self.ctx, *values[:i], moved, *values[i + 1 :]) - result)
                except (ArithmeticError, ValueError):
                    return self.ctx.one, self.ctx.inf
        return self.rounded(result, radius)

    def holds(self, condition: sp.Basic) -> bool:
        if isinstance(condition, sp.Rel):
            (left, one), (right, other) = self(condition.lhs), self(condition.rhs)
            tie = abs(left - right) <= one + other < math.inf
            if isinstance(condition, sp.Eq | sp.Ne):
                return (tie or left == right) == isinstance(condition, sp.Eq)
            return bool(condition.func(0 if tie else (left > right) - (left < right), 0))
        if not isinstance(condition, sp.logic.boolalg.BooleanFunction | sp.logic.boolalg.BooleanAtom):
            raise Unsupported(str(condition))
        return bool(condition.func(*map(self.holds, condition.args)) if condition.args else condition)

    def bound(self, body: sp.Expr, variable: sp.Symbol) -> Callable[..., Ball]:
        """`body` as a function of one of its variables."""
        outer = {key: ball for key, ball in self.known.items() if key.is_Symbol}
        return lambda x, error=0: _Walk(self.ctx, self.float_error, outer | {variable: (x, error)})(body)

    def limits(self, expr: sp.Expr) -> tuple[Callable[..., Ball], Ball, Ball]:
        *inner, outer = expr.limits
        if len(outer) != 3:
            raise Unsupported(f"an indefinite {type(expr).__name__}")
        body = expr.func(expr.function, *inner) if inner else expr.function
        return self.bound(body, outer[0]), self(outer[1]), self(outer[2])

    def series(self, expr: sp.Sum) -> Ball:
        term, (first, _), (last, _) = self.limits(expr)
        if not -1 <= last - first < 100_000:
            raise Undefined("too many terms")
        terms = [term(first + i) for i in range(int(last - first) + 1)]
        return self.rounded(self.ctx.fsum(v for v, _ in terms), sum(error for _, error in terms))

    def roots(self, expr: sp.RootSum) -> Ball:
        ctx = self.ctx
        balls = [self(each) for each in expr.poly.all_coeffs()]
        coefficients = [value for value, _ in balls]
        errors = [error + self.unit * abs(value) for value, error in balls]
        term, terms = self.bound(expr.fun.expr, expr.fun.variables[0]), []
        scale = max(abs(c / coefficients[0]) ** (ctx.one / i) for i, c in enumerate(coefficients) if i) or 1
        scaled = [c / scale**i for i, c in enumerate(coefficients)]
        for root in (scale * each for each in ctx.polyroots(scaled, maxsteps=200, extraprec=2 * ctx.prec)):
            miss, slope = ctx.polyval(coefficients, root, derivative=True)
            terms.append(term(root, 2 * (abs(miss) + ctx.polyval(errors, abs(root))) / abs(slope)))
        return self.rounded(ctx.fsum(v for v, _ in terms), sum(error for _, error in terms))

    def integral(self, expr: sp.Integral) -> Ball:
        """Tanh-sinh quadrature, twice over different pieces, since its own estimate trusts kinks."""
        ctx = self.ctx
        integrand, (low, low_error), (high, high_error) = self.limits(expr)
        if low == high:
            return ctx.zero, low_error + high_error
        seen: dict[Any, Ball] = {}

        def part(x: Any, which: int) -> Any:
            if x not in seen:
                seen[x] = (0, 0) if x in (low, high) else integrand(x)
            value, error = seen[x]
            return (value, error)[which] if error < math.inf else 0  # only hard by a singular end

        anchor = low if ctx.isfinite(low) else high - 2 if ctx.isfinite(high) else 0
        middle = low + (high - low) * 0.381966 if ctx.isfinite(high - low) else anchor + 1.3
        with ctx.workprec(min(ctx.prec, 100)):
            value, error = ctx.quad(lambda x: part(x, 0), [low, high], error=True, maxdegree=6)
            other = ctx.quad(lambda x: part(x, 0), [low, middle, high], maxdegree=6)
            spread = abs(ctx.quad(lambda x: part(x, 1), [low, high], maxdegree=1))
        error = 100 * (error + abs(value - other) + spread) + abs(value) * 1e-26
        if not value or error > abs(value) * max(1e-13, 1e4 * self.float_error):
            return value, ctx.inf
        ends = [(low, low_error), (high, high_error)]
        return value, error + sum(2 * e * abs(integrand(x + (middle - x) * 1e-20)[0]) for x, e in ends if e)
