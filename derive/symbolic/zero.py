"""An exact test for zero: a rational function of independent generators has a zero numerator.

Exponentials, powers and logarithms become monomials in generators, and the gamma and error functions
are reduced by their recurrences. Any other function is a generator of its own, so a relation that is
not known here loses a proof, and never makes one. Identities of continuous functions hold at the
removable singularities that the reduction brings in.
"""

import math
from collections.abc import Callable, Hashable
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.symbolic.positivity import NEGATIVE, NONNEGATIVE, POSITIVE, Known, factors, signs
from derive.symbolic.ring import HIGHEST_POWER, Fraction, Ring

_LONGEST_RECURRENCE = 60
_TRIGONOMETRIC = sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech


@lru_cache(maxsize=4096)
def is_zero(expr: sp.Expr, known: Known = ()) -> bool:
    """Whether `expr`, which holds no float, is certainly zero wherever it is defined."""
    if expr == 0:
        return True
    if expr.has(sp.nan, sp.zoo):
        return False
    form = _Form(known, reflect=expr.has(sp.sin))
    try:
        top, bottom = form.fraction(form(expr))
    except (OverflowError, ZeroDivisionError):
        return False
    return top.is_zero() and not bottom.is_zero()


class _Form:
    """Rewrites expressions with sums, products and rational powers of generators."""

    def __init__(self, known: Known, reflect: bool) -> None:
        self.known, self.reflect = known, reflect
        self.exponentials: set[sp.Dummy] = set()
        self.generators: dict[Hashable, sp.Dummy] = {}
        self.logarithms: dict[sp.Dummy, sp.Expr] = {}
        self.radicands: dict[sp.Dummy, sp.Expr] = {}
        self.done: dict[sp.Expr, sp.Expr] = {}

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        if expr not in self.done:
            self.done[expr] = self._node(expr)
        return self.done[expr]

    def _name(self, *key: Hashable) -> sp.Dummy:
        # Positive only so that SymPy merges its powers: no sign is ever asked of a generator.
        if key not in self.generators:
            self.generators[key] = sp.Dummy(positive=True)
        return self.generators[key]

    def _key(self, expr: sp.Basic) -> sp.Basic:
        return _canonical(self(expr)) if isinstance(expr, sp.Expr) and not expr.is_infinite else expr

    def _node(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Rational:
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(self, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            return self(expr.base) ** expr.exp
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, sp.exp) or expr is sp.E:
            return self._exponential(self(expr.as_base_exp()[1]))
        if isinstance(expr, sp.UnevaluatedExpr):
            return self(expr.args[0])
        if expr is sp.I:
            return self._radical(sp.S.NegativeOne, sp.S.Half)
        if expr.is_infinite and expr.is_Atom:
            raise OverflowError
        if isinstance(expr, sp.Integral) and len(expr.limits) == 1 and len(expr.limits[0]) == 3:
            return self._integral(expr.function, *expr.limits[0])
        if isinstance(expr, sp.Function) and (found := self._function(expr)) is not None:
            return found
        if isinstance(expr, sp.Function | sp.Max | sp.Min):
            return self._name(expr.func, *map(self._key, expr.args))
        return self._name(expr.as_dummy() if hasattr(expr, "bound_symbols") else expr)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        logarithm, found = self._logarithm(base, exponent.is_integer), sp.S.One
        half_turn = self._named_logarithm(sp.S.NegativeOne)
        parts = [term.as_coeff_Mul() for term in sp.Add.make_args(sp.expand_mul(exponent))]
        if logarithm.coeff(half_turn) == 1 and all(n.is_Integer and rest.is_integer for n, rest in parts):
            logarithm -= half_turn
            for n, rest in parts:  # (-1)^rest is a square root of 1
                self.radicands[name := self._name(-1, self._key(rest))] = sp.S.One
                found *= (-1 if rest == 1 else name**sp.S.Half) ** (n % 2)
        return found * self._exponential(self(exponent) * logarithm)

    def _function(self, call: sp.Function) -> sp.Expr | None:
        if isinstance(call, sp.log) and len(call.args) == 1:
            return self._logarithm(call.args[0])
        if isinstance(call, sp.gamma):
            return self._gamma(call.args[0])
        if isinstance(call, sp.uppergamma):
            return self._upper_gamma(*call.args)
        if isinstance(call, sp.expint):
            order, z = call.args
            return self(z ** (order - 1)) * self._upper_gamma(1 - order, z)
        if isinstance(call, sp.erf | sp.atan):
            z = self._key(call.args[0])
            return (
                -self._name(call.func, _canonical(-z))
                if z.could_extract_minus_sign()
                else self._name(call.func, z)
            )
        same = _in_other_terms(call, lambda part: signs(part, self.known))
        return None if same is None else self(same)

    def _integral(self, body: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        """The difference of a primitive, so that adjoining ranges add up."""
        standard = sp.Symbol(f"_bound{len(body.atoms(sp.Integral, sp.Sum))}", real=True)
        key = self._key(body.xreplace({x: standard}))
        return self._name(sp.Integral, key, self._key(high)) - self._name(sp.Integral, key, self._key(low))

    def _logarithm(self, expr: sp.Expr, any_branch: bool | None = False) -> sp.Expr:
        """The principal logarithm as a sum over factors. Any branch will do under a whole exponent."""
        total, rest = sp.S.Zero, sp.S.One
        for base, power in factors(expr):
            side = signs(base, self.known)
            if side == NEGATIVE or (
                any_branch and not side <= NONNEGATIVE and base.could_extract_minus_sign()
            ):
                base, rest = -base, rest * (-1) ** power
                side = signs(base, self.known)
            if side <= NONNEGATIVE or any_branch:
                total += power * self._factor_logarithm(base, side <= NONNEGATIVE)
            else:
                rest *= base**power
        return total if rest == 1 else total + self._factor_logarithm(rest, False)

    def _factor_logarithm(self, expr: sp.Expr, positive: bool) -> sp.Expr:
        base, power = expr.as_base_exp()
        if positive and expr.is_Rational and expr != 0:
            primes = sp.factorrat(expr, limit=1000)
            return sp.Add(*(n * self._named_logarithm(sp.Integer(p)) for p, n in primes.items()))
        if positive and base is sp.E:
            return self(power)
        if positive and power != 1 and signs(base, self.known) <= NONNEGATIVE:
            return self(power) * self._logarithm(base)
        return self._named_logarithm(self._key(expr))

    def _named_logarithm(self, key: sp.Expr) -> sp.Dummy:
        self.logarithms[name := self._name(sp.log, key)] = key
        return name

    def _exponential(self, exponent: sp.Expr) -> sp.Expr:
        found = sp.S.One
        for term in _summands(exponent):
            number, rest = term.as_coeff_Mul()
            if rest in self.logarithms:
                found *= self._radical(self.logarithms[rest], number)
            elif rest.has(self.generators.get((sp.pi,), sp.pi)) and rest == self(sp.I * sp.pi):
                found *= self._radical(sp.S.NegativeOne, number)
            else:
                self.exponentials.add(name := self._name(sp.exp, rest))
                found *= name**number
        return found

    def _radical(self, base: sp.Expr, power: sp.Rational) -> sp.Expr:
        if abs(power) > HIGHEST_POWER:
            raise OverflowError
        if power.is_Integer or (base.is_Symbol and base not in self.exponentials):
            return base**power
        self.radicands[name := self._name(sp.Pow, base)] = base
        return name**power

    def _shift(self, z: sp.Expr) -> tuple[sp.Expr, int]:
        """z as a standard value plus a whole number."""
        constant = sum((term for term in _summands(self(z)) if term.is_Rational), sp.S.Zero)
        whole = int(sp.floor(constant)) if abs(constant) < _LONGEST_RECURRENCE else 0
        return z - whole, whole

    def _gamma(self, z: sp.Expr) -> sp.Expr:
        start, whole = self._shift(z)
        if (key := self._key(start)).is_Rational and not sp.gamma(key + whole).has(sp.gamma, sp.zoo):
            return self(sp.gamma(key + whole))
        if (
            self.reflect
            and not z.is_integer
            and (key.could_extract_minus_sign() or (key.is_Rational and key > sp.S.Half))
        ):
            return self(sp.pi / sp.sin(sp.pi * z)) / self._gamma(1 - z)
        steps = sp.Mul(*(self(start) + i for i in range(min(whole, 0), max(whole, 0))))
        return self._name(sp.gamma, key) * (steps if whole > 0 else 1 / steps)

    def _upper_gamma(self, a: sp.Expr, z: sp.Expr) -> sp.Expr:
        start, whole = self._shift(a)
        key = self._key(start)
        value = (
            self(sp.sqrt(sp.pi) * sp.erfc(sp.sqrt(z)))
            if key == sp.S.Half
            else self._name(sp.uppergamma, key, self._key(z))
        )
        for i in range(whole):
            value = (key + i) * value + self(z ** (start + i) * sp.exp(-z))
        for i in range(-1, whole - 1, -1):
            value = (value - self(z ** (start + i) * sp.exp(-z))) / (key + i)
        return value

    def fraction(self, expr: sp.Expr) -> Fraction:
        """Numerator and denominator, with each root's power reduced below its order."""
        everything = sp.Tuple(expr, *self.radicands.values())
        orders = dict.fromkeys([*self.generators.values(), sp.Dummy()], 1)
        for power in everything.atoms(sp.Pow):
            if power.base in orders:
                orders[power.base] = math.lcm(orders[power.base], power.exp.q)
        ring = Ring(orders)
        top, bottom = ring(expr)
        for root, radicand in reversed(self.radicands.items()):
            top, bottom = (ring.reduced(each, root, ring(radicand)) for each in (top, bottom))
        return top, bottom


@lru_cache(maxsize=4096)
def _canonical(expr: sp.Expr) -> sp.Expr:
    expanded = sp.expand(expr)
    return sp.cancel(expanded) if any(each.base.is_Add for each in expanded.atoms(sp.Pow)) else expanded


def _summands(expr: sp.Expr) -> list[sp.Expr]:
    """Terms that are as far as possible the same however the sum was written."""
    found = []
    for term in sp.Add.make_args(sp.expand(expr)):
        top, bottom = sp.fraction(_canonical(term))
        if not bottom.is_Add or not (top * bottom).is_polynomial():
            found += sp.Add.make_args(sp.expand(top / bottom))
            continue
        names = sorted((top * bottom).free_symbols | bottom.free_symbols, key=sp.default_sort_key)
        scale = sp.Poly(bottom, *names).LC()
        bottom = sp.expand(bottom / scale)
        (quotient,), remainder = sp.reduced(top / scale, [bottom], *names, domain=sp.QQ) if top else ([0], 0)
        found += [*sp.Add.make_args(quotient), *(each / bottom for each in sp.Add.make_args(remainder))]
    return list(sp.Add.make_args(sp.Add(*found)))


def _in_other_terms(call: sp.Function, of: Callable[[sp.Expr], frozenset[int]]) -> sp.Expr | None:
    """The same value by the functions that have a normal form."""
    name, (*others, z) = type(call).__name__, call.args
    if isinstance(call, AppliedUndef):
        return None
    if isinstance(call, _TRIGONOMETRIC):
        return call.rewrite(sp.exp, deep=False)
    a = others[0] if others else z
    same: dict[str, Callable[[], sp.Expr | None]] = {
        "erfc": lambda: 1 - sp.erf(z),
        "lowergamma": lambda: sp.gamma(a) - sp.uppergamma(a, z),
        "factorial": lambda: sp.gamma(z + 1),
        "beta": lambda: sp.gamma(a) * sp.gamma(z) / sp.gamma(a + z),
        "binomial": lambda: (
            sp.gamma(a + 1) / sp.gamma(z + 1) / sp.gamma(a - z + 1) if of(a + 1) == POSITIVE else None
        ),
        "RisingFactorial": lambda: sp.gamma(a + z) / sp.gamma(a) if of(a) == POSITIVE else None,
        "FallingFactorial": lambda: sp.gamma(a + 1) / sp.gamma(a - z + 1) if of(a + 1) == POSITIVE else None,
        "betainc_regularized": lambda: sp.betainc(*call.args) / sp.beta(*call.args[:2]),
        "betainc": lambda: _whole_beta(*call.args),
        "Li": lambda: sp.li(z) - sp.li(2),
        "li": lambda: sp.Ei(sp.log(z)) if of(z) == POSITIVE else None,
        "Ei": lambda: -sp.expint(1, -z) if of(z) == NEGATIVE else None,
        "loggamma": lambda: sp.log(sp.gamma(z)) if of(z) == POSITIVE else None,
        "ceiling": lambda: -sp.floor(-z),
        "frac": lambda: z - sp.floor(z),
        "Mod": lambda: a - z * sp.floor(a / z),
        "harmonic": lambda: None if others else sp.polygamma(0, z + 1) + sp.EulerGamma,
        "polygamma": lambda: _changed(call),
        "besselk": lambda: (
            _half_bessel(int(abs(a)), z) if (a + sp.S.Half).is_Integer and abs(a) < 20 else None
        ),
        "polylog": lambda: _changed(call),
    }
    return same[name]() if name in same else None


def _whole_beta(a: sp.Expr, b: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """The incomplete beta integral, term by term where one of its powers is a polynomial."""
    for whole, other, first, last in (b, a, low, high), (a, b, 1 - high, 1 - low):
        if whole.is_Integer and 0 < whole < _LONGEST_RECURRENCE and signs(other) == POSITIVE:
            rises = ((last ** (other + j) - first ** (other + j)) / (other + j) for j in range(whole))
            return sp.Add(*((-1) ** j * sp.binomial(whole - 1, j) * rise for j, rise in enumerate(rises)))
    return None


def _half_bessel(n: int, z: sp.Expr) -> sp.Expr:
    """K of order n + 1/2."""
    terms = (
        sp.factorial(n + j) / (sp.factorial(j) * sp.factorial(n - j) * (2 * z) ** j) for j in range(n + 1)
    )
    return sp.sqrt(sp.pi / 2) / sp.sqrt(z) * sp.exp(-z) * sp.Add(*terms)


def _changed(call: sp.Function) -> sp.Expr | None:
    """By the function's own recurrence, which takes whole numbers out of an argument."""
    found = sp.expand_func(call, deep=False)
    return None if found.has(call) else found
