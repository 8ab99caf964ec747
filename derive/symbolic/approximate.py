"""Rules of thumb: the first terms of an exact result, where some symbols are small or large."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias, TypeVar

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.errors import ModelError, suggest
from derive.model import expression, require_count, text
from derive.symbolic.expansion import VANISHING, Expansion, NoSeries
from derive.symbolic.integrals import integrate
from derive.symbolic.orders import Cancelled, Series
from derive.symbolic.quotients import Unwieldy
from derive.symbolic.readable import readable
from derive.symbolic.signs import expanded_terms
from derive.table import Table

T = TypeVar("T")
Names: TypeAlias = sp.Symbol | str | Sequence[sp.Symbol | str]
Scales: TypeAlias = Mapping[sp.Symbol, int]

MOST_TERMS = 12
MOST_CANCELLED = 16
"""Orders that may cancel or be absent before the search for another term ends."""


def approximate(expr: T, small: Names = (), large: Names = (), terms: int = 1) -> T:
    """The first orders of `expr` that are not zero, as some symbols tend to 0 or to infinity.

    Parameters
    ----------
    expr
        An expression, or a matrix or table of them. It may hold a chain that is too large for a formula. With
        `large=t` it may be the `equation(t)` of a `Replacement`, for its renewal function.
    small, large
        A symbol or its name, or a list of them, which are then of one order. Symbols are taken to be positive
        unless they are declared real or negative.
    terms
        The number of orders. There are fewer if what is left is zero, or smaller than every power.

    >>> lam, T = sp.symbols("lambda T", positive=True)
    >>> approximate(1 - (1 - sp.exp(-lam * T)) / (lam * T), small=lam, terms=2)
    -T**2*lambda**2/6 + T*lambda/2
    """
    terms = require_count("terms", terms, most=MOST_TERMS)
    if isinstance(expr, Mapping):
        column = approximate(
            sp.Matrix([expression(repr(k), v) for k, v in expr.items()]), small, large, terms
        )
        return Table(zip(expr, column, strict=True))  # type: ignore[return-value]
    whole = expr if isinstance(expr, sp.MatrixBase | sp.Eq) else expression("expr", expr)
    symbols = whole.free_symbols
    scales = _scales(symbols, small, large)
    unsigned = (
        x for x in symbols if not x.is_positive and (x in scales or x.is_real is None or x.is_nonnegative)
    )
    twins = {x: sp.Dummy(x.name, positive=True, integer=x.is_integer) for x in unsigned}
    search = _Search({twins.get(x, x): n for x, n in scales.items()}, terms)
    whole, back = whole.xreplace(twins), {twin: x for x, twin in twins.items()}
    try:
        found = whole.applyfunc(search.first_terms) if whole.is_Matrix else search.first_terms(whole)
    except NoSeries as error:
        raise ModelError(f"cannot approximate: {error}".replace("(_", "(")) from None
    except (Unwieldy, RecursionError):
        raise ModelError(
            "cannot approximate: the terms are too long; ask for fewer, or make more symbols small"
        ) from None
    return found.xreplace(back)


def _scales(symbols: set[sp.Symbol], small: Names, large: Names) -> Scales:
    scales: dict[sp.Symbol, int] = {}
    for argument, given, scale in ("small", small, 1), ("large", large, -1):
        for name in given if isinstance(given, list | tuple | set | frozenset) else [given]:
            if not isinstance(name, sp.Symbol | str):
                raise ModelError(
                    f"{argument} = {text(name):.60}: must be a symbol, its name, or a list of them"
                )
            named = [name] if name in symbols else [x for x in symbols if x.name == str(name)]
            if not named and isinstance(name, str):
                raise ModelError(f"{argument}: {name!r} is not in the expression; {suggest(name, symbols)}")
            for x in named or [name]:
                if scales.setdefault(x, scale) != scale:
                    raise ModelError(f"{x} is given as both small and large")
                if isinstance(x, sp.Symbol) and x.is_negative:
                    raise ModelError(f"{argument} = {x}: must not be a negative symbol")
    if not scales:
        raise ModelError("small or large is required: give the symbol that tends to 0 or to infinity")
    return scales


class _Search:
    """Expands to greater and greater depth. Entries of one matrix share the work."""

    def __init__(self, scales: Scales, terms: int) -> None:
        self.scales, self.terms = scales, terms
        self._expansions: dict[object, Expansion] = {}

    def first_terms(self, expr: sp.Basic) -> sp.Basic:
        if isinstance(expr, sp.Eq):
            return sp.Eq(expr.lhs, self._solution(expr), evaluate=False)
        if not expr.has(*self.scales):
            return readable(expr)
        cases = sp.piecewise_fold(expr) if expr.has(sp.Piecewise) else expr
        if isinstance(cases, sp.Piecewise) and not any(when.has(*self.scales) for _, when in cases.args):
            return sp.Piecewise(*((self.first_terms(value), when) for value, when in cases.args))
        for factor, rest in self._scaled(expr):
            try:
                if (found := self._for_any_exponent(rest)) is not None:
                    return factor * found
            except NoSeries:
                continue
        self._for_any_exponent(expr)  # which names the part at fault, if there is one
        raise NoSeries(expr)

    def _scaled(self, expr: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """The expression, and then with each exponential taken out, for one that is beyond all powers."""
        yield sp.S.One, expr
        yield sp.S.One, (plain := readable(expr))
        decays = (
            each for each in plain.atoms(sp.exp) if each.has(*self.scales) and expanded_terms(plain) < 500
        )
        for decay in sorted(decays, key=sp.default_sort_key)[:8]:
            yield decay, sp.expand(plain / decay, power_exp=False, power_base=False, log=False)

    def _for_any_exponent(self, expr: sp.Expr) -> sp.Expr | None:
        """Powers such as t^k are put in order for a small k and for a large one, and the two must agree."""
        powers = [each.exp for each in expr.atoms(sp.Pow) if each.base.has(*self.scales)]
        powers += [each.args[0] for each in expr.atoms(sp.lowergamma, sp.uppergamma)]
        symbols = sorted(sp.Tuple(*powers).free_symbols - self.scales.keys(), key=str)
        if not symbols:
            return self._deepened(lambda expansion: expansion(expr), {})
        reach = self.terms + max([1, *(math.ceil(abs(p)) for p in powers if p.is_Number)])
        high = {k: reach + sp.Rational(4 + 5 * i, 23) for i, k in enumerate(symbols)}
        low = {k: sp.S.One if k.is_integer else 1 / value for k, value in high.items()}
        one, other = (self._deepened(lambda expansion: expansion(expr), trial) for trial in (low, high))
        if one is None or other is None or readable(one - other) == 0:
            return other if one is not None else None
        names = ", ".join(k.name for k in symbols)
        raise ModelError(f"cannot approximate: which terms come first depends on {names}; give a value")

    def _deepened(
        self, expand: Callable[[Expansion], Series], trial: Mapping[sp.Symbol, sp.Rational]
    ) -> sp.Expr | None:
        """None if there is no term, though the expression is not known to be zero."""
        sizes = [Fraction(1), *(Fraction(k.p, k.q) for k in trial.values())]
        depth, found = self.terms * min(sizes), None
        while depth <= (self.terms + MOST_CANCELLED) * max(sizes):
            key = depth, *trial.items()
            expansion = self._expansions.setdefault(key, Expansion(self.scales, depth, trial))
            depth += max(min(sizes), Fraction(depth // 2))
            try:
                series = expand(expansion)
            except Cancelled:
                continue
            except ZeroDivisionError:
                raise ModelError("cannot approximate: the expression divides by zero") from None
            values = (value for c in series.terms.values() if (value := expansion.expr(c)) != 0)
            first = [value for _, value in zip(range(self.terms), values, strict=False)]
            found = sp.Add(*first) if first or not series else None
            if len(first) == self.terms or series.order > VANISHING / 2:
                break
        else:  # what is left must be beyond the search, and not merely unknown, as sin(1 / e) is
            return (
                found
                if found is not None and series.order - series.lowest > self.terms * min(sizes)
                else None
            )
        return found

    def _solution(self, equation: sp.Eq) -> sp.Expr:
        """The right side of M(t) = ..., or the solution of a renewal equation."""
        unknown, right = equation.args
        if not (isinstance(unknown, AppliedUndef) and right.has(unknown.func)):
            return self.first_terms(right)
        if (density := _renewal_density(unknown, right)) is None or self.scales != {unknown.args[0]: -1}:
            raise ModelError("cannot approximate an equation, unless it is a renewal equation and t is large")
        (u,), count = density.variables, min(self.terms, 2)
        moments = [integrate(u**k * density.expr, u, 0, sp.oo) for k in range(count + 1)]
        if moments[0] != 1 and not moments[0].has(AppliedUndef) and readable(moments[0]) != 1:
            raise ModelError("cannot approximate the renewals of a life that is not known to end")
        if sp.oo in moments:
            raise ModelError("cannot approximate the renewals of a life with an infinite mean or variance")

        def image(s: sp.Expr) -> sp.Expr:
            """M* = f* / (s (1 - f*)), with f* from the moments."""
            loss = sp.Add(*(-((-s) ** k) * moments[k] / math.factorial(k) for k in range(1, count + 1)))
            return (1 - loss) / (s * loss)

        return self._deepened(lambda expansion: expansion.inverted(image, unknown.args[0]), {})


def _renewal_density(unknown: AppliedUndef, right: sp.Expr) -> sp.Lambda | None:
    """f, if the equation is M(t) = F(t) + the integral of M(t - u) f(u) from 0 to t."""
    first, integral = right.as_independent(unknown.func, as_Add=True)
    factor, integral = integral.as_independent(unknown.func, as_Add=False)
    if len(unknown.args) != 1 or not isinstance(integral, sp.Integral) or len(integral.limits) != 1:
        return None
    (t,), (u, *ends) = unknown.args, integral.limits[0]
    density = factor * integral.function / unknown.func(t - u)
    if ends != [0, t] or density.has(t, unknown.func):
        return None
    return sp.Lambda(u, density) if readable(first.diff(t) - density.xreplace({u: t})) == 0 else None
