"""Prove a statement, case by case: work out its calculus, and then find an exact zero or an exact sign."""

from collections.abc import Iterator
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.checks.inequalities import has_signs
from derive.checks.statements import Relation, Statement
from derive.model import exact
from derive.symbolic.asymptotics import tends_to
from derive.symbolic.branches import BRANCHING, holds, is_lost, smooth
from derive.symbolic.calculus import differentiated, evaluate
from derive.symbolic.deadline import interruptible
from derive.symbolic.facts import Facts, Undecided, Unproved, cases, put
from derive.symbolic.lifting import lifted, with_own_variables
from derive.symbolic.transforms import Inverse, image
from derive.symbolic.zero import is_zero

_ALGEBRA = "exact algebra"


def regions(conditions: tuple[Boolean, ...], facts: Facts) -> Iterator[Facts]:
    """Cases that together cover all values that meet the conditions."""

    def possible(case: Facts) -> bool:
        for condition in conditions:
            try:
                if not holds(put(condition, case.equal), case.sign):
                    return False
            except Unproved:  # a condition that cannot be used is done without
                continue
        return True

    return (case for case, inside in cases(possible, facts) if inside)


class Proof:
    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.failed: Facts | None = None
        """The case that could not be proved, in which a counterexample is most likely."""

    def by_algebra(self) -> list[str] | None:
        """The rules of a proof that needs no cases and no calculus, if there is one."""
        if any(each.operator != "==" for each in self.statement.relations) or not (
            prepared := self._prepared()
        ):
            return None
        statement, facts = prepared
        proved = all(_reduces(each.lhs - each.rhs, facts) for each in statement.relations)
        return [*facts.rules, _ALGEBRA] if proved else None

    def run(self) -> list[str] | None:
        """The rules of a proof, if one is found."""
        if not (prepared := self._prepared()):
            return None
        statement, facts = prepared
        for relation in statement.relations:
            outcomes = []
            for region in regions(statement.conditions, facts):
                for case, outcome in cases(partial(_holds, relation), region):
                    if outcome is False and not _is_empty(case) and not _holds_generally(relation, case):
                        self.failed = case
                        return None
                    outcomes.append(outcome)
            if not any(outcomes):
                return None
            if len(outcomes) > 1:
                facts.use("cases by sign")
        return list(facts.rules)

    def _prepared(self) -> tuple[Statement, Facts] | None:
        whole, numbers = lifted(with_own_variables(self.statement.whole), floats=False)
        if not interruptible(whole):
            return None
        facts = Facts({name: exact(number) for name, number in numbers.items()})
        return self.statement.like(differentiated(whole, facts)), facts


def _holds(relation: Relation, facts: Facts) -> bool | None:
    """True if it is proved in this case, and None if a side has no value there."""
    try:
        if relation.operator == "==" and not facts.equal and is_zero(relation.lhs - relation.rhs):
            facts.use(_ALGEBRA)
            return True
        lhs, rhs = evaluate(relation.lhs, facts), evaluate(relation.rhs, facts)
        if any(is_lost(side) for side in (lhs, rhs)):
            return None
        if lhs in (sp.oo, -sp.oo) or rhs in (sp.oo, -sp.oo):
            return _between_infinities(lhs, rhs, facts) in relation.allowed
        if 0 in relation.allowed and _vanishes(lhs - rhs, facts, relation.operator == "=="):
            facts.use(_ALGEBRA)
            return True
        return relation.operator != "==" and has_signs(lhs - rhs, relation.allowed, facts)
    except Unproved:
        return False


def _between_infinities(lhs: sp.Expr, rhs: sp.Expr, facts: Facts) -> int | None:
    facts.use("comparison with infinity")
    if lhs == rhs:
        return 0
    infinite, other, way = (lhs, rhs, 1) if lhs in (sp.oo, -sp.oo) else (rhs, lhs, -1)
    finite = not other.has(sp.oo, sp.Integral, sp.Sum, sp.Limit) and facts.signs(other) <= {-1, 0, 1}
    return way * (1 if infinite == sp.oo else -1) if finite else None


def _holds_generally(relation: Relation, case: Facts) -> bool:
    """Whether a tie that the rules cannot handle is covered by a proof that never had to look at it."""
    try:
        return bool(case.equal and _holds(relation, Facts(case.numbers, case.rules)))
    except Undecided:
        return False


def _is_empty(case: Facts) -> bool:
    """Whether one of the signs that make the case is impossible."""
    return any(
        has_signs(expr, {-1, 0, 1} - {sign}, Facts(case.numbers, case.rules)) for expr, sign in case.known
    )


def _vanishes(gap: sp.Expr, facts: Facts, thorough: bool) -> bool:
    if _reduces(gap, facts):
        return True
    if not thorough:
        return False
    gap = facts.inside(gap)
    return _as_antiderivatives(gap, facts) or _by_induction(gap, facts) or _by_derivative(gap, facts)


def _reduces(gap: sp.Expr, facts: Facts) -> bool:
    if facts.is_zero(gap):
        return True
    if not (nodes := gap.atoms(Inverse)):
        return False
    (t, *others), s = {node.args[0] for node in nodes}, sp.Dummy()
    if (
        not others
        and t.is_Symbol
        and (transform := image(gap, t, s)) is not None
        and facts.is_zero(transform)
    ):
        facts.use("uniqueness of the Laplace transform")
        return True
    return _continuous_in(gap, Inverse) and facts.is_zero(gap.xreplace({node: node.doit() for node in nodes}))


def _continuous_in(expr: sp.Expr, kind: type) -> bool:
    """Whether no limit is taken of it, so that a form which fails only where rates tie may stand for it."""
    return not any(each.has(kind) for each in expr.atoms(sp.Limit, sp.Piecewise, sp.floor, sp.ceiling))


def _as_antiderivatives(gap: sp.Expr, facts: Facts) -> bool:
    """An indefinite integral is any antiderivative."""
    x, *others = {each.limits[-1][0] for each in gap.atoms(sp.Integral) if len(each.limits[-1]) == 1} or [
        None
    ]
    if x is None or others or (slope := gap.diff(x)).has(sp.Integral, *BRANCHING) or not is_zero(slope):
        return False
    facts.use("differentiation of an indefinite integral")
    return True


def _by_derivative(gap: sp.Expr, facts: Facts) -> bool:
    """A function whose derivative is zero is its limit at either end."""
    if not gap.has(sp.Integral, sp.atan, sp.asin, sp.asinh):
        return False
    free = Facts(rules=facts.rules)
    for x in sp.ordered(gap.free_symbols):
        if x.is_positive and not x.is_integer and smooth(gap, x, free) and is_zero(gap.diff(x)):
            for end, side in (sp.S.Zero, 1), (sp.oo, -1):
                try:
                    if all(
                        case.is_zero(value)
                        for case, value in cases(partial(tends_to, gap, x, end, side), free)
                    ):
                        facts.use("a zero derivative")
                        return True
                except Unproved:
                    continue
    return False


def _by_induction(gap: sp.Expr, facts: Facts) -> bool:
    """On a whole number that is only the last index of the sums."""
    sums = gap.atoms(sp.Sum)
    for n in sp.ordered(gap.free_symbols if sums else ()):
        moving = [each for each in sums if n in each.free_symbols]
        if not (n.is_integer and n.is_nonnegative and moving) or not all(
            _grows_by_a_term(each, n) for each in moving
        ):
            continue
        names = {each: sp.Dummy() for each in moving}
        longer = {
            name: name + put(each.function, {each.limits[0][0]: each.limits[0][2] + 1})
            for each, name in names.items()
        }
        now = gap.xreplace(names)
        start = evaluate(put(gap, {n: sp.S(int(bool(n.is_positive)))}), Facts())
        if is_zero(put(now, longer | {n: n + 1}) - now) and is_zero(start):
            facts.use("induction")
            return True
    return False


def _grows_by_a_term(node: sp.Sum, n: sp.Symbol) -> bool:
    (_, first, last), *more = node.limits
    return (
        not more
        and not sp.Tuple(node.function, first, last - n).has(n)
        and bool((last - first + 1).is_nonnegative)
    )
