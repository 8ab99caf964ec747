"""The signs that an expression may have wherever it is defined, from its structure alone.

Only the assumptions on symbols are taken from SymPy. The signs of numbers come from Arb.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable
from functools import lru_cache, reduce
from typing import TypeAlias

import sympy as sp
from flint import arb, fmpq
from sympy.core.function import AppliedUndef

from derive.symbolic import balls, enclosure
from derive.symbolic.ring import factored
from derive.symbolic.signs import expanded_terms

Signs: TypeAlias = frozenset[int]
Known: TypeAlias = tuple[tuple[sp.Expr, int], ...]
"""Expressions whose sign is given."""

NOT_REAL = 2
POSITIVE, ZERO, NEGATIVE = frozenset({1}), frozenset({0}), frozenset({-1})
NONNEGATIVE, NONPOSITIVE, NONZERO = POSITIVE | ZERO, NEGATIVE | ZERO, POSITIVE | NEGATIVE
REAL = NONZERO | ZERO
ANY = REAL | {NOT_REAL}

_REWRITES = 3
"""How often a sum may be rewritten on the way to its sign."""
_MOST_TERMS = 1500
"""Beyond this, factoring takes longer than it is worth."""
_ODD_AND_RISING = sp.erf, sp.erfi, sp.atan, sp.sinh, sp.tanh, sp.asinh, sp.sign


def is_cdf(expr: sp.Basic) -> bool:
    """Whether it is the cdf of the abstract life, which is absolutely continuous, and rises from 0 to 1."""
    return is_abstract(expr) and type(expr).__name__ == "F"


def is_abstract(expr: sp.Basic) -> bool:
    return getattr(expr, "_abstract", False)


def signs(expr: sp.Expr, known: Known = ()) -> Signs:
    """Those of -1, 0, 1 and `NOT_REAL` that cannot be ruled out."""
    return _signs(expr, known, _REWRITES)


def product(parts: Iterable[Signs]) -> Signs:
    def times(one: Signs, other: Signs) -> Signs:
        if NOT_REAL in one | other:
            return ANY
        return frozenset(a * b for a in one for b in other)

    return reduce(times, parts, POSITIVE)


def total(parts: Iterable[Signs]) -> Signs:
    def plus(one: Signs, other: Signs) -> Signs:
        if NOT_REAL in one | other:
            return ANY
        pairs = list(itertools.product(one, other))
        return REAL if any(a * b < 0 for a, b in pairs) else frozenset(a or b for a, b in pairs)

    return reduce(plus, parts, ZERO)


def raised(base: Signs, exponent: sp.Expr) -> Signs:
    """The signs of a whole power."""
    if NOT_REAL in base:
        return ANY
    odd, even = base, frozenset(map(abs, base))
    found = odd if exponent.is_odd else even if exponent.is_even else odd | even
    if exponent.is_negative:
        return found - ZERO or ANY
    return found if exponent.is_positive else found | POSITIVE


@lru_cache(maxsize=4096)
def factors(expr: sp.Expr) -> tuple[tuple[sp.Expr, sp.Integer], ...]:
    """Bases and whole powers whose product is `expr`, factored as far as is cheap."""
    parts = [(expr, 1)]
    if not expr.is_Atom and expanded_terms(expr) < _MOST_TERMS:
        with contextlib.suppress(OverflowError, ZeroDivisionError):
            parts = _factored(expr)
    pieces = [each for base, n in parts for each in sp.Mul.make_args(base**n)] or [sp.S.One]
    return tuple(each.args if each.is_Pow and each.exp.is_Integer else (each, sp.S.One) for each in pieces)


def _factored(expr: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """With each function taken as a symbol, and so each power of a high degree."""
    hidden: dict[sp.Expr, sp.Dummy] = {}

    def hide(part: sp.Expr) -> sp.Expr:
        if part.is_Add or part.is_Mul:
            return part.func(*map(hide, part.args))
        if part.is_Pow and part.exp.is_Integer and abs(part.exp) <= 60:
            return hide(part.base) ** part.exp
        if part.is_Rational or part.is_Symbol:
            return part
        if isinstance(part, sp.exp) or (part.is_Pow and not part.exp.is_Number):
            base, exponent = part.as_base_exp()
            pieces = [each.as_coeff_Mul() for each in sp.Add.make_args(sp.expand_mul(exponent))]
            if (base is sp.E or base.is_positive) and all(n.is_Integer and abs(n) <= 12 for n, _ in pieces):
                return sp.Mul(
                    *(
                        (hide(base) if rest == 1 and base is not sp.E else name(base**rest)) ** n
                        for n, rest in pieces
                    )
                )
        return name(part)

    def name(part: sp.Expr) -> sp.Dummy:
        return hidden.setdefault(part, sp.Dummy())

    found = factored(hide(expr))
    back = {symbol: part for part, symbol in hidden.items()}
    return [(base.xreplace(back), n) for base, n in found]


def simpler(expr: sp.Expr, known: Callable[[sp.Expr], Signs]) -> sp.Expr | None:
    """An expression of the same sign with a monotone function taken off, such as x for exp(x) - 1."""
    if isinstance(expr, _ODD_AND_RISING):
        return expr.args[0]
    if isinstance(expr, sp.log):
        return expr.args[0] - 1 if known(expr.args[0]) == POSITIVE else None
    if not expr.is_Add or len(expr.args) != 2:
        return None
    plus, minus = sorted(expr.args, key=lambda term: known(term) != POSITIVE)
    if known(plus) != POSITIVE or known(minus) != NEGATIVE:
        return None
    (one, up), (other, down) = plus.as_coeff_Mul(), (-minus).as_coeff_Mul()
    if one == other and up.func == down.func and isinstance(up, (sp.log, *_ODD_AND_RISING[:-1])):
        return (up.args[0] - down.args[0]) * one
    parts = [*sp.Mul.make_args(plus), *sp.Mul.make_args(-minus)]
    if not any(part.free_symbols and not part.as_base_exp()[1].is_Integer for part in parts):
        return None
    if any(known(part.as_base_exp()[0]) != POSITIVE for part in parts):
        return None
    return _logarithm(plus) - _logarithm(-minus)


def _logarithm(expr: sp.Expr) -> sp.Expr:
    return sp.Add(
        *(power * sp.log(base) for base, power in (each.as_base_exp() for each in sp.Mul.make_args(expr)))
    )


@lru_cache(maxsize=50_000)
def _signs(expr: sp.Expr, known: Known, rewrites: int) -> Signs:
    def of(part: sp.Expr) -> Signs:
        return _signs(part, known, rewrites)

    if expr.is_Rational or expr in (sp.oo, -sp.oo):
        return POSITIVE if expr > 0 else NEGATIVE if expr < 0 else ZERO
    if not expr.free_symbols and (found := signs_at(expr, {})) != ANY:
        return found
    found = _of_node(expr, of)
    for given, sign in known if len(found) > 1 else ():
        if NOT_REAL not in found or given == expr:
            found = found & _beside(expr, given, sign, rewrites) or found
    if len(found) > 1 and expr.is_Add and rewrites and NOT_REAL not in found:
        found = found & _of_sum(expr, lambda part: _signs(part, known, rewrites - 1)) or found
    return found


def signs_at(expr: sp.Expr, point: enclosure.Point) -> Signs:
    try:
        value = balls.at_precision(256, lambda: enclosure.Evaluator(point)(expr))
    except enclosure.Unsupported:
        return ANY
    real = isinstance(value, fmpq) or (isinstance(value, arb) and value.is_finite())
    return frozenset(enclosure.signs(value)) if real else ANY


def _beside(expr: sp.Expr, given: sp.Expr, sign: int, rewrites: int) -> Signs:
    """What follows from expr = given + rest, or expr = -given + rest."""
    if not expr.free_symbols & given.free_symbols:
        return ANY
    found = ANY
    for way in 1, -1:
        rest = expr - way * given
        found &= total([frozenset({way * sign}), _signs(sp.expand_mul(rest), (), min(rewrites, 1))])
    return found


def _of_sum(expr: sp.Expr, of: Callable[[sp.Expr], Signs]) -> Signs:
    parts = factors(expr)
    found = product(raised(of(base), power) for base, power in parts) if parts != ((expr, 1),) else ANY
    if len(found) > 1 and (same := simpler(expr, of)) is not None:
        found &= of(same)
    if len(found) > 1 and (freed := by_ranges(expr, of)) != expr:
        found &= of(freed)
    return found


def by_ranges(expr: sp.Expr, of: Callable[[sp.Expr], Signs]) -> sp.Expr:
    """`expr` with each bounded function replaced by a formula in new symbols that takes all its values."""
    new: dict[sp.Expr, sp.Expr] = {}

    def beyond(part: sp.Expr, side: Signs) -> sp.Expr:
        return new.setdefault(part, sp.Dummy(**{"nonnegative" if 0 in side else "positive": True}))

    def free(part: sp.Expr) -> sp.Expr:
        if part.is_Add or part.is_Mul:
            return part.func(*map(free, part.args))
        if part.is_Pow and part.exp.is_Integer:
            return free(part.base) ** part.exp
        if part.is_Symbol:
            return 1 + beyond(part, NONNEGATIVE) if part.is_integer and part.is_positive else part
        if (isinstance(part, sp.exp) or part.is_Pow) and of(part.as_base_exp()[0]) == POSITIVE:
            base, exponent = part.as_base_exp()
            if (
                base is sp.E
                and (exponent := sp.expand_mul(exponent)).is_Add
                and len(set(map(of, exponent.args))) == 1
            ):
                return sp.Mul(*(free(sp.exp(each)) for each in exponent.args))
            whole, rest = exponent.as_coeff_Mul()
            whole, rest = (whole, rest) if whole.is_Integer and abs(whole) <= 12 else (1, exponent)
            growth = product([of(base - 1), of(rest)])
            if growth <= NONNEGATIVE or growth <= NONPOSITIVE:
                return (1 + beyond(base**rest, growth)) ** (whole if growth <= NONNEGATIVE else -whole)
        if (ends := _range(part, of)) is None:
            return part
        low, high, closed = ends
        up, down = (
            beyond(part, NONNEGATIVE if closed else POSITIVE),
            beyond(-part, NONNEGATIVE if closed > 1 else POSITIVE),
        )
        return (low * down + high * up) / (up + down)

    return free(expr)


def _range(part: sp.Expr, of: Callable[[sp.Expr], Signs]) -> tuple[sp.Expr, sp.Expr, int] | None:
    """The two ends of its values, and whether none, the first or both of them can be reached."""
    if not isinstance(part, sp.Function) or any(
        NOT_REAL in of(each) for each in part.args if isinstance(each, sp.Expr)
    ):
        return None
    if is_cdf(part):
        return 0, 1, 2
    if isinstance(part, sp.floor | sp.ceiling):
        return part.args[0], part.args[0] + (1 if isinstance(part, sp.ceiling) else -1), 1
    if isinstance(part, sp.sin | sp.cos):
        return -1, 1, 2
    if isinstance(part, sp.erf | sp.tanh | sp.atan):
        top, side = sp.pi / 2 if isinstance(part, sp.atan) else 1, of(part.args[0])
        return (0, top, int(0 in side)) if side <= NONNEGATIVE else (-top, top, 0)
    if type(part).__name__ == "Convolution" and all(of(each) <= NONNEGATIVE for each in part.args):
        n = len(part.args) - 2
        return part.args[0] ** n / sp.factorial(n), 0, 1
    if isinstance(part, sp.erfc):
        return 0, 1 if of(part.args[0]) == POSITIVE else 2, 0
    if isinstance(part, sp.uppergamma | sp.lowergamma) and all(of(each) == POSITIVE for each in part.args):
        return 0, sp.gamma(part.args[0]), 0
    return None


def _of_node(expr: sp.Expr, of: Callable[[sp.Expr], Signs]) -> Signs:
    if expr.is_Add or expr.is_Mul:
        return (total if expr.is_Add else product)(map(of, expr.args))
    if expr.is_Pow:
        base, exponent = of(expr.base), of(expr.exp)
        if expr.exp.is_integer:
            return raised(base, expr.exp)
        if not base <= NONNEGATIVE or NOT_REAL in exponent:
            return ANY
        return base if exponent == POSITIVE else POSITIVE if exponent <= NONPOSITIVE else base | POSITIVE
    if expr.is_Symbol or isinstance(expr, AppliedUndef):
        if not expr.is_real:
            return ANY
        told = {1: expr.is_positive, 0: expr.is_zero, -1: expr.is_negative}
        return frozenset(sign for sign, truth in told.items() if truth is not False)
    if is_abstract(expr) or isinstance(expr, sp.Abs):
        return POSITIVE if isinstance(expr, sp.Abs) and 0 not in of(expr.args[0]) else NONNEGATIVE
    if isinstance(expr, sp.Piecewise):
        return frozenset().union(*(of(branch) for branch, _ in expr.args))
    if isinstance(expr, sp.Integral | sp.Sum) and len(expr.limits) == 1 and len(expr.limits[0]) == 3:
        x, low, high = expr.limits[0]
        if high != sp.oo and not of(high - low + int(isinstance(expr, sp.Sum))) <= NONNEGATIVE:
            return ANY
        step = (
            sp.Dummy(positive=True)
            if isinstance(expr, sp.Integral)
            else sp.Dummy(nonnegative=True, integer=True)
        )
        body = of(expr.function.xreplace({x: sp.Dummy(real=True) if low.is_infinite else low + step}))
        return (
            body
            if body == POSITIVE
            and isinstance(expr, sp.Integral)
            and (high == sp.oo or of(high - low) == POSITIVE)
            else body | ZERO
        )
    if not all(isinstance(each, sp.Expr) for each in expr.args) or not expr.args:
        return ANY
    arguments = [of(each) for each in expr.args]
    return ANY if any(NOT_REAL in each for each in arguments) else _of_function(expr, arguments, of)


def _of_function(expr: sp.Expr, arguments: list[Signs], of: Callable[[sp.Expr], Signs]) -> Signs:
    """For real arguments."""
    name, last = type(expr).__name__, arguments[-1]
    if isinstance(expr, _ODD_AND_RISING):
        return last
    if name in ("exp", "cosh", "erfc"):
        return POSITIVE
    if name in ("Max", "Min"):
        return frozenset(map(max if name == "Max" else min, itertools.product(*set(arguments))))
    if name == "log":
        return of(expr.args[0] - 1) if arguments[0] <= NONNEGATIVE and len(arguments) == 1 else ANY
    if name in ("floor", "ceiling"):
        return last | ZERO if (1 if name == "floor" else -1) in last else last
    if name in ("gamma", "beta", "factorial", "binomial"):
        shifted = {
            "factorial": [expr.args[0] + 1],
            "binomial": [expr.args[-1] + 1, expr.args[0] - expr.args[-1] + 1, expr.args[0] + 1],
        }
        return POSITIVE if all(of(each) == POSITIVE for each in shifted.get(name, expr.args)) else REAL
    if name in ("uppergamma", "expint", "besselk"):
        return POSITIVE if last == POSITIVE or (last <= NONNEGATIVE and arguments[0] == POSITIVE) else ANY
    if name == "lowergamma":
        return last if last <= NONNEGATIVE and arguments[0] == POSITIVE else ANY
    if name == "Convolution":
        return arguments[0] if arguments[0] <= NONNEGATIVE else REAL
    if name == "polygamma" and last == POSITIVE and expr.args[0].is_Integer and expr.args[0] >= 0:
        return REAL if expr.args[0] == 0 else POSITIVE if expr.args[0] % 2 else NEGATIVE
    return REAL if name in ("sin", "cos", "tan", "Heaviside", "Mod", "frac", "InverseLaplace") else ANY
