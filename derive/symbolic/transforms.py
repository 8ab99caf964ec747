"""Named inverse Laplace transforms, which stay finite and accurate where their textbook forms are 0/0."""

import functools
import itertools
from collections import Counter
from typing import Any

import mpmath
import sympy as sp

from derive.model import Value, exact, fresh
from derive.stored import stored
from derive.symbolic.enclosure import Unsupported, enclose
from derive.symbolic.quotients import Field, Quotient, Unwieldy, rational
from derive.symbolic.roots import residues

MOST_ORDER = 40
"""Of a transform that is written out for reading: a pole of order n gives n terms."""


def poles(transform: sp.Expr, s: sp.Symbol) -> tuple[sp.Expr, dict[sp.Expr, int]]:
    """A rational transform's numerator, and the powers of the irreducible factors below it."""
    field = Field()
    quotient = field(transform)
    number, factors = quotient.bottom.factor()
    powers = {field.expr(Quotient(factor)): int(power) for factor, power in factors}
    constant = sp.Mul(rational(number), *(factor**n for factor, n in powers.items() if not factor.has(s)))
    return field.expr(Quotient(quotient.top)) / constant, {f: n for f, n in powers.items() if f.has(s)}


class Inverse(sp.Function):
    """A function of time, its first argument, whose Laplace transform is rational."""

    def _fraction(self, s: sp.Symbol) -> tuple[sp.Expr, dict[sp.Expr, int]]:
        """The transform's numerator, and the powers of the irreducible factors below it."""
        return poles(exact(self.image(s)), s)

    def in_exponentials(self, most_poles: int) -> sp.Expr | None:
        """The sum of exponentials, or None if it has more poles than that, or needs the roots of a cubic."""
        s = sp.Dummy()
        try:
            top, factors = self._fraction(s)
        except Unwieldy:
            return None
        if len(factors) > most_poles or any(sp.degree(factor, s) > 2 for factor in factors):
            return None
        return residues(top, factors, s, self.args[0]) if sum(factors.values()) <= MOST_ORDER else None

    def _eval_expand_func(self, **hints: Any) -> sp.Expr:
        s = sp.Dummy()
        try:
            return residues(*self._fraction(s), s, self.args[0])
        except Unwieldy:
            return self

    def _eval_rewrite_as_exp(self, *args: sp.Expr, **hints: Any) -> sp.Expr:
        return self._eval_expand_func()

    def doit(self, **hints: Any) -> sp.Expr:
        return self._eval_expand_func()

    def _eval_is_real(self) -> bool | None:
        return all(each.is_real for each in self.args) or None

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return _value(self, prec) if self.is_number else None

    @classmethod
    def _imp_(cls, *values: Any) -> Any:
        """The value for `sympy.lambdify`: right, but one point at a time."""
        if arrays := [each for each in values if getattr(each, "ndim", 0)]:
            return arrays[0].__array_namespace__().vectorize(cls._imp_, otypes=[float])(*values)
        in_mpmath = any(isinstance(each, mpmath.mpf) for each in values)
        value = _value(cls(*map(sp.S, values), evaluate=False), mpmath.mp.prec if in_mpmath else 53)
        return (mpmath.mpmathify if in_mpmath else float)(mpmath.nan if value is None else value)


@functools.lru_cache(maxsize=4096)
def _value(node: Inverse, bits: int) -> sp.Expr | None:
    """In Arb, at rising precision. Cached, since SymPy asks for the sign of a number again and again."""
    for extra in 64, 400, 3000, 20_000:
        try:
            ball = enclose(node, {}, bits + extra)
        except Unsupported:
            return None
        if ball.is_zero() or (ball.is_finite() and ball.rel_accuracy_bits() > bits):
            real, imaginary = (sp.Float(part.mid()._mpf_, precision=bits) for part in (ball.real, ball.imag))
            return real + sp.I * imaginary if imaginary else real
    return None


@stored
class Convolution(Inverse):
    """Convolution(t, r1, ..., rn) is exp(-r1 t) * ... * exp(-rn t), convolved in t.

    Its transform is 1 / ((s + r1) ... (s + rn)). Times the rates along a path through a chain, with the
    exit rates of the path's states for r, it is the probability of having taken that path by time t.

    >>> t, a, b = sp.symbols("t a b", positive=True)
    >>> expand(Convolution(t, a, b))
    exp(-b*t)/(a - b) - exp(-a*t)/(a - b)
    >>> Convolution(t, a, b).subs(b, a)
    t*exp(-a*t)
    """

    @classmethod
    def eval(cls, t: sp.Expr, *rates: sp.Expr) -> sp.Expr | None:
        others = [rate for rate in rates if not rate.is_zero]
        if t == sp.oo and all(rate.is_positive for rate in others):
            return [sp.S.Zero, 1 / sp.Mul(*others), sp.oo][min(len(rates) - len(others), 2)]
        if len(set(rates)) == 1:
            return t ** (len(rates) - 1) / sp.factorial(len(rates) - 1) * sp.exp(-rates[0] * t)
        if t.is_zero:
            return sp.S.Zero
        ordered = tuple(sorted(rates, key=functools.cmp_to_key(sp.Basic.compare)))
        return None if ordered == rates else cls(t, *ordered)

    def image(self, s: sp.Expr) -> sp.Expr:
        """The Laplace transform."""
        return 1 / sp.Mul(*(s + rate for rate in self.args[1:]))

    def _fraction(self, s: sp.Symbol) -> tuple[sp.Expr, dict[sp.Expr, int]]:
        return sp.S.One, Counter(s + sp.expand(exact(rate)) for rate in self.args[1:])

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        t, *rates = self.args
        if argindex > 1:
            return -Convolution(t, *rates, rates[argindex - 2])
        rate = rates.pop(rates.index(0) if 0 in rates else 0)
        return Convolution(t, *rates) - rate * self

    def _eval_is_positive(self) -> bool | None:
        return (self.args[0].is_positive and self._eval_is_real()) or None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        t, *rates = self.args
        parts = r" \ast ".join(printer._print(sp.exp(-rate * t)) for rate in rates)
        return rf"\left({parts}\right)" + (f"^{{{exp}}}" if exp else "")


@stored
class InverseLaplace(Inverse):
    """The inverse transform of (n1 s^(m-1) + ... + nm) / (s^m + d1 s^(m-1) + ... + dm), for a cycle.

    The arguments are t, n1 to nm, and d1 to dm. It expands to radicals or to a `RootSum`.
    """

    @classmethod
    def eval(cls, t: sp.Expr, *coefficients: sp.Expr) -> sp.Expr | None:
        if t.is_zero or all(each == 0 for each in coefficients[: len(coefficients) // 2]):
            return coefficients[0]
        return None

    @classmethod
    def of(cls, top: sp.Expr, bottom: sp.Expr, s: sp.Symbol, t: sp.Expr) -> sp.Expr:
        """From two polynomials in s, the second monic and of higher degree."""
        n, d = sp.Poly(top, s).all_coeffs(), sp.Poly(bottom, s).all_coeffs()[1:]
        return cls(t, *[0] * (len(d) - len(n)), *n, *d)

    def _polynomials(self, s: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        m = len(self.args) // 2
        top, bottom = self.args[1 : m + 1], (1, *self.args[m + 1 :])
        return tuple(sp.Add(*(c * s**k for k, c in enumerate(reversed(each)))) for each in (top, bottom))

    def image(self, s: sp.Expr) -> sp.Expr:
        """The Laplace transform."""
        top, bottom = self._polynomials(s)
        return top / bottom

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        s, t = sp.Dummy(), self.args[0]
        top, bottom = self._polynomials(s)
        moved = self.of(s * top - self.args[1] * bottom, bottom, s, t) * t.diff(symbol)
        if not bottom.has(symbol):
            return moved + self.of(top.diff(symbol), bottom, s, t)
        return moved + self.of(top.diff(symbol) * bottom - top * bottom.diff(symbol), bottom**2, s, t)

    def _sympystr(self, printer: Any) -> str:
        s = fresh("s", self.free_symbols)
        return f"InverseLaplace({printer._print(self.image(s))}, {s}, {printer._print(self.args[0])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        image, t = map(printer._print, (self.image(fresh("s", self.free_symbols)), self.args[0]))
        return rf"\mathcal{{L}}^{{-1}}\left[{image}\right]\left({t}\right)" + (f"^{{{exp}}}" if exp else "")


def joined_inverses(total: sp.Add) -> sp.Expr:
    """A sum, with one `InverseLaplace` in place of those that share a denominator."""
    groups: dict[tuple[sp.Expr, ...], list[sp.Matrix]] = {}
    others = []
    for term in total.args:
        weight, node = term.as_independent(InverseLaplace, as_Add=False)
        if isinstance(node, InverseLaplace) and not weight.has(*node.args[0].free_symbols):
            t, *rest = node.args
            groups.setdefault((t, *rest[len(rest) // 2 :]), []).append(
                weight * sp.Matrix(rest[: len(rest) // 2])
            )
        else:
            others.append(term)
    if all(len(tops) == 1 for tops in groups.values()):
        return total
    joined = (InverseLaplace(t, *sum(tops[1:], tops[0]), *bottom) for (t, *bottom), tops in groups.items())
    return sp.Add(*others, *joined)


def expand(expr: Value) -> Any:
    """Write an expression or matrix as the textbook sum of exponentials.

    Rates that are the same expression give powers of t. Rates that differ as expressions are divided by
    their difference, so put equal values in before expanding, and compile the compact form.
    """
    if isinstance(expr, sp.MatrixBase):
        return expr.applyfunc(expand)
    expr = sp.S(expr)
    forms = {node: _spread(node._eval_expand_func(), node.args[0]) for node in expr.atoms(Inverse)}
    times = sp.Tuple(*(node.args[0] for node in forms)).free_symbols
    if not times:
        return expr.xreplace(forms)
    weights: dict[sp.Expr, list[sp.Expr]] = {}
    for term in sp.Add.make_args(expr):
        factor, node = term.as_independent(Inverse, as_Add=False)
        for part in sp.Add.make_args(node.xreplace(forms)):
            weight, varying = (factor * part).as_independent(*times, as_Add=False)
            weights.setdefault(varying, []).append(weight)

    def tidy(parts: list[sp.Expr]) -> sp.Expr:
        total = sp.Add(*parts)
        return sp.factor(total) if len(total.free_symbols) <= 6 and total.count_ops() < 150 else total

    return sp.Add(*(tidy(parts) * varying for varying, parts in weights.items()))


def _spread(expr: sp.Expr, t: sp.Expr) -> sp.Expr:
    """Multiply out the polynomials in t, and nothing else."""
    if not (expr.is_Add or expr.is_Mul) or not expr.has(*t.free_symbols):
        return expr
    parts = [_spread(each, t) for each in expr.args]
    if expr.is_Add:
        return sp.Add(*parts)
    choices = [sp.Add.make_args(each) if each.has(*t.free_symbols) else [each] for each in parts]
    return sp.Add(*itertools.starmap(sp.Mul, itertools.product(*choices)))


def image(expr: sp.Expr, t: sp.Symbol, s: sp.Symbol) -> sp.Expr | None:
    """The transform of a linear combination of the named functions and t^k exp(a t), or else None."""
    held = {node: sp.Dummy() for node in expr.atoms(Inverse) if node.args[0] == t}
    images = {symbol: node.image(s) for node, symbol in held.items()}
    weights: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand_mul(expr.xreplace(held))):
        weight, varying = term.as_independent(t, *images, as_Add=False)
        if (found := images.get(varying)) is None:
            growth = sp.Add(*(each.args[0] for each in sp.Mul.make_args(varying) if isinstance(each, sp.exp)))
            rest = sp.Mul(*(each for each in sp.Mul.make_args(varying) if not isinstance(each, sp.exp)))
            base, k = (t, sp.S.Zero) if rest == 1 else rest.as_base_exp()
            if base != t or not (k.is_Integer and k >= 0):
                return None
            found = sp.factorial(k) / (s - sp.expand(growth / t)) ** (k + 1)
        weights[found] = weights.get(found, 0) + weight
    total = sp.Add(*(weight * found for found, weight in weights.items()))
    return None if total.has(t, *images) else total
