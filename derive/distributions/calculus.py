"""Integrals and limits of formulas in an age, taken stretch by stretch."""

from functools import lru_cache, partial

import sympy as sp

from derive.distributions.abstract import F
from derive.distributions.decimals import fractions, short_powers
from derive.distributions.formulas import AGE, POINT, tidy
from derive.distributions.pieces import Stretch, branchwise, is_solved, joined, stretches, where
from derive.errors import ModelError
from derive.symbolic import limits
from derive.symbolic.integrals import from_table, search
from derive.symbolic.signs import expanded_terms

UNDEFINED = (sp.nan, sp.zoo, sp.AccumBounds)
_FAST = (sp.exp, sp.erf, sp.erfc, sp.lowergamma, sp.uppergamma, sp.tanh, sp.cosh, sp.sech)
"""The functions of light tails."""
_EARLIER, _LENGTH = sp.symbols("_earlier _length", positive=True)
_ROUNDING = 1e-15
"""What a sum of a few floats may leave of 1 - 1."""
_MOST_TERMS = 30
"""Longer sums of alternating terms cancel, and read no better than their integral."""


@lru_cache(maxsize=1024)
def limit_at(expr: sp.Expr, age: sp.Expr) -> sp.Expr:
    """The limit at age 0 or `oo`, which is an unevaluated `Limit` if it is not found."""
    if isinstance(expr, sp.Piecewise) and is_solved(expr):
        tests = [each for each in expr.atoms(sp.Rel) if each.has(AGE)]
        there = {each: sp.S(each.gts == AGE) if age == sp.oo else each.xreplace({AGE: age}) for each in tests}
        return branchwise(lambda each: limit_at(each, age), expr.xreplace(there))
    if expr is sp.nan:
        return expr
    value = _at_infinity(expr) if age == sp.oo else expr.xreplace({AGE: age})
    if not value.has(*UNDEFINED) and (value in (sp.oo, -sp.oo) or not value.has(sp.oo, -sp.oo)):
        return value
    found = limits.limit(expr, AGE, age)
    return sp.Limit(expr, AGE, age) if found.has(*UNDEFINED) else found


def _at_infinity(expr: sp.Expr) -> sp.Expr:
    """The limit if it follows from those of the parts, as it mostly does, and NaN otherwise."""
    if not expr.has(AGE) or expr == AGE:
        return sp.oo if expr == AGE else expr
    if not isinstance(expr, (sp.Add, sp.Mul, sp.Pow, sp.log, sp.atan, F, *_FAST)):
        return sp.nan
    if expr.is_Add and (waves := [each for each in expr.args if _is_wave(each)]):
        trend = _at_infinity(expr - sp.Add(*waves))
        return trend if trend in (sp.oo, -sp.oo) else sp.nan
    parts = [_at_infinity(each) for each in expr.args]
    if sp.nan in parts:
        return sp.nan
    value = expr.func(*parts)
    unsure = value.has(*UNDEFINED) or (value.has(sp.oo, -sp.oo) and value not in (sp.oo, -sp.oo))
    both_move = expr.is_Pow and expr.base.has(AGE) and expr.exp.has(AGE)
    return sp.nan if unsure or both_move else value


def _is_wave(term: sp.Expr) -> bool:
    wave = term.as_independent(AGE)[1]
    return isinstance(wave, sp.sin | sp.cos) and bool(wave.args[0].is_real)


def _by_upper_gamma(expr: sp.Expr) -> sp.Expr:
    return expr.replace(sp.lowergamma, lambda a, z: sp.gamma(fractions(a)) - sp.uppergamma(a, z))


def end_of(sf: sp.Expr) -> sp.Expr:
    """S(oo), with no rounding on the way."""
    return limit_at(_by_upper_gamma(fractions(sf)), sp.oo)


@lru_cache(maxsize=256)
def settled(sf: sp.Expr) -> sp.Expr:
    """S, moved to end at 0 where only the rounding of its floats keeps it from that."""
    if not sf.has(sp.Float):
        return sf
    if isinstance(sf, sp.Piecewise):
        return sp.Piecewise(*sf.args[:-1], (settled(sf.args[-1].expr), sf.args[-1].cond))
    end = end_of(sf)
    if end == 0 or end.has(sp.Limit) or not end.is_comparable or abs(end.evalf(5)) > _ROUNDING:
        return sf
    return sp.expand_mul(_by_upper_gamma(fractions(sf)) - end, deep=False) / (1 - end)


@lru_cache(maxsize=256)
def searched(expr: sp.Expr) -> sp.Expr:
    """`expr` with a closed form for each integral that has a confirmed one."""
    return short_powers(search(expr))


def tabled(integrand: sp.Expr, length: sp.Expr) -> sp.Expr | None:
    """The integral from age 0 by the table, which may know the terms once they are multiplied out."""
    found = from_table(integrand, AGE, 0, length)
    if found is None and expanded_terms(integrand) <= _MOST_TERMS:
        spread = sp.expand(integrand, power_base=False, power_exp=False, log=False)
        found = from_table(spread, AGE, 0, length) if spread != integrand else None
    return found


def over(stretch: Stretch, weight: sp.Expr, limit: sp.Expr = sp.oo) -> sp.Expr:
    """The integral of `weight` times the stretch's formula, up to `limit` at most.

    It runs over the time since the start, so that no digit of that time is lost beside a late start.
    """
    start, end, formula = stretch
    stop = end if limit == sp.oo else limit if end == sp.oo else sp.Min(end, limit, evaluate=False)

    def integral(each: sp.Expr) -> sp.Expr:
        if each is sp.nan:
            return each
        integrand = _from_start(weight * each, start)
        found = tabled(integrand, sp.oo if stop == sp.oo else _LENGTH)
        if found is None:
            return sp.Integral(integrand, (AGE, 0, stop - start))
        return found.xreplace({_LENGTH: stop - start})

    return sp.Piecewise((branchwise(integral, formula), stop > start), (0, True))


def _from_start(expr: sp.Expr, start: sp.Expr) -> sp.Expr:
    """`expr` in the time since `start`."""
    return expr if start == 0 else linear_parts(expr.xreplace({AGE: start + AGE}))


def linear_parts(expr: sp.Expr) -> sp.Expr:
    """`expr` with each linear part multiplied out, so that its constants cancel."""
    return expr.replace(lambda e: e.is_Add and e.has(AGE) and e.is_polynomial(AGE), _collected)


def _collected(polynomial: sp.Expr) -> sp.Expr:
    linear = not polynomial.diff(AGE).has(AGE)
    return tidy(polynomial.xreplace({AGE: 0})) + polynomial.diff(AGE) * AGE if linear else polynomial


@lru_cache(maxsize=256)
def accumulate(hazard: sp.Expr) -> sp.Expr:
    """The integral from age 0."""
    if not (isinstance(hazard, sp.Piecewise) and is_solved(hazard)):
        return _primitive(hazard).xreplace({POINT: AGE})
    total, parts = sp.S.Zero, []
    for start, end, rate in stretches(hazard):
        gained = branchwise(partial(_gained, start, end), rate)
        parts.append(Stretch(start, end, sp.piecewise_fold(total + gained)))
        if end != sp.oo:
            total += sp.Piecewise((branchwise(partial(_in_all, end), gained), start < end), (0, True))
    return joined(parts)


def impulses(hazard: sp.Expr) -> sp.Expr:
    """What the `DiracDelta`s of a hazard add to its integral."""
    total = sp.S.Zero
    for delta in hazard.atoms(sp.DiracDelta):
        slope, size = delta.args[0].diff(AGE), hazard.xreplace({delta: POINT}).diff(POINT)
        if slope.has(AGE) or size.has(POINT) or len(delta.args) > 1:
            raise ModelError("hazard has a DiracDelta: it must be a factor, with a linear argument")
        age = -delta.args[0].xreplace({AGE: 0}) / slope
        total += size.xreplace({AGE: age}) / abs(slope) * sp.Heaviside(AGE - age)
    return total


def real_roots(expr: sp.Expr) -> sp.Expr:
    """`expr` with no root of a negative number in the sliver beside a breakpoint that is a rounded float."""
    if not any(test.has(sp.Float) for test in expr.atoms(sp.Rel)):
        return expr
    roots = [e for e in expr.atoms(sp.Pow) if e.base.is_Add and e.base.has(AGE) and not e.exp.is_integer]
    return expr.xreplace({root: abs(root.base) ** root.exp for root in roots})


def _primitive(rate: sp.Expr, low: sp.Expr = sp.S.Zero, high: sp.Expr = POINT) -> sp.Expr:
    found = searched(integral := sp.Integral(rate.xreplace({AGE: _EARLIER}), (_EARLIER, low, high)))
    return integral if found.has(sp.hyper) else found  # such a series is slower than its integral


def _gained(start: sp.Expr, end: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """The integral from `start` to the age. Before a pole it runs over the time left, which is positive."""
    if rate in (sp.oo, sp.nan):
        return rate
    if end != sp.oo and rate.xreplace({AGE: end}).has(*UNDEFINED):
        gained = _primitive(linear_parts(rate.xreplace({AGE: end - AGE})), POINT, _LENGTH)
        return gained.xreplace({POINT: end - AGE, _LENGTH: end - start})
    return _primitive(_from_start(rate, start)).xreplace({POINT: AGE - start})


def _in_all(end: sp.Expr, gained: sp.Expr) -> sp.Expr:
    """What a hazard adds over a whole stretch, which may be `oo` if it has a pole at the end."""
    value = gained.xreplace({AGE: end})
    if gained is sp.nan or not value.has(*UNDEFINED):
        return value
    return limit_at(linear_parts(gained.xreplace({AGE: end - AGE})), sp.S.Zero)


def too_heavy(sf: sp.Expr, order: sp.Expr) -> sp.Basic:
    """A condition under which S is known to fall no faster than t^-order, so that the moment is infinite."""
    if sf is sp.nan or sf.has(sp.Integral):
        return sp.false
    far = [each for each in sf.atoms(*_FAST) if each.args[-1].xreplace({AGE: sp.oo}).has(sp.oo, -sp.oo)]
    if sf.xreplace({each: each.xreplace({AGE: sp.oo}) for each in far}).is_zero:
        return sp.false  # such tails are light as a rule, and their limits are slow to find
    power = limit_at(-sp.log(sf) / sp.log(AGE), sp.oo)
    if power.has(sp.Limit, sp.oo):
        return sp.false
    size = limit_at(sf * AGE**power, sp.oo)
    return power <= order if size.is_extended_positive and not size.has(sp.Limit) else power < order


def finite_part(expr: sp.Expr) -> sp.Expr:
    """`expr` for use where it is known to be finite: without the cases in which it is `oo`."""
    if isinstance(expr, sp.Piecewise):
        *cases, (last, _) = [(finite_part(value), when) for value, when in expr.args if value != sp.oo]
        return sp.Piecewise(*cases, (last, True))
    if expr.is_Add or expr.is_Mul:
        return expr.func(*map(finite_part, expr.args))
    return sp.S.Zero if expr == sp.oo else expr


def infinite_where(expr: sp.Expr) -> sp.Basic:
    """The condition under which a sum or product of positive parts has one that is `oo`."""
    if isinstance(expr, sp.Piecewise):
        return where(expr, infinite_where)
    return sp.Or(*map(infinite_where, expr.args)) if expr.is_Add or expr.is_Mul else sp.S(expr == sp.oo)


def weighted(weight: sp.Expr, moment: sp.Expr) -> sp.Expr:
    """Their product, which is 0 for a weight of 0 even if the moment is infinite."""
    return sp.Piecewise((weight * moment, weight > 0), (0, True)) if moment.has(sp.oo) else weight * moment
