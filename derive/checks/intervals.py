"""The sign of a function of one variable, from enclosures that cover the whole half-line."""

import itertools

import sympy as sp
from flint import arb

from derive.symbolic import balls
from derive.symbolic.branches import smooth
from derive.symbolic.enclosure import Evaluator, Unsupported
from derive.symbolic.facts import Facts, Unproved, put
from derive.symbolic.positivity import ANY, Signs, signs
from derive.symbolic.tails import Tail

_STARTS = 1, 2, 4, 8, 16, 64
"""Logarithms of the places from which a tail is tried."""
_MOST_PIECES = 3000


def sign_by_intervals(expr: sp.Expr) -> Signs:
    """For an expression in one positive symbol."""
    if (
        len(expr.free_symbols) != 1
        or not (x := min(expr.free_symbols)).is_positive
        or not smooth(expr, x, Facts())
    ):
        return ANY
    try:
        return balls.at_precision(128, lambda: frozenset({_sign(expr, x)}))
    except (Unproved, Unsupported):
        return ANY


def _sign(expr: sp.Expr, x: sp.Symbol) -> int:
    (high, side), (low, other) = _tail(expr, x), _tail(put(expr, {x: 1 / x}), x)
    slope, pieces = x * expr.diff(x), [(-float(low), float(high))]
    for _ in range(_MOST_PIECES if side == other != 0 else 0):
        left, right = pieces.pop()
        middle, reach = (left + right) / 2, arb(0, (right - left) / 2)
        centre = Evaluator({x: arb(middle).exp()}).ball(expr)
        over = Evaluator({x: (middle + reach).exp()})
        if not isinstance(centre, arb) or not side * centre > 0 or right - left < 2.0**-30:
            break
        if not any(
            isinstance(each, arb) and side * each > 0
            for each in (over.ball(expr), centre + reach * over.ball(slope))
        ):
            pieces += [(left, middle), (middle, right)]
        if not pieces:
            return side
    raise Unproved("no one sign")


def _tail(expr: sp.Expr, x: sp.Symbol) -> tuple[int, int]:
    """The logarithm of a place beyond which the sign is one, and that sign."""
    divisors = [sp.S.One, *(term for term in sp.Add.make_args(expr) if term.has(x) and len(signs(term)) == 1)]
    for start, divisor in itertools.product(
        _STARTS, divisors
    ):  # what grows too fast to enclose is divided out
        scaled = sp.Add(*(term / divisor for term in sp.Add.make_args(expr)))
        try:
            return start, min(signs(divisor)) * Tail(Evaluator({}), x, arb(start)).sign(scaled)
        except Unproved:
            continue
    raise Unproved("no sign in the tail")
