"""Whether two equations have the same solutions."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cache, partial

import sympy as sp
from flint import arb, fmpq
from sympy.logic.boolalg import Boolean

from derive.checks.inequalities import has_signs
from derive.checks.points import Values
from derive.checks.proof import regions
from derive.checks.sampling import Refutation, Search, shown
from derive.checks.statements import Relation, Statement
from derive.symbolic import balls
from derive.symbolic.branches import switches
from derive.symbolic.calculus import differentiated, evaluate
from derive.symbolic.enclosure import as_ball
from derive.symbolic.facts import Facts, cases
from derive.symbolic.lifting import lifted, with_own_variables
from derive.symbolic.positivity import NEGATIVE, POSITIVE, factors

_GRID = [sp.Rational(f"{10 ** (e / 2):.3g}") for e in range(-6, 7)]
_HALVINGS = 20, 20
"""Of a bracket, before each look at the other equation."""
_LINES = 4
"""Along each symbol, on which solutions are sought."""
_ENOUGH = 4
_NEAR, _ROUNDING = 1e-8, 1e-12
"""Beside the sides: a gap that counts as none, and one that the rounding of floats could explain."""
_JUMPS = sp.floor, sp.ceiling, sp.Mod, sp.frac, sp.Limit, sp.Sum
"""Without these, a formula is continuous where its enclosure is finite and it keeps to one branch."""


def equivalent(one: sp.Eq, other: sp.Eq, conditions: tuple[Boolean, ...]) -> list[str] | None:
    """The rules by which one's gap is the other's times a factor that is never zero, if it is."""
    whole, numbers = lifted(
        with_own_variables(sp.Tuple(one.lhs - one.rhs, other.lhs - other.rhs)), floats=False
    )
    facts = Facts(numbers)
    gaps = differentiated(whole, facts)

    def proportional(case: Facts) -> bool:
        first, second = (evaluate(gap, case) for gap in gaps)
        return any(
            _proportional(a, b, case) for a, b in itertools.product(_forms(first, case), _forms(second, case))
        )

    proved = all(same for region in regions(conditions, facts) for _, same in cases(proportional, region))
    return [*facts.rules, "one equation is the other times a factor that is never zero"] if proved else None


def _forms(gap: sp.Expr, facts: Facts) -> Iterator[sp.Expr]:
    """Expressions with the same zeros: without factors that are never zero, and in logarithms."""
    core = sp.Mul(*(base for base, n in factors(gap) if n > 0 and 0 in facts.signs(base)))
    yield core
    for form in dict.fromkeys([gap, core]):
        terms = sp.Add.make_args(form)
        plus, minus = (
            sp.Add(*(term for term in terms if facts.signs(term) == side)) for side in (POSITIVE, NEGATIVE)
        )
        if len(terms) == 2 and plus != 0 and minus != 0:
            yield sp.log(plus) - sp.log(-minus)
    if core != gap:
        yield gap


def _proportional(one: sp.Expr, other: sp.Expr, facts: Facts) -> bool:
    return any(
        not sp.Tuple(ours, theirs).has(sp.nan, sp.zoo)
        and facts.is_zero(one * theirs - other * ours)
        and all(has_signs(each, {-1, 1}, facts) for each in (ours, theirs))
        for ours, theirs in _ratios(sp.Tuple(one, other))
    )


def _ratios(both: sp.Tuple) -> Iterator[sp.Tuple]:
    """Guesses at their ratio: what is left of each without its functions, and their slopes."""
    yield sp.Tuple(1, 1)
    calls = [*sp.ordered(both.atoms(sp.Integral, sp.Sum)), *sp.ordered(both.atoms(sp.Function))]
    for value in (sp.S.Zero, sp.S.Half) if calls else ():
        yield both.xreplace(dict.fromkeys(calls, value))
    for unknown in [*calls, *sp.ordered(both.free_symbols)]:
        marked = both.xreplace({unknown: (mark := sp.Dummy(positive=True))})
        if all(each.has(mark) for each in marked) and not any(
            each.has(mark) for each in marked.atoms(sp.Integral, sp.Sum, sp.Derivative)
        ):
            yield sp.Tuple(*(each.diff(mark) for each in marked)).xreplace({mark: unknown})


class SolutionSearch:
    """Closes in on solutions of each equation, by the intermediate value theorem, and tries the other."""

    def __init__(self, one: sp.Eq, other: sp.Eq, conditions: tuple[Boolean, ...]) -> None:
        self.search = Search(Statement((Relation(*one.args), Relation(*other.args)), conditions))
        self.shared = [0, 0]
        self.refutation: Refutation | None = None
        self.solved = 0
        """Which of the two equations the refutation solves."""

    @property
    def supports(self) -> bool:
        return min(self.shared) >= (_ENOUGH if len(self.search.points.symbols) > 1 else 1)

    def run(self) -> None:
        points = self.search.points
        for _, x, which in itertools.product(
            range(_LINES if len(points.symbols) > 1 else 1), points.symbols, (0, 1)
        ):
            if not x.is_integer and self._along(x, points.draw(), which):
                return
        if not self.search.statement.whole.has(sp.Integral, sp.Sum, sp.Limit, sp.Float):
            any(map(self._solves_only_one, points.awkward()))

    def _solves_only_one(self, point: Values) -> bool:
        """Exactly, as at a double root, where no sign changes."""
        instance = self.search.instances[0]
        relations = instance.statement.relations
        gaps = (
            instance.values([each.lhs - each.rhs for each in relations], point)
            if instance.admits(point)
            else []
        )
        for which in (0, 1) if gaps else ():
            if as_ball(gaps[which]).is_zero() and abs(as_ball(gaps[1 - which])) > 0:
                other = relations[1 - which]
                left, right = map(as_ball, instance.values([other.lhs, other.rhs], point))
                self.solved, self.refutation = (
                    which,
                    Refutation(other, point | instance.functions, shown(left, right)),
                )
                return True
        return False

    def _along(self, x: sp.Symbol, base: Values, which: int) -> bool:
        instance = self.search.instances[0]
        ours, theirs = instance.statement.relations[:: 1 if which == 0 else -1]

        @cache
        def side(value: sp.Expr) -> int:
            point = base | {x: value}
            found = (
                as_ball(instance.values([ours.lhs - ours.rhs], point)[0]) if instance.admits(point) else None
            )
            return (found > 0) - (found < 0) if isinstance(found, arb) else 0

        whole = ours.lhs - ours.rhs
        branching = [
            each for each in switches(whole) if each.has(x) and each.free_symbols <= whole.free_symbols
        ]
        grid = filter(side, [*(-each for each in reversed(_GRID)), *_GRID])
        for ends in () if whole.has(*_JUMPS) else itertools.pairwise(grid):
            agrees = False
            for low, high in _brackets(side, *ends):
                span = balls.at_precision(200, partial(_span, low, high))
                parts = [ours.lhs - ours.rhs, theirs.lhs - theirs.rhs, theirs.lhs, theirs.rhs]
                own, gap, left, right = map(as_ball, instance.values(parts, base | {x: span}))
                if not all(as_ball(each) != 0 for each in instance.values(branching, base | {x: span})):
                    continue
                agrees = own.is_finite() and gap.is_finite() and gap.rad() < _NEAR * (abs(left) + abs(right))
                if own.is_finite() and abs(gap) > _ROUNDING * (abs(left) + abs(right)):
                    root = sp.Float(float(f"{float(low):.{int(math.log10(abs(high / (high - low))))}g}"))
                    self.solved = which
                    self.refutation = Refutation(
                        theirs, base | {x: root} | instance.functions, shown(left, right)
                    )
                    return True
            self.shared[which] += agrees
        return False


def _span(low: sp.Rational, high: sp.Rational) -> arb:
    return arb(fmpq(low.p, low.q)).union(fmpq(high.p, high.q))


def _brackets(
    side: Callable[[sp.Expr], int], low: sp.Rational, high: sp.Rational
) -> Iterator[tuple[sp.Rational, sp.Rational]]:
    """Ever narrower ranges over which the sign changes."""
    for halvings in _HALVINGS if side(low) != side(high) else ():
        for _ in range(halvings):
            middle = (1024 * low + 1025 * high) / 2049  # off the round numbers that are often solutions
            if not side(middle):
                return
            low, high = (middle, high) if side(middle) == side(low) else (low, middle)
        yield low, high
