"""The series of an expression, built up from those of its parts."""

import itertools
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import reduce

import sympy as sp

from derive.model import exact, text
from derive.symbolic.implicit import Share, keyed, stationary
from derive.symbolic.integrals import integrate
from derive.symbolic.orders import Deferred, Series
from derive.symbolic.quotients import Field, Quotient, partial_fractions
from derive.symbolic.readable import is_typed, readable, written_out
from derive.symbolic.transforms import Convolution, Inverse, InverseLaplace

VANISHING = Fraction(1000)
"""The order given to exp(-1 / e), which is below every power."""
_S, _LOG = sp.Dummy("s"), sp.Dummy("log")


class NoSeries(Exception):
    """A part has no expansion in powers that we can be sure of."""

    def __init__(self, part: sp.Basic) -> None:
        super().__init__(f"{text(part):.80} has no known expansion in powers there")


class Expansion:
    """Expands in e, where each symbol x in `scales` stands for x e^scale.

    `trial` gives a value to each symbol in an exponent, only so that powers can be put in order.
    """

    def __init__(
        self, scales: Mapping[sp.Symbol, int], depth: Fraction, trial: Mapping[sp.Symbol, sp.Rational]
    ) -> None:
        self.depth, self.trial, self.field = depth, trial, Field()
        self.s, self.log = self.field(_S), self.field(_LOG)  # variables 0 and 1; the second is ln e
        self.one, self.vanished = self.constant(sp.S.One), 0
        self._known = {x: self.constant(x).times(self.field.number(1), n) for x, n in scales.items()}
        self._moving: dict[sp.Basic, bool] = dict.fromkeys(scales, True)
        self._chains: dict[tuple[sp.Expr, ...], dict[int, Deferred]] = {}

    def constant(self, expr: sp.Expr) -> Series:
        return Series(
            {0: self.field(exact(expr) if expr.is_Float and is_typed(expr) else written_out(expr))},
            self.depth,
        )

    def expr(self, coefficient: Quotient) -> sp.Expr:
        """A coefficient, at e = 1."""
        return readable(self.field.expr(coefficient).xreplace({_LOG: 0}))

    def moves(self, expr: sp.Basic) -> bool:
        if expr not in self._moving:
            self._moving[expr] = any(map(self.moves, expr.args))
        return self._moving[expr]

    def __call__(self, expr: sp.Expr) -> Series:
        if expr not in self._known:
            arithmetic = expr.is_Add or expr.is_Mul
            self._known[expr] = (
                self._rule(expr)(expr) if arithmetic or self.moves(expr) else self.constant(expr)
            )
        return self._known[expr]

    def _rule(self, expr: sp.Expr) -> Callable[[sp.Expr], Series]:
        rules: dict[object, Callable[[sp.Expr], Series]] = {
            sp.Add: lambda total: reduce(operator.add, map(self, total.args)),
            sp.Mul | sp.exp: self._product,
            sp.Pow: self._power,
            sp.log: self._logarithm,
            sp.lowergamma | sp.uppergamma: self._incomplete_gamma,
            sp.erf | sp.erfc: self._error_function,
            sp.gamma: self._gamma,
            sp.sin | sp.cos: self._wave,
            sp.Piecewise | sp.Max | sp.Min | sp.Abs | sp.Heaviside: self._branch,
            sp.Integral: self._integral,
            Share: self._share,
            Inverse: self._inverse,
        }
        return next((rule for kind, rule in rules.items() if isinstance(expr, kind)), self._taylor)  # type: ignore[arg-type]

    def _product(self, expr: sp.Expr) -> Series:
        """Exponentials are taken together, since one may grow while their product does not."""
        exponent, others = sp.S.Zero, []
        for factor in sp.Mul.make_args(expr):
            base, n = factor.as_base_exp()
            if isinstance(factor, sp.exp):
                exponent += n
            elif n in (1, -1) and (tail := self._tail(base)) is not None:
                exponent -= n * tail[0]
                others.append(tail[1] if n == 1 else self.one / tail[1])
            else:
                others.append(self(factor))
        return reduce(operator.mul, others, self._exponential(self(exponent), expr))

    def _tail(self, expr: sp.Expr) -> tuple[sp.Expr, Series] | None:
        """For Gamma(a, x) or erfc(sqrt(x)) as x grows: x, and the asymptotic series of exp(x) times it."""
        if not isinstance(expr, sp.uppergamma | sp.erfc) or any(map(self.moves, expr.args[:-1])):
            return None
        if self(z := expr.args[-1]).lowest >= 0 or self._sign(self(z), expr) < 0:
            return None
        if isinstance(expr, sp.erfc):
            a, x, first = sp.S.Half, z**2, 1 / (z * sp.sqrt(sp.pi))
        else:
            a, x, first = exact(expr.args[0]), z, z ** (expr.args[0] - 1)
        falling = (self.field(sp.Mul(*(a - j - 1 for j in range(n)))) for n in itertools.count())
        return x, self(first) * (self.one / self(x)).into(falling)

    def _exponential(self, exponent: Series, part: sp.Expr) -> Series:
        if exponent.lowest < 0:
            if self._sign(exponent, part) > 0:
                raise NoSeries(part)
            return self._vanishing()
        weights = (self.field.number(1) / math.factorial(n) for n in itertools.count())
        return exponent.beyond(0).into(weights).times(self.field.exponential(self._limit(exponent, part)))

    def _vanishing(self) -> Series:
        self.vanished += 1
        return Series({}, self.depth, VANISHING)

    def _limit(self, series: Series, part: sp.Expr) -> Quotient:
        """The finite value that a series tends to."""
        series.beyond(0)
        value = series.terms.get(0, self.field.number(0))
        if series.lowest < 0 or value.has(1):
            raise NoSeries(part)
        return value

    def _sign(self, series: Series, part: sp.Expr) -> int:
        first = series.leading()[1]
        if first.has(1) or (sign := sp.sign(self.expr(first))) not in (1, -1):
            raise NoSeries(part)
        return int(sign)

    def _power(self, expr: sp.Pow) -> Series:
        base, exponent = expr.args
        if self.moves(exponent):
            return self._exponential(self(exponent * sp.log(base)), expr)
        if exponent.is_Integer and abs(exponent) <= 8:
            power = reduce(operator.mul, [self(base)] * abs(int(exponent)))
            return power if exponent > 0 else self.one / power
        lowest, first = self(base).leading()
        size = exact(exponent).xreplace(self.trial) if lowest else sp.S.Zero
        if not size.is_Rational or first.has(1):
            raise NoSeries(expr)
        k = self.constant(exponent).leading()[1]
        binomials = itertools.accumulate(itertools.count(), lambda c, n: c * (k - n) / (n + 1), initial=k**0)
        factor = self.field(self.expr(first) ** exponent)
        return self(base).excess().into(binomials).times(factor, lowest * Fraction(size.p, size.q))

    def _logarithm(self, expr: sp.log) -> Series:
        inside = self(expr.args[0])
        lowest, first = inside.leading()
        if first.has(1):
            raise NoSeries(expr)
        start = self.field(sp.expand_log(sp.log(self.expr(first)))) + self.log * self.field(
            sp.Rational(lowest)
        )
        weights = (self.field.number((-1) ** (n + 1)) / n for n in itertools.count(1))
        return inside.excess().into(itertools.chain([start], weights))

    def _incomplete_gamma(self, expr: sp.Expr) -> Series:
        a, x = expr.args
        if self.moves(a) or self(x).leading()[0] == 0:
            return self._taylor(expr)
        if self._sign(self(x), expr) < 0 or not a.is_positive:
            raise NoSeries(expr)
        if self(x).lowest > 0:
            weights = (
                self.field((-1) ** n / (math.factorial(n) * (exact(a) + n))) for n in itertools.count()
            )
            known, kind = self(x**a) * self(x).into(weights), sp.lowergamma
        else:
            known, kind = self._vanishing(), sp.uppergamma
        return known if isinstance(expr, kind) else self(sp.gamma(a)) + known.times(self.field.number(-1))

    def _error_function(self, expr: sp.Expr) -> Series:
        if (inside := self(expr.args[0])).lowest >= 0:
            return self._taylor(expr)
        return self(expr.func(self._sign(inside, expr) * sp.oo)) + self._vanishing()

    def _wave(self, expr: sp.Expr) -> Series:
        """One that turns faster and faster is only known to be bounded."""
        turning = self(expr.args[0]).lowest < 0 and expr.args[0].is_real
        return Series({}, self.depth, 0) if turning else self._taylor(expr)

    def _gamma(self, expr: sp.gamma) -> Series:
        (x,) = expr.args
        return self._taylor(sp.gamma(x + 1)) / self(x) if self(x).lowest > 0 else self._taylor(expr)

    def _taylor(self, expr: sp.Expr) -> Series:
        """A smooth function of one moving argument, about a point where it is regular."""
        moving = [each for each in expr.args if self.moves(each)]
        if not isinstance(expr, sp.Function) or len(moving) != 1 or not isinstance(moving[0], sp.Expr):
            raise NoSeries(expr)
        inside, x = self(moving[0]), sp.Dummy(real=True)
        centre = self.expr(self._limit(inside, expr))

        def weights() -> Iterator[Quotient]:
            slope = expr.func(*(x if each == moving[0] else each for each in expr.args))
            for n in itertools.count(1):
                value, slope = slope.subs(x, centre), slope.diff(x) / n
                if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Subs, sp.Derivative, sp.DiracDelta):
                    raise NoSeries(expr)
                yield self.field(value)

        return inside.beyond(0).into(weights())

    def _branch(self, expr: sp.Expr) -> Series:
        """The case that holds once e is small enough."""
        if not isinstance(cases := expr.rewrite(expr.func, sp.Piecewise), sp.Piecewise):
            raise NoSeries(expr)
        for value, condition in cases.args:
            gaps = {each: self(each.lhs - each.rhs) for each in condition.atoms(sp.Rel)}
            if condition.xreplace(
                {c: c.func(self._sign(gap, expr) if gap else 0, 0) for c, gap in gaps.items()}
            ):
                return self(value)
        raise NoSeries(expr)

    def _integral(self, expr: sp.Integral) -> Series:
        """Term by term, which needs a range that does not grow and terms whose integrals converge."""
        if len(expr.limits) != 1 or len(expr.limits[0]) != 3:
            raise NoSeries(expr)
        (x, low, high), u, before = expr.limits[0], sp.Dummy("u", positive=True), self.vanished
        width, end = (sp.S.One, sp.oo) if high == sp.oo else (high - low, sp.S.One)
        body = self(width * expr.function.xreplace({x: low + width * u}))
        values = {p: integrate(self.expr(c), u, 0, end) for p, c in body.terms.items()}
        doubts = [sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Integral]
        unsound = (
            self.vanished > before or self(width).lowest < 0 or any(c.has(1) for c in body.terms.values())
        )
        if unsound or any(value.has(*doubts) for value in values.values()):
            raise NoSeries(expr)
        return Series({p: self.field(value) for p, value in values.items()}, self.depth, body.order)

    def _share(self, expr: Share) -> Series:
        """The chain's rates are expanded, and its balance equations solved in series."""
        state, listed = int(expr.args[0]), expr.args[1:]
        if listed not in self._chains:
            rates = {edge: Deferred.of(self(rate)) for edge, rate in keyed(listed).items()}
            self._chains[listed] = stationary(rates, Deferred.of(self.one))
        shares = self._chains[listed]
        return shares[state].series() if state in shares else self(sp.S.Zero)

    def _inverse(self, expr: Inverse) -> Series:
        growing = isinstance(expr, Convolution) and any(rate.is_negative for rate in expr.args[1:])
        if not growing and len(self(expr.args[0]).terms) == 1 and self(expr.args[0]).order == math.inf:
            return self.inverted(expr.image, expr.args[0])
        if (exponentials := written_out(expr)) == expr:
            raise NoSeries(expr)
        return self(exponentials)

    def inverted(self, image: Callable[[sp.Expr], sp.Expr], t: sp.Expr) -> Series:
        """A function of t from its Laplace transform, which is expanded and then inverted term by term.

        As t grows the transform is expanded about s = 0, and whatever decays with t has no term.
        """
        power, time = self(t).leading()
        s = sp.Symbol(f"_s{power}")
        self._moving[s], self._known[s] = True, Series({-power: self.s}, self.depth)
        transform = self(image(s)).times(self.field.number(1), -power)
        terms = {p: self._in_time(c, time) for p, c in transform.terms.items()}
        found = Series(terms, self.depth, transform.order)
        self.vanished += power < 0 or any(
            c.top.degrees()[0] >= c.bottom.degrees()[0] for c in transform.terms.values()
        )
        return found

    def _in_time(self, transform: Quotient, t: Quotient) -> Quotient:
        if (fractions := partial_fractions(transform)) is not None:
            terms = (w * t**k / math.factorial(k) * self.field.exponential(r * t) for r, k, w in fractions)
            return sum(terms, self.field.number(0))
        top, bottom = (sp.Poly(self.field.expr(Quotient(p)), _S) for p in (transform.top, transform.bottom))
        proper = top.rem(bottom).as_expr() / bottom.LC()
        return self.field(InverseLaplace.of(proper, bottom.monic().as_expr(), _S, self.expr(t)))
