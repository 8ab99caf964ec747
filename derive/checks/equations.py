"""Whether two equations have the same solutions."""

import itertools
from collections.abc import Iterator

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derive.checks.inequalities import has_signs
from derive.checks.points import Values
from derive.checks.proof import regions
from derive.checks.sampling import Refutation, Search, shown
from derive.checks.statements import Relation, Statement
from derive.symbolic import balls
from derive.symbolic.calculus import differentiated, evaluate, lifted, with_own_variables
from derive.symbolic.enclosure import as_ball
from derive.symbolic.facts import Facts, cases, put
from derive.symbolic.positivity import simpler

_GRID = [sp.Rational(f"{10 ** (e / 2):.3g}") for e in range(-6, 7)]
_HALVINGS = 40
_LINES = 4
"""Along each symbol, on which solutions are sought."""
_ENOUGH = 4
_JUMPS = sp.Piecewise, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.Mod, sp.frac, sp.Limit, sp.Sum
"""A formula without these is continuous wherever its enclosure is finite."""


def as_definitions(one: sp.Eq, other: sp.Eq) -> Relation | None:
    """The two formulas that they give for one unknown function, which are then what is compared."""
    for (name, ours), (same, theirs) in itertools.product(
        (one.args, one.args[::-1]), (other.args, other.args[::-1])
    ):
        if name == same and isinstance(name, AppliedUndef):
            return Relation(ours, theirs)
    return None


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
    """Expressions with the same zeros."""
    yield gap
    if (same := simpler(gap, facts.signs)) is not None:
        yield same


def _proportional(one: sp.Expr, other: sp.Expr, facts: Facts) -> bool:
    """Where both are linear in something, the factor can only be the ratio of their slopes."""
    both = sp.Tuple(one, other)
    for unknown in [
        *sp.ordered(both.atoms(AppliedUndef)),
        *sp.ordered(both.free_symbols),
        *sp.ordered(both.atoms(sp.Function, sp.Integral)),
    ]:
        marked = both.xreplace({unknown: (mark := sp.Dummy(positive=True))})
        if not all(each.has(mark) for each in marked):
            continue
        for pair in marked, [sp.numer(sp.together(each)) for each in marked]:
            if any(
                each.has(sp.Integral) and any(node.has(mark) for node in each.atoms(sp.Integral))
                for each in pair
            ):
                continue
            first, second = (put(each, {mark: unknown}) for each in pair)
            ours, theirs = (put(each.diff(mark), {mark: unknown}) for each in pair)
            if facts.is_zero(first * theirs - second * ours) and all(
                has_signs(each, {-1, 1}, facts) for each in (ours, theirs)
            ):
                return True
    ratio = sp.factor(one / other) if other != 0 else sp.nan
    return facts.is_zero(one - ratio * other) and all(
        has_signs(each, {-1, 1}, facts) for each in sp.fraction(ratio)
    )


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

    def _along(self, x: sp.Symbol, base: Values, which: int) -> bool:
        instance = self.search.instances[0]
        ours, theirs = instance.statement.relations[:: 1 if which == 0 else -1]
        gap, other = ours.lhs - ours.rhs, theirs.lhs - theirs.rhs

        def side(value: sp.Expr) -> int:
            found = (
                as_ball(instance.values([gap], base | {x: value})[0])
                if instance.admits(base | {x: value})
                else None
            )
            return (found > 0) - (found < 0) if isinstance(found, arb) else 0

        grid = [value for value in [*(-each for each in reversed(_GRID)), *_GRID] if side(value)]
        for low, high in itertools.pairwise(grid):
            if (start := side(low)) == side(high):
                continue
            for _ in range(_HALVINGS):
                middle = (1024 * low + 1025 * high) / 2049
                low, high = (middle, high) if side(middle) == start else (low, middle)
            if side(high) != -start or gap.has(*_JUMPS):
                continue
            span = balls.at_precision(
                200,
                lambda low=low, high=high: balls.hull(
                    [as_ball(each) for each in instance.values([low, high], {})]
                ),
            )
            ours_there, left, right, value = map(
                as_ball, instance.values([gap, theirs.lhs, theirs.rhs, other], base | {x: span})
            )
            if not (ours_there.is_finite() and value.is_finite()):
                continue
            if value.contains(0) or abs(value) < 1e-10 * (abs(left) + abs(right)):
                self.shared[which] += 1
                continue
            point = base | {x: sp.Float(low, 10)} | instance.functions
            self.solved, self.refutation = which, Refutation(theirs, point, shown(left, right))
            return True
        return False
