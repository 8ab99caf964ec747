"""The limit of a formula, from its asymptotic series with a remainder."""

from functools import reduce

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.symbolic.branches import BRANCHING, ENTIRE, SMOOTH_IF_POSITIVE, branch, smooth
from derive.symbolic.facts import Facts, Unproved, put
from derive.symbolic.positivity import NOT_REAL, is_cdf
from derive.symbolic.series import ONE, VANISHING, Arithmetic, Series, TooShort, X, constant

_ORDERS = 1, 2, 3, 5, 8
"""Terms of each Taylor series, in one try after another."""
_STIRLING = sp.Rational(1, 12), sp.Rational(-1, 360), sp.Rational(1, 1260)


def tends_to(expr: sp.Expr, x: sp.Symbol, to: sp.Expr, side: int, facts: Facts) -> sp.Expr:
    """The limit, which may be infinite, from above if `side` is 1 and from below if it is -1."""
    expr, to = put(expr, facts.equal), put(to, facts.equal)
    if x not in expr.free_symbols:
        return expr
    far = sp.Dummy(positive=True)
    expr = put(expr, {x: (far if to == sp.oo else -far) if to.is_infinite else to + side / far})
    for order in _ORDERS:
        try:
            return _Expansion(facts, order, far).limit(expr)
        except TooShort:
            continue
    raise Unproved("too much cancels")


class _Expansion(Arithmetic):
    def __init__(self, facts: Facts, order: int, x: sp.Symbol) -> None:
        super().__init__(facts, order)
        self.x = x
        self.done: dict[sp.Expr, Series] = {x: Series({X: sp.S.One})}

    def __call__(self, expr: sp.Expr) -> Series:
        if expr not in self.done:
            self.done[expr] = self._node(expr)
        return self.done[expr]

    def limit(self, expr: sp.Expr) -> sp.Expr:
        while isinstance(expr, BRANCHING):
            expr = branch(expr, self._eventual_sign)
        return expr if expr.is_infinite else self._end(self(expr))

    def _end(self, series: Series) -> sp.Expr:
        lasting = Series(
            {m: c for m, c in series.terms.items() if self.trend(m) >= 0},
            tuple(bound for bound in series.remainder if self.trend(bound) >= 0),
        )
        if not lasting.remainder and lasting.terms.keys() <= {ONE}:
            return lasting.terms.get(ONE, sp.S.Zero)
        top, weight, side = self.leading(lasting)
        return weight if top == ONE else side * sp.oo

    def _eventual_sign(self, expr: sp.Expr) -> int:
        return self.leading(self(expr))[2] if expr.has(self.x) else self.facts.sign(expr)

    def _node(self, expr: sp.Expr) -> Series:
        if isinstance(expr, BRANCHING):
            return self(branch(expr, self._eventual_sign))
        if self.x not in expr.free_symbols:
            if expr.has(sp.nan, sp.zoo) or expr.is_infinite:
                raise Unproved("no finite value")
            return constant(expr)
        if expr.is_Add:
            return self.add(*map(self, expr.args))
        if expr.is_Mul:
            return reduce(self.multiply, map(self, expr.args))
        if expr.is_Pow:
            if expr.exp.has(self.x):
                return self._varying_power(*expr.args)
            return self.power(self(expr.base), expr.exp)
        if isinstance(expr, sp.exp | sp.log):
            return (self.exp if isinstance(expr, sp.exp) else self.log)(self(expr.args[0]))
        if isinstance(expr, sp.factorial | sp.binomial | sp.beta):
            return self(expr.rewrite(sp.gamma, deep=False))
        if isinstance(expr, sp.sinh | sp.cosh | sp.tanh):
            return self(expr.rewrite(sp.exp, deep=False))
        if isinstance(expr, sp.harmonic) and len(expr.args) == 1:
            return self(sp.polygamma(0, expr.args[0] + 1) + sp.EulerGamma)
        if isinstance(expr, sp.Integral):
            return self._integral(expr)
        if not isinstance(expr, sp.Function) or sp.Tuple(*expr.args[:-1]).has(self.x):
            raise Unproved(f"no series for {expr.func}")
        return self._function(expr)

    def _integral(self, node: sp.Integral) -> Series:
        """Of a continuous integrand that stays as it is, between ends that settle."""
        (u, *ends), *more = node.limits
        anywhere = sp.Dummy(real=True)
        if (
            more
            or len(ends) != 2
            or node.function.has(self.x)
            or not smooth(put(node.function, {u: anywhere}), anywhere, self.facts)
        ):
            raise Unproved("no series for this integral")
        low, high = (self.limit(end) if end.has(self.x) else end for end in ends)
        if low.is_infinite or high.is_infinite:
            raise Unproved("an integral that may diverge")
        if low != high:
            return Series({ONE: sp.Integral(node.function, (u, low, high))}, (VANISHING,))
        return self.multiply(
            self(ends[1] - ends[0]), Series(constant(put(node.function, {u: low})).terms, (VANISHING,))
        )

    def _varying_power(self, base: sp.Expr, exponent: sp.Expr) -> Series:
        side = self._eventual_sign(base)
        if side == 0 and self._eventual_sign(exponent) > 0:
            return Series()
        if side < 0 and not base.has(self.x):  # it turns, within these bounds
            size = self(sp.Pow(-base, exponent))
            self._require_real_series(self(exponent))
            return self.series((), [*size.terms, *size.remainder])
        return self.exp(self.multiply(self(exponent), self.log(self(base))))

    def _require_real_series(self, series: Series) -> None:
        for weight in series.terms.values():
            self._require_real(weight)

    def _function(self, call: sp.Function) -> Series:
        argument = self(call.args[-1])
        self._require_real_series(argument)
        end = self._end(argument)
        if isinstance(call, AppliedUndef) and not end.is_infinite:
            return Series({ONE: call.func(*call.args[:-1], end)}, (VANISHING,))
        if end.is_infinite:
            return self._at_infinity(call, 1 if end == sp.oo else -1)
        if isinstance(call, sp.floor | sp.ceiling) and (end.is_integer or end.is_integer is False):
            side = self._eventual_sign(call.args[0] - end) if end.is_integer else 0
            return constant(call.func(end + sp.Rational(side, 2)))
        if is_cdf(call):
            return Series(constant(call.func(end)).terms, (VANISHING,))
        regular = isinstance(call, (*ENTIRE, sp.atan, sp.asinh))
        if not regular and self.facts.sign(end) == 0:
            return self._at_zero(call)
        regular = (
            regular
            or isinstance(call, sp.Ei)
            or (isinstance(call, SMOOTH_IF_POSITIVE) and self.facts.sign(end) > 0)
        )
        if not (regular or (isinstance(call, sp.li) and self.facts.sign(end - 1) > 0)):
            raise Unproved(f"no series for {call.func} at {end}")
        z = sp.Dummy(real=True)
        general = call.func(*call.args[:-1], z)
        coefficients = [general.diff(z, i).subs(z, end) / sp.factorial(i) for i in range(self.order)]
        return self.taylor(coefficients, self.parts(argument)[2])

    def _at_zero(self, call: sp.Function) -> Series:
        a, z = call.args[0], call.args[-1]
        if isinstance(call, sp.gamma):
            return self(sp.gamma(z + 1) / z)
        if isinstance(call, sp.Ei):
            logarithm = self(sp.log(self._eventual_sign(z) * z) + sp.EulerGamma)
            rest = [sp.S.Zero, *(1 / (i * sp.factorial(i)) for i in range(1, self.order))]
            return self.add(logarithm, self.taylor(rest, self.parts(self(z))[2]))
        if self._eventual_sign(z) <= 0 or not isinstance(call, sp.expint | sp.uppergamma | sp.lowergamma):
            raise Unproved(f"no series for {call.func} at 0")
        if isinstance(call, sp.expint):
            return self.multiply(self(z ** (a - 1)), self._upper_gamma_at_zero(1 - a, z))
        if isinstance(call, sp.uppergamma):
            return self._upper_gamma_at_zero(a, z)
        if self.facts.sign(a) <= 0:
            raise Unproved("a divergent gamma integral")
        return self._lower_gamma_at_zero(a, z)

    def _lower_gamma_at_zero(self, a: sp.Expr, z: sp.Expr) -> Series:
        coefficients = [(-1) ** i / (sp.factorial(i) * (a + i)) for i in range(self.order)]
        return self.multiply(self(z**a), self.taylor(coefficients, self.parts(self(z))[2]))

    def _upper_gamma_at_zero(self, a: sp.Expr, z: sp.Expr) -> Series:
        side = self.facts.sign(a)
        if side == 0:
            return self(-sp.Ei(-z))
        if side > 0:
            return self.add(
                constant(sp.gamma(a)), self.multiply(constant(-1), self._lower_gamma_at_zero(a, z))
            )
        if a.is_Rational and a > -20:
            higher = self._upper_gamma_at_zero(a + 1, z)
            return self.multiply(constant(1 / a), self.add(higher, self(-(z**a) * sp.exp(-z))))
        return self.multiply(self(z**a), Series({ONE: -1 / a}, (VANISHING,)))

    def _at_infinity(self, call: sp.Function, side: int) -> Series:
        a, z = call.args[0], call.args[-1]
        if is_cdf(call):
            return Series({ONE: sp.S.One} if side > 0 else {}, (VANISHING,))
        if isinstance(call, sp.sin | sp.cos | sp.floor | sp.ceiling | sp.frac):
            if NOT_REAL in self.facts.signs(z):
                raise Unproved(f"{z} may not be real")
            bounded = Series({}, (ONE,))
            return self.add(self(z), bounded) if isinstance(call, sp.floor | sp.ceiling) else bounded
        if isinstance(call, sp.atan):
            return self(side * sp.pi / 2 - sp.atan(1 / z))
        if isinstance(call, sp.erf | sp.erfc):
            tail = self._upper_gamma(sp.S.Half, z**2)
            level, way = (side, -side) if isinstance(call, sp.erf) else (1 - side, side)
            return self.add(constant(level), self.multiply(constant(way / sp.sqrt(sp.pi)), tail))
        if isinstance(call, sp.Ei):
            return self.multiply(
                self(sp.exp(z) / z), self._inverse_powers([sp.factorial(i) for i in range(self.order)], z)
            )
        if side < 0:
            raise Unproved(f"no series for {call.func} at minus infinity")
        if isinstance(call, sp.uppergamma):
            return self._upper_gamma(a, z)
        if isinstance(call, sp.lowergamma):
            return self.add(constant(sp.gamma(a)), self.multiply(constant(-1), self._upper_gamma(a, z)))
        if isinstance(call, sp.expint):
            return self.multiply(self(z ** (a - 1)), self._upper_gamma(1 - a, z))
        if isinstance(call, sp.gamma | sp.loggamma):
            correction = self._inverse_powers([c for each in _STIRLING for c in (0, each)][: self.order], z)
            stirling = self.add(self((z - sp.S.Half) * sp.log(z) - z + sp.log(2 * sp.pi) / 2), correction)
            return self.exp(stirling) if isinstance(call, sp.gamma) else stirling
        if isinstance(call, sp.polygamma) and a == 0:
            return self.add(
                self(sp.log(z)), self._inverse_powers([0, -sp.S.Half, -_STIRLING[0], 0][: self.order], z)
            )
        raise Unproved(f"no series for {call.func} at infinity")

    def _upper_gamma(self, a: sp.Expr, z: sp.Expr) -> Series:
        falling = [sp.Mul(*(a - j for j in range(1, i + 1))) for i in range(self.order)]
        return self.multiply(
            self.multiply(self.power(self(z), a - 1), self(sp.exp(-z))), self._inverse_powers(falling, z)
        )

    def _inverse_powers(self, coefficients: list[sp.Expr], z: sp.Expr) -> Series:
        return self.taylor(coefficients, self.power(self(z), sp.S.NegativeOne))
