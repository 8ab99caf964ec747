"""Antiderivatives. Each is a conjecture until its derivative and its continuity are confirmed."""

import sympy as sp
from sympy.integrals.rationaltools import ratint

from derive.symbolic.branches import smooth
from derive.symbolic.facts import Facts
from derive.symbolic.positivity import NEGATIVE, POSITIVE
from derive.symbolic.terms import Term, coefficients

_HIGHEST_DEGREE = 40
"""Of a polynomial that is taken by parts."""
_HIGHEST_DENOMINATOR = 4
"""The degree up to which SymPy's partial fractions are quick."""


def primitive(term: Term, facts: Facts, inside: Facts, to_infinity: bool) -> sp.Expr | None:
    """An antiderivative of the term's shape, valid wherever `inside` allows x to be."""
    guess = _with_others(term, facts, inside) if term.others else _plain(term, facts, inside, to_infinity)
    return guess if guess is not None and confirmed(guess, term.shape, term.x, inside) else None


def confirmed(guess: sp.Expr, integrand: sp.Expr, x: sp.Symbol, inside: Facts) -> bool:
    return smooth(guess, x, inside) and inside.is_zero(guess.diff(x) - integrand)


def _plain(term: Term, facts: Facts, inside: Facts, to_infinity: bool) -> sp.Expr | None:
    """For x^p exp(g)."""
    x, p = term.x, term.power
    shapes, whole = coefficients(term.exponent, x), p.is_Integer and 0 <= p <= _HIGHEST_DEGREE
    if whole and {x**2} <= shapes.keys() <= {x, x**2} and facts.sign(shapes[x**2]) < 0:
        return _gaussian(int(p), -shapes[x**2], shapes.get(x, sp.S.Zero), x)
    shapes = {shape: c for shape, c in shapes.items() if facts.sign(c)}
    if not shapes:
        return (
            x ** (p + 1) / (p + 1) if facts.sign(p + 1) else sp.log(-x if inside.signs(x) == NEGATIVE else x)
        )
    if whole and shapes.keys() == {x}:
        return sp.exp(term.exponent) * sp.Add(
            *((-1) ** i * sp.ff(p, i) * x ** (p - i) / shapes[x] ** (i + 1) for i in range(p + 1))
        )
    (shape, c), *more = shapes.items()
    base, k = shape.as_base_exp()
    if more or base != x or k.has(x) or inside.signs(x) != POSITIVE or not facts.sign(k):
        return None
    a = sp.cancel((p + 1) / k)
    if a == 1:
        return sp.exp(term.exponent) / (c * k)
    if facts.sign(c) > 0:
        return sp.Ei(c * shape) / k if a == 0 else None
    if facts.signs(a) == POSITIVE and not to_infinity:
        return sp.lowergamma(a, -c * shape) / (k * (-c) ** a)
    return -sp.uppergamma(a, -c * shape) / (k * (-c) ** a)


def _gaussian(n: int, a: sp.Expr, b: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """For x^n exp(b x - a x^2), by recurrence on n."""
    before, now = (
        sp.S.Zero,
        sp.sqrt(sp.pi / a) / 2 * sp.exp(b**2 / (4 * a)) * sp.erf(sp.sqrt(a) * (x - b / (2 * a))),
    )
    for i in range(n):
        before, now = now, (i * before + b * now - x**i * sp.exp(b * x - a * x**2)) / (2 * a)
    return now


def _with_others(term: Term, facts: Facts, inside: Facts) -> sp.Expr | None:
    x, shape = term.x, term.shape
    if term.others == {sp.log(x): -1} and term.power == term.exponent == 0:
        return sp.li(x)
    (base, n), *more = term.others.items()
    if isinstance(base, sp.log) and n == 1 and not more and term.power == term.exponent == 0:
        z = base.args[0]
        if z.is_polynomial(x) and not (slope := z.diff(x)).has(x) and facts.sign(slope):
            return sp.Mul(1 / slope, z, base) - x
    if all(isinstance(base, sp.sin | sp.cos) and n.is_Integer and n > 0 for base, n in term.others.items()):
        return _oscillating(term, facts)
    if shape.is_rational_function(x) and sp.degree(sp.denom(sp.together(shape)), x) <= _HIGHEST_DENOMINATOR:
        return _rational(shape, x, facts, inside)
    return None


def _oscillating(term: Term, facts: Facts) -> sp.Expr | None:
    """For x^p exp(r x) sin(w x + c), and the same with a cosine."""
    x, p = term.x, term.power
    (wave, n), *more = term.others.items()
    r, w = term.exponent.diff(x), wave.args[0].diff(x)
    if more or n != 1 or (r + w).has(x) or not (p.is_Integer and 0 <= p <= 6) or not facts.sign(r**2 + w**2):
        return None
    total = sp.S.Zero
    for i in range(p + 1):
        wave = sp.expand_mul((r * wave - wave.diff(x)) / (r**2 + w**2))
        total += (-1) ** i * sp.ff(p, i) * x ** (p - i) * wave
    return total * sp.exp(term.exponent)


def _rational(shape: sp.Expr, x: sp.Symbol, facts: Facts, inside: Facts) -> sp.Expr | None:
    """SymPy's partial fractions, with a case for each denominator that may vanish."""
    guess = sp.S.Zero
    for part in sp.Add.make_args(sp.apart(shape, x)):
        weight, varying = part.as_independent(x, as_Add=False)
        guess += weight * (_arctangent(varying, x, facts) or ratint(varying, x))
    if guess.has(sp.RootSum, sp.I):
        return None
    for power in sp.ordered(guess.atoms(sp.Pow)):
        if power.exp.is_negative and not power.has(x) and not facts.sign(power.base):
            return None
    return guess.replace(sp.log, lambda z: sp.log(-z if inside.signs(z) == NEGATIVE else z))


def _arctangent(part: sp.Expr, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """For a linear function over a quadratic that has no real root."""
    top, bottom = sp.fraction(part)
    if sp.degree(bottom, x) != 2 or sp.degree(top, x) > 1 or bottom.is_Pow:
        return None
    a, b, c = sp.Poly(bottom, x).all_coeffs()
    if facts.sign(square := 4 * a * c - b**2) <= 0:
        return None
    slope, root = top.diff(x) / (2 * a), sp.sqrt(sp.factor(square))
    return slope * sp.log(bottom) + 2 * (top.subs(x, 0) - slope * b) / root * sp.atan((2 * a * x + b) / root)
