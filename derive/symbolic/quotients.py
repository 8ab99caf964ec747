"""Expressions as quotients of polynomials in lowest terms, on FLINT, where algebra is exact and quick.

Each symbol is a variable, and so is each part that is not algebraic. Exponentials share their variables:
with x = exp(-a t) and y = exp(-b t), exp(-(2 a - b) t) is x^2 / y.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Self

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

MOST_PRODUCTS = 60_000
"""Of terms in one multiplication, which keeps the next common divisor to milliseconds."""
MOST_DEGREE = 64
"""Factoring slows steeply with the degree."""
MOST_TERMS = 400
"""A longer quotient has no form that anyone would read."""
_SPARE = 8
"""Variables are added so many at a time."""


Powers = tuple[int, ...]


class Unwieldy(Exception):
    """The polynomials would be too large to work with."""


def _times(a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
    if len(a) * len(b) > MOST_PRODUCTS:
        raise Unwieldy
    return a * b


class Quotient:
    """top / bottom, with no common factor and a monic bottom."""

    def __init__(self, top: fmpq_mpoly, bottom: fmpq_mpoly | None = None) -> None:
        if bottom is None:
            bottom = top.context().constant(1)
        elif not bottom.is_one():
            if bottom.is_zero():
                raise ZeroDivisionError
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom

    @cached_property
    def key(self) -> str:
        """The same for equal quotients."""
        return f"{self.top}|{self.bottom}"

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __len__(self) -> int:
        return len(self.top) + len(self.bottom)

    def within(self, context: fmpq_mpoly_ctx) -> "Quotient":
        """The same among more variables."""
        if self.top.context() is context:
            return self
        return Quotient(self.top.project_to_context(context), self.bottom.project_to_context(context))

    def _beside(self, other: "Self | int | fmpq") -> tuple["Quotient", "Quotient"]:
        if not isinstance(other, Quotient):
            return self, Quotient(self.top.context().constant(other))
        context = max(self.top.context(), other.top.context(), key=lambda each: each.nvars())
        return self.within(context), other.within(context)

    def __add__(self, other: "Self | int | fmpq") -> "Quotient":
        a, b = self._beside(other)
        if a.bottom == b.bottom:
            return Quotient(a.top + b.top, a.bottom)
        common = a.bottom.gcd(b.bottom)
        left, right = a.bottom / common, b.bottom / common
        return Quotient(_times(a.top, right) + _times(b.top, left), _times(left, b.bottom))

    def __mul__(self, other: "Self | int | fmpq") -> "Quotient":
        a, b = self._beside(other)
        return Quotient(_times(a.top, b.top), _times(a.bottom, b.bottom))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Quotient":
        return self * -1

    def __sub__(self, other: "Self | int | fmpq") -> "Quotient":
        return self + -other

    def __truediv__(self, other: "Self | int | fmpq") -> "Quotient":
        a, b = self._beside(other)
        return Quotient(_times(a.top, b.bottom), _times(a.bottom, b.top))

    def __pow__(self, power: int) -> "Quotient":
        if abs(power) > MOST_DEGREE:
            raise Unwieldy
        top = bottom = self.top.context().constant(1)
        for _ in range(abs(power)):
            top, bottom = _times(top, self.top), _times(bottom, self.bottom)
        return Quotient(top, bottom) if power >= 0 else Quotient(bottom, top)

    def has(self, i: int) -> bool:
        return self.top.degrees()[i] > 0 or self.bottom.degrees()[i] > 0

    def derivative(self, i: int) -> "Quotient":
        """By variable i, with the others held still."""
        top, bottom = self.top, self.bottom
        above = _times(top.derivative(i), bottom) - _times(top, bottom.derivative(i))
        return Quotient(above, _times(bottom, bottom))

    def terms(self) -> Iterator[tuple[fmpq, "Quotient"]]:
        """Each term of the top: its coefficient, and the rest of it over the bottom."""
        context = self.top.context()
        for powers, coefficient in self.top.terms():
            yield coefficient, Quotient(context.term(1, powers), self.bottom)


def grouped(poly: fmpq_mpoly, label: Callable[[Powers], Powers]) -> dict[Powers, fmpq_mpoly]:
    groups: dict[Powers, dict[Powers, fmpq]] = {}
    for powers, coefficient in poly.terms():
        groups.setdefault(label(powers), {})[powers] = coefficient
    return {key: poly.context().from_dict(terms) for key, terms in groups.items()}


def by_power(poly: fmpq_mpoly, i: int) -> dict[int, fmpq_mpoly]:
    """The terms with each power of variable i."""
    variable, groups = poly.context().gen(i), {}
    for n in itertools.count():
        poly, lowest = divmod(poly, variable)
        if not lowest.is_zero():
            groups[n] = lowest * variable**n
        if poly.is_zero():
            break
    return groups


def factorised(poly: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
    """A number and irreducible factors. FLINT is slow among many variables, so plain cases go without it."""
    if poly.is_constant():
        return poly.leading_coefficient(), []
    common = poly.term_content()
    rest = poly / common
    linear = (i for i, n in enumerate(rest.degrees()) if n == 1)
    if len(rest) > 1 and not any(len(rest.derivative(i)) == 1 for i in linear):
        number, factors = poly.factor()
        return number, [(factor, int(n)) for factor, n in factors]
    variables = [(poly.context().gen(i), int(n)) for i, n in enumerate(common.degrees()) if n]
    coefficients = rest.coeffs()
    size = fmpq(math.gcd(*(int(c.p) for c in coefficients)), math.lcm(*(int(c.q) for c in coefficients)))
    number = size if coefficients[0] > 0 else -size
    return number, [*variables, *([(rest / number, 1)] if len(rest) > 1 else [])]


def at_root(poly: fmpq_mpoly, factor: fmpq_mpoly, i: int) -> Quotient:
    """The polynomial where `factor`, which is linear in variable i, is zero."""
    root, total = Quotient(-factor.subs({i: 0}), factor.derivative(i)), Quotient(poly * 0)
    groups = by_power(poly, i)
    for n in range(max(groups, default=0), -1, -1):
        total = total * root + (Quotient(groups[n].subs({i: 1})) if n in groups else 0)
    return total


def partial_fractions(value: Quotient) -> list[tuple[Quotient, int, Quotient]] | None:
    """(r, k, w) for each term w / (z - r)^(k + 1), in the first variable. None if a pole needs a root."""
    found = []
    for factor, order in value.bottom.factor()[1]:
        if factor.degrees()[0] > 1:
            return None
        if factor.degrees()[0]:
            slope = factor.derivative(0)
            root, rest = Quotient(-factor.subs({0: 0}), slope), value * Quotient(factor, slope) ** int(order)
            for j in range(order):
                rest = rest.derivative(0) / j if j else rest
                found.append(
                    (root, int(order) - 1 - j, at_root(rest.top, factor, 0) / at_root(rest.bottom, factor, 0))
                )
    return found


def short(value: Quotient) -> Quotient:
    """Stops an elimination whose terms have begun to swell."""
    if len(value) > MOST_TERMS:
        raise Unwieldy
    return value


def rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


class Field:
    """Turns expressions into quotients, and knows what each variable stands for.

    `inside` is applied to each part that becomes a variable, to put its arguments in a standard form. With
    `whole_powers`, x^(k - 1) is a variable of its own, and not x^k / x.
    """

    def __init__(
        self, inside: Callable[[sp.Expr], sp.Expr] = lambda part: part, whole_powers: bool = False
    ) -> None:
        self.inside, self.whole_powers = inside, whole_powers
        self.context = fmpq_mpoly_ctx.get(("x", _SPARE))
        self.meanings: list[sp.Expr | Quotient] = []
        """An expression, or for a variable that is an exponential, its exponent."""
        self._known: dict[sp.Expr, Quotient | None] = {}
        self._variables: dict[sp.Expr, Quotient] = {}
        self._decays: dict[str, list[tuple[fmpq, Quotient]]] = {}

    def number(self, value: int | fmpq) -> Quotient:
        return Quotient(self.context.constant(value))

    def __call__(self, expr: sp.Expr) -> Quotient:
        if expr not in self._known:
            try:
                self._known[expr] = self._convert(expr)
            except Unwieldy:
                self._known[expr] = None
        if (found := self._known[expr]) is None:
            raise Unwieldy
        return found.within(self.context)

    def define(self, expr: sp.Expr, value: Quotient) -> None:
        """Let a part stand for a value, before any expression that holds it is converted."""
        self._known[expr] = value

    def _convert(self, expr: sp.Expr) -> Quotient:
        if expr.is_Rational:
            return self.number(fmpq(expr.p, expr.q))
        if expr.is_Add:
            return sum(map(self, expr.args), self.number(0))
        if expr.is_Mul:
            product = self.number(1)
            for factor in expr.args:
                product *= self(factor)
            return product
        if isinstance(expr, sp.exp) or expr == sp.E:
            return self.exponential(self(expr.as_base_exp()[1]))
        if expr.is_Pow:
            return self._power(*expr.args)
        if expr in (sp.oo, -sp.oo, sp.zoo, sp.nan):
            raise Unwieldy
        if expr.is_Float and expr < 0:
            return -self(-expr)
        return self._variable(self.inside(expr))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Quotient:
        """b^(n + m x) is b^n (b^x)^m, for whole n and m."""
        if exponent.is_Integer:
            return self(base) ** int(exponent)
        whole, rest = exponent.as_coeff_Add()
        if exponent.is_Rational and exponent.q == 2 and exponent > 1:
            whole, rest = exponent - sp.S.Half, sp.S.Half
        elif self.whole_powers or not whole.is_Integer or not base.is_nonzero:
            whole, rest = sp.S.Zero, exponent
        multiple, unit = rest.as_coeff_Mul(rational=True)
        times = multiple.p if abs(multiple.p) < 10 and multiple.q < 10 else sp.sign(multiple)
        root = self._variable(self.inside(sp.Pow(base, unit * (multiple / times)))) ** int(times)
        return root * self(base) ** int(whole) if whole else root

    def _variable(self, meaning: sp.Expr) -> Quotient:
        if meaning not in self._variables:
            self._variables[meaning] = self._new(meaning)
        return self._variables[meaning]

    def _new(self, meaning: sp.Expr | Quotient) -> Quotient:
        if len(self.meanings) == self.context.nvars():
            self.context = fmpq_mpoly_ctx.get(("x", len(self.meanings) + _SPARE))
        self.meanings.append(meaning)
        return Quotient(self.context.gen(len(self.meanings) - 1))

    def exponential(self, exponent: Quotient) -> Quotient:
        product = self.number(1)
        for coefficient, rest in exponent.terms():
            product *= self._decay(-coefficient, rest)
        return product

    def _decay(self, multiple: fmpq, exponent: Quotient) -> Quotient:
        """exp(-multiple exponent), as a power of a variable that is there already, if it can be."""
        known = self._decays.setdefault(exponent.key, [])
        for unit, variable in known:
            if (power := multiple / unit).q == 1 and abs(power) <= MOST_DEGREE // 2:
                return variable ** int(power.p)
        unit = abs(multiple) if abs(multiple.p) > MOST_DEGREE // 2 else fmpq(1, multiple.q)
        known.append((unit, self._new(exponent * -unit)))
        return known[-1][1] ** int((multiple / unit).p)

    def expr(self, quotient: Quotient) -> sp.Expr:
        """Back to SymPy, multiplied out."""
        return self._polynomial(quotient.top) / self._polynomial(quotient.bottom)

    def _polynomial(self, poly: fmpq_mpoly) -> sp.Expr:
        def power(meaning: sp.Expr | Quotient, n: int) -> sp.Expr:
            return sp.exp(n * self.expr(meaning)) if isinstance(meaning, Quotient) else meaning**n

        return sp.Add(
            *(
                sp.Mul(rational(c), *(power(self.meanings[i], int(n)) for i, n in enumerate(powers) if n))
                for powers, c in poly.terms()
            )
        )
