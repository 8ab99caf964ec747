"""The closed form of a minimum, from the condition for a zero slope."""

from collections.abc import Iterable

import sympy as sp

from derive.distributions.formulas import AGE
from derive.distributions.pieces import Stretch, is_solved, stepwise, stretches
from derive.model import exact
from derive.symbolic.deadline import attempt
from derive.symbolic.integrals import SECONDS
from derive.symbolic.signs import powers


def minimum(gap: sp.Expr, signed: Iterable[sp.Symbol]) -> sp.Expr | None:
    """The one `AGE` at which `gap` turns positive, taking the `signed` symbols as positive.

    Only sums of two powers and quadratics are solved, by formulas whose conditions are kept.
    """
    positive = {symbol: sp.Dummy(positive=True) for symbol in signed}
    found = attempt(lambda: _only_crossing(exact(gap).xreplace(positive)), 2 * SECONDS)
    return None if found is None else found.xreplace({new: old for old, new in positive.items()})


def plain(value: sp.Expr) -> sp.Expr:
    """A value with its floats read as fractions, if those are simple."""
    return exact(value) if _short(exact(value)) else value


def _only_crossing(gap: sp.Expr) -> sp.Expr | None:
    if not is_solved(gap := stepwise(gap)):
        return None
    # Where it is infinite or 0/0, the life is over.
    living = [each for each in stretches(gap) if not each.formula.has(sp.oo, -sp.oo, sp.nan, sp.zoo)]
    turning = [each for each in living if each.formula.has(AGE)]
    return _crossing(turning[0]) if len(turning) == 1 else None


def _crossing(stretch: Stretch) -> sp.Expr | None:
    start, end, gap = stretch
    if any(each.has(AGE) for each in gap.atoms(sp.Function, sp.Integral, sp.Sum)):
        return None
    top, bottom = sp.fraction(sp.together(gap))
    inside = start + AGE if end == sp.oo else start + (end - start) * AGE / (1 + AGE)
    sign = sp.factor(bottom.xreplace({AGE: inside}))
    if not (sign.is_positive or sign.is_negative):
        return None
    top = sp.powsimp(sp.expand(top if sign.is_positive else -top))
    terms = powers(top, AGE) or {}
    if len(terms) == 2:
        root = _binomial(terms)
    else:
        root = _quadratic(*(terms[sp.S(k)] for k in (2, 1, 0))) if terms.keys() == {0, 1, 2} else None
    if root is None or (start, end) == (0, sp.oo):
        return root
    if end != sp.oo and sp.factor(top.xreplace({AGE: start})).is_negative:
        return _where(root, top.xreplace({AGE: end}))
    return _where(root, root - start, *([] if end == sp.oo else [end - root]))


def _binomial(terms: dict[sp.Expr, sp.Expr]) -> sp.Expr | None:
    (p, a), (q, b) = sorted(terms.items(), key=lambda term: term[0] != 0)
    ratio, power = sp.factor(-a / b), 1 / (q - p)
    root = ratio**power if _short(sp.Tuple(ratio, power)) else ratio.evalf() ** power.evalf()
    return _where(root, ratio, -a * (q - p))


def _quadratic(a: sp.Expr, b: sp.Expr, c: sp.Expr) -> sp.Expr | None:
    """Of the two roots of a x^2 + b x + c, the slope is positive at this one, whatever the sign of a."""
    square = sp.factor(b**2 - 4 * a * c)
    if square.is_positive is False:
        return None
    root = sp.factor_terms((sp.sqrt(square) - sp.factor(b)) / (2 * sp.factor(a)))
    return None if root.is_positive is False else root


def _short(expr: sp.Basic) -> bool:
    """Whether its fractions are simple enough for exact roots, which SymPy can take very long over."""
    return all(each.q <= 20 and abs(each.p) < 10**6 for each in expr.atoms(sp.Rational))


def _where(root: sp.Expr, *positive: sp.Expr) -> sp.Expr | None:
    """The root, under the condition that some expressions are positive, or None if one is not."""
    doubts = [sp.Mul(*(f for f in sp.Mul.make_args(sp.factor(e)) if not f.is_positive)) for e in positive]
    if any(each.is_positive is False for each in doubts):
        return None
    return sp.Piecewise((root, sp.And(*(each > 0 for each in doubts))))
