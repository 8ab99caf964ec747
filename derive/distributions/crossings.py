"""A condition on the age, solved for it: in terms of `AGE < b` and `AGE >= b` alone."""

import itertools

import mpmath
import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.distributions.decimals import decimals
from derive.distributions.formulas import AGE, tidy

_SCAN = [mpmath.mpf(10) ** (mpmath.mpf(i) / 16) for i in range(-20 * 16, 20 * 16)]
"""Where a crossing with no closed form is looked for."""
_MOST_CROSSINGS = 12
"""A condition that changes more often than this is taken to recur, as a season does."""


def solved(relation: sp.Rel) -> Boolean:
    """The same condition, but for single ages, which go with those just after them.

    It is left as it is if it recurs, or has parameters and no closed form.
    """
    gap = relation.lhs - relation.rhs
    if not gap.has(AGE):
        return relation.func(gap, 0)
    if steps := gap.atoms(sp.Piecewise):
        step, found = max(steps, key=sp.count_ops), sp.false
        for value, when in reversed(step.args):
            case = relation.func(gap.xreplace({step: value}), 0)
            found = either(when, solved(case) if isinstance(case, sp.Rel) else case, found)
        return found
    if isinstance(relation, sp.Eq | sp.Ne):
        return sp.S(isinstance(relation, sp.Ne))
    gap = relation.gts - relation.lts
    found = _below(-gap, sp.S.Zero)
    if found is None and gap.free_symbols == {AGE}:
        found = _scanned(-gap)
    return relation if found is None else found


def either(test: Boolean, then: Boolean, otherwise: Boolean) -> Boolean:
    """If, then, else, in the plain logic that kernels know."""
    return then if then == otherwise else (test & then) | (~test & otherwise)


def _below(rising: sp.Expr, level: sp.Expr) -> Boolean | None:
    """Where `rising` < `level`, by undoing one operation at a time."""
    if rising.is_polynomial(AGE) and not (slope := rising.diff(AGE)).has(AGE):
        if slope == 0:
            return rising.xreplace({AGE: 0}) < level
        age = (level - rising.xreplace({AGE: 0})) / slope
        age = tidy(age)
        return either(sp.Mul(*sp.fraction(slope)) > 0, age > AGE, age <= AGE)
    constant, rest = rising.as_independent(AGE, as_Add=True)
    if constant != 0:
        return _below(rest, level - constant)
    factor, rest = rising.as_independent(AGE, as_Add=False)
    if factor != 1:
        found = _below(rest, level / factor)
        return None if found is None else either(factor > 0, found, ~found)
    if isinstance(rising, sp.log):
        return _below(rising.args[0], sp.exp(level))
    if rising.is_Pow or isinstance(rising, sp.exp):
        base, power = rising.as_base_exp()
        return _power_below(base, power, level)
    if rising.is_Add and (spread := sp.collect(sp.expand_mul(rising), AGE)) != rising:
        return _below(spread, level)
    return _ratio_below(rising) if level == 0 else None


def _power_below(base: sp.Expr, power: sp.Expr, level: sp.Expr) -> Boolean | None:
    if base.has(AGE) and (power.has(AGE) or (power.is_integer and not base.is_positive)):
        return None
    if level.is_nonpositive:
        return sp.false
    size = level if level.is_positive else sp.Piecewise((level, level > 0), (1, True))
    if base.has(AGE):
        found, rises = _below(base, size ** (1 / power)), power > 0
    else:
        found, rises = _below(power, sp.log(size) / sp.log(base)), base > 1
    return None if found is None else (level > 0) & either(rises, found, ~found)


def _ratio_below(gap: sp.Expr) -> Boolean | None:
    """Where a - b < 0, if a / b is simpler than either."""
    terms = sorted(sp.Add.make_args(gap), key=lambda term: bool(term.is_positive))
    if len(terms) != 2 or not (terms[0].is_negative and terms[1].is_positive):
        return None
    ratio = sp.powsimp(sp.expand_power_base(-terms[1] / terms[0]), combine="exp")
    return _below(ratio, sp.S.One)


def _scanned(gap: sp.Expr) -> Boolean | None:
    """Where a formula without parameters is negative, from its changes of sign."""
    value = sp.lambdify(AGE, gap, "mpmath")

    def sign(age: mpmath.mpf) -> int:
        found = mpmath.mpmathify(value(age))
        return 0 if found.imag else int(mpmath.sign(found.real))

    try:
        signs = [(age, found) for age in _SCAN if (found := sign(age))]
    except (ArithmeticError, NameError, TypeError, ValueError):
        return None
    if sum(before != after for (_, before), (_, after) in itertools.pairwise(signs)) > _MOST_CROSSINGS:
        return None
    negative = sp.S(bool(signs) and signs[0][1] < 0)
    for (low, before), (high, after) in itertools.pairwise(signs):
        if before != after:
            while low < (middle := (low + high) / 2) < high:
                low, high = (middle, high) if sign(middle) == before else (low, middle)
            negative = either(decimals(sp.Float(float(high))) > AGE, negative, sp.S(after < 0))
    return negative
