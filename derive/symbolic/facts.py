"""What is known of the symbols in one case of an argument, and how an argument splits into cases.

A rule that needs a sign asks `Facts.sign`. If the sign depends on the symbols, the work is begun again
for each of the three signs. An inequality is remembered by a change of variable, such as k = 1 + m for
k > 1, after which the signs that follow from it show in a formula's structure.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import TypeVar

import sympy as sp

from derive.symbolic import positivity
from derive.symbolic.deadline import exponents, is_modest
from derive.symbolic.positivity import (
    NONNEGATIVE,
    NONZERO,
    NOT_REAL,
    POSITIVE,
    REAL,
    Known,
    Signs,
    factors,
    is_abstract,
)
from derive.symbolic.zero import is_zero

T = TypeVar("T")

_DEEPEST = 14
"""Splits within splits."""


class Unproved(Exception):
    """No rule applies."""


class Undecided(Exception):
    """The work depends on the sign of an expression."""

    def __init__(self, expr: sp.Expr) -> None:
        self.expr = expr


@dataclass(frozen=True)
class Facts:
    """A region of the symbols' values. It may forget a condition, and never adds one."""

    numbers: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    """Symbols that stand for given numbers."""
    rules: dict[str, None] = field(default_factory=dict)
    """The names of the rules used so far, shared by all cases."""
    equal: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    """Symbols that an equation has eliminated."""
    steps: Known = ()
    """The signs given, in the symbols that are left."""
    values: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    """The change of variables that makes those signs evident."""
    known: Known = ()
    """The signs that it could not make evident, in the new variables."""

    def use(self, rule: str) -> None:
        self.rules[rule] = None

    def forget(self, kept: int) -> None:
        """Drop all but the first rules, after an attempt that failed."""
        for rule in list(self.rules)[kept:]:
            del self.rules[rule]

    def inside(self, expr: sp.Expr) -> sp.Expr:
        """`expr` in the new variables."""
        return put(put(sp.S(expr), self.equal), self.values)

    def signs(self, expr: sp.Expr) -> Signs:
        for given, sign in self.steps:
            if expr in (given, -given):
                return frozenset({sign if expr == given else -sign})
        return positivity.signs(self.inside(expr), self.known)

    def is_zero(self, expr: sp.Expr) -> bool:
        return expr == 0 or is_zero(self.inside(expr), self.known)

    def sign(self, expr: sp.Expr) -> int:
        """The one sign of `expr` here. Where there are several, `Undecided` asks for a split."""
        if len(found := self.signs(expr)) == 1:
            return min(found)
        if 0 in found and self.is_zero(expr):
            return 0
        if NOT_REAL in found:
            for part in sp.ordered(expr.atoms(sp.Pow, sp.log)):
                if not (part.is_Pow and part.exp.is_integer):
                    self.sign(part.args[0])
            raise Unproved(f"{expr} may not be real")
        result = 1
        for base, power in factors(expr):
            sign = self._factor_sign(base)
            if sign == 0 and power < 0:
                raise Unproved("a division by zero")
            result *= sign ** abs(int(power))
        return result

    def _factor_sign(self, expr: sp.Expr) -> int:
        if len(found := self.signs(expr)) == 1:
            return min(found)
        if (same := positivity.simpler(expr, self.signs)) is not None:
            return self.sign(same)
        if NOT_REAL in found or not expr.free_symbols:
            raise Unproved(f"the sign of {expr} is not known")
        raise Undecided(expr)

    def split(self, expr: sp.Expr) -> dict[int, "Facts"]:
        """A case for each sign that `expr` may have."""
        possible = self.signs(expr) & REAL
        if expr.free_symbols <= self.numbers.keys():
            possible &= positivity.signs_at(expr, self.numbers)
        if len(self.steps) + len(self.equal) > _DEEPEST + len(self.numbers):
            raise Unproved("too many cases")
        found = {sign: self.given(expr, sign) for sign in (1, -1, 0) if sign in possible}
        return {sign: facts for sign, facts in found.items() if facts is not None}

    def between(self, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> "Facts":
        """The same, with a new symbol strictly between two ends."""
        facts: Facts | None = self
        for end, gap in (low, x - low), (high, high - x):
            if facts is not None and not end.is_infinite:
                facts = facts.given(gap, 1)
        if facts is None:
            raise Unproved("an empty range")
        return facts

    def given(self, expr: sp.Expr, sign: int) -> "Facts | None":
        """The part of this region where `expr` has the sign, or None if there is certainly none."""
        possible = self.signs(expr)
        if sign not in possible:
            return None
        if sign == 0 and (solved := self._root(expr)):
            return self._with_equal(*solved)
        stepped = replace(self, steps=(*self.steps, (expr, sign)))
        return stepped if len(possible) == 1 else stepped._narrowed(self.inside(expr), sign)

    def _root(self, expr: sp.Expr) -> tuple[sp.Symbol, sp.Expr] | None:
        unknowns = [*sp.ordered(expr.free_symbols), *sp.ordered(filter(is_abstract, expr.atoms(sp.Function)))]
        roots = [(x, found[0]) for x in unknowns if (found := linear_root(expr, x, self.signs))]
        return min(
            reversed(roots),
            key=lambda pair: (
                pair[0] in self.numbers,
                bool(pair[0].is_integer),
                self.signs(pair[1]) != POSITIVE,
            ),
            default=None,
        )

    def _with_equal(self, x: sp.Symbol, root: sp.Expr) -> "Facts | None":
        own = positivity.signs(x)
        if not own & self.signs(root) or (x.is_integer and root.is_Rational and not root.is_Integer):
            return None
        equal = {symbol: put(value, {x: root}) for symbol, value in self.equal.items()} | {x: root}
        facts: Facts | None = Facts(self.numbers, self.rules, equal)
        for expr, sign in [*([(x, min(own))] if len(own) == 1 else []), *self.steps]:
            facts = facts and facts.given(put(put(expr, {x: root}), facts.equal), sign)
        return facts

    def _narrowed(self, expr: sp.Expr, sign: int) -> "Facts | None":
        """Remember the sign of an expression in the new variables."""
        doubtful = []
        for base, power in factors(expr):
            side = positivity.raised(positivity.signs(base, self.known), power)
            if len(side) == 1 and side <= NONZERO:
                sign *= min(side)
            else:
                doubtful.append(base**power)
        expr = sp.Mul(*doubtful)
        change = _change_of_variable(expr * sign) if sign else None
        if change is None:
            return replace(self, known=(*self.known, (expr, sign)))
        x, value, lost = change
        known = tuple((put(each, {x: value}), side) for each, side in (*self.known, *lost))
        if any(side not in positivity.signs(each) for each, side in known):
            return None
        values = {x: value} | {symbol: put(each, {x: value}) for symbol, each in self.values.items()}
        return replace(
            self, values=values, known=tuple(pair for pair in known if len(positivity.signs(pair[0])) > 1)
        )


def put(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Substitute for free symbols. It refuses what would make a giant power, or a meaningless condition."""
    free = expr.free_symbols if values else set()
    if not (wanted := {x: value for x, value in values.items() if x.free_symbols <= free and expr.has(x)}):
        return expr
    for exponent in exponents(expr) if any(map(sp.Basic.atoms, wanted.values(), repeat(sp.Rational))) else ():
        if not is_modest(exponent.xreplace(wanted)):
            raise Unproved("a giant power")
    try:
        if not expr.has(sp.Derivative):
            return expr.xreplace(wanted)
        apart = {x: sp.Dummy(**x.assumptions0) for x in wanted}
        return expr.xreplace(apart).subs([(apart[x], value) for x, value in wanted.items()])
    except (TypeError, ValueError):
        raise Unproved("a comparison with no meaning") from None


def linear_root(expr: sp.Expr, x: sp.Symbol, signs: Callable[[sp.Expr], Signs]) -> tuple[sp.Expr, int] | None:
    """Where `expr` is zero and the sign of its slope, if it is linear in x with a slope of one sign."""
    if not x.is_Symbol:
        x, expr = (name := sp.Dummy(real=True)), expr.xreplace({x: name})
    if not expr.is_polynomial(x) or (slope := sp.expand_mul(expr.diff(x))).has(x):
        return None
    side = signs(slope)
    return (-expr.xreplace({x: sp.S.Zero}) / slope, min(side)) if len(side) == 1 and side <= NONZERO else None


def _change_of_variable(expr: sp.Expr) -> tuple[sp.Symbol, sp.Expr, Known] | None:
    """A symbol, its value in a new one wherever `expr` is positive, and any sign that this hides."""
    options: list[
        tuple[int, sp.Symbol, sp.Expr, Known]
    ] = []  # the first number ranks them: exact and simple first
    for x in sp.ordered(expr.free_symbols):
        if not x.is_real or (found := linear_root(expr, x, positivity.signs)) is None:
            continue
        (root, way), own = found, positivity.signs(x)
        if x.is_integer and root.is_Rational:
            root = sp.floor(root) if way > 0 else sp.ceiling(root)
        whole = bool(x.is_integer and root.is_integer)
        step = sp.Dummy(positive=True, integer=whole or None)
        if own == REAL or positivity.signs(root + way * step) <= own:
            options.append((0 if whole or not x.is_integer else 2, x, root + way * step, ()))
        elif own == POSITIVE and way < 0 and positivity.signs(root) == POSITIVE and not x.is_integer:
            options.append((1, x, root / (1 + step), ()))
        elif own == NONNEGATIVE and way < 0 and positivity.signs(root) == POSITIVE and not x.is_integer:
            part = sp.Dummy(nonnegative=True)
            options.append((1, x, root * part / (1 + part), ()))
        elif len(own) == 1:
            options.append((3, x, root + way * step, ((x, min(own)),)))
    return min(options, key=lambda option: option[0])[1:] if options else None


def cases(work: Callable[[Facts], T], facts: Facts) -> Iterator[tuple[Facts, T]]:
    """The result of the work in each of some cases that together cover `facts`."""
    try:
        result = work(facts)
    except Undecided as doubt:
        parts = facts.split(doubt.expr)
    else:
        yield facts, result
        return
    for part in parts.values():
        yield from cases(work, part)
