"""Definite integrals that have no elementary antiderivative, each with the conditions that it needs."""

import sympy as sp

from derive.symbolic.facts import Facts
from derive.symbolic.terms import Term, coefficients


def classical(term: Term, low: sp.Expr, high: sp.Expr, facts: Facts) -> sp.Expr | None:
    """The integral of a term's shape, which may be infinite, if it is one of these."""
    rates = coefficients(term.exponent, term.x)
    if not term.others:
        name, found = "Bessel's integral", _bessel(term, rates, facts) if (low, high) == (0, sp.oo) else None
    elif len(term.others) > 1:
        return None
    elif (low, high) == (-sp.oo, sp.oo):
        name, found = "the difference of two normal variables", _interference(term, rates, facts)
    elif rates:
        name, found = (
            "Euler's gamma integral",
            _log_gamma(term, rates, facts) if (low, high) == (0, sp.oo) else None,
        )
    else:
        name, found = "Euler's beta integral", _beta(term, high, facts) if low == 0 else None
    if found is not None:
        facts.use(name)
    return found


def last_of_several(parts: list[Term], low: sp.Expr, high: sp.Expr, facts: Facts) -> sp.Expr | None:
    """Gauss's integral of 1 - (1 - exp(-r x))^n, whose two terms diverge."""
    if len(parts) != 2 or (low, high) != (0, sp.oo):
        return None
    one, other = sorted(parts, key=lambda term: term.shape != 1)
    base, n = other.shape.as_base_exp()
    if one.shape != 1 or not isinstance(1 - base, sp.exp) or not facts.is_zero(one.weight + other.weight):
        return None
    rate = -(1 - base).args[0] / one.x
    if sp.Tuple(rate, n).has(one.x) or facts.sign(rate) <= 0 or facts.sign(n) <= 0:
        return None
    facts.use("Gauss's digamma integral")
    return one.weight * sp.harmonic(n) / rate


def _bessel(term: Term, rates: dict[sp.Expr, sp.Expr], facts: Facts) -> sp.Expr | None:
    """Of x^(a - 1) exp(-b x - c / x)."""
    x, a = term.x, term.power + 1
    if rates.keys() != {x, 1 / x} or any(facts.sign(rate) >= 0 for rate in rates.values()):
        return None
    return 2 * (rates[1 / x] / rates[x]) ** (a / 2) * sp.besselk(a, 2 * sp.sqrt(rates[x] * rates[1 / x]))


def _log_gamma(term: Term, rates: dict[sp.Expr, sp.Expr], facts: Facts) -> sp.Expr | None:
    """Of x^(a - 1) exp(-b x) log x."""
    x, a = term.x, term.power + 1
    if term.others != {sp.log(x): 1} or rates.keys() != {x} or not facts.sign(rates[x]) < 0 < facts.sign(a):
        return None
    return sp.gamma(a) * (sp.polygamma(0, a) - sp.log(-rates[x])) / (-rates[x]) ** a


def _interference(term: Term, rates: dict[sp.Expr, sp.Expr], facts: Facts) -> sp.Expr | None:
    """Of exp(b x - a x^2) erfc(c x + d): the chance that a normal stress exceeds a normal strength."""
    x, ((tail, n),) = term.x, term.others.items()
    if not isinstance(tail, sp.erfc) or (n, term.power) != (1, 0) or not {x**2} <= rates.keys() <= {x, x**2}:
        return None
    a, b, z = -rates[x**2], rates.get(x, sp.S.Zero), tail.args[0]
    if (
        (c := z.diff(x)).has(x)
        or not z.is_polynomial(x)
        or not facts.signs(c) <= {-1, 0, 1}
        or facts.sign(a) <= 0
    ):
        return None
    return (
        sp.sqrt(sp.pi / a) * sp.exp(b**2 / (4 * a)) * sp.erfc(z.subs(x, b / (2 * a)) / sp.sqrt(1 + c**2 / a))
    )


def _beta(term: Term, high: sp.Expr, facts: Facts) -> sp.Expr | None:
    """Of x^(a - 1) (level + b x)^n, from 0."""
    x, a, sign, ((base, n),) = term.x, term.power + 1, facts.sign, term.others.items()
    if n.has(x) or not base.is_polynomial(x) or base.diff(x).has(x) or sign(level := base.subs(x, 0)) <= 0:
        return None
    slope = base.diff(x) / level
    if high == sp.oo:
        if sign(slope) <= 0:
            return None
        return level**n * _beta_function(a, -n - a) / slope**a if sign(a) > 0 > sign(n + a) else sp.oo
    if sign(slope) >= 0 or (room := sign(1 + slope * high)) < 0:
        return None
    if sign(a) <= 0 or (room == 0 and sign(n + 1) <= 0):
        return sp.oo
    part = sp.betainc(a, n + 1, 0, -slope * high) if room else _beta_function(a, n + 1)
    return level**n * part / (-slope) ** a


def _beta_function(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    for whole, other in (a, b), (b, a):
        if whole.is_Integer and whole < 20:
            return sp.gamma(whole) / sp.rf(other, whole)
    return sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)
