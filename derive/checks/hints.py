"""Say how the sides of a false equality differ, when it is by a sign, a factor or one term."""

import sympy as sp

from derive.checks.proof import regions
from derive.checks.statements import Relation, Statement
from derive.model import text
from derive.symbolic.calculus import differentiated, evaluate
from derive.symbolic.facts import Facts, cases
from derive.symbolic.lifting import lifted, with_own_variables
from derive.symbolic.positivity import factors
from derive.symbolic.transforms import Inverse

_PLAIN_DENOMINATOR = 1000
_SHORT = 6
"""Operations in a factor or a term that is worth naming although neither side shows it."""


def difference(statement: Statement, relation: Relation, values: tuple[sp.Expr, sp.Expr]) -> str | None:
    """A remark that is exactly true, wherever both sides have a value."""
    whole, numbers = lifted(sp.Tuple(relation.lhs, relation.rhs), floats=False)
    lhs, rhs = differentiated(with_own_variables(whole), Facts())

    def sides(case: Facts) -> sp.Tuple:
        found = sp.Tuple(evaluate(lhs, case), evaluate(rhs, case))
        return found.xreplace({node: node.doit() for node in found.atoms(Inverse)})

    found = [pair for region in regions(statement.conditions, Facts()) for pair in cases(sides, region)]
    found = [(case, pair) for case, pair in found if not pair.has(sp.nan, sp.zoo)]
    left, right = found[0][1]
    if numbers or left == 0 or right == 0 or found[0][1].has(sp.oo, -sp.oo):
        return None

    def always(factor: sp.Expr, term: sp.Expr) -> bool:
        return all(case.is_zero(factor * one + term - other) for case, (one, other) in found)

    if not values[0].is_zero and (ratio := values[1] / values[0]).is_Float:
        factor = (
            sp.Rational(ratio).limit_denominator(_PLAIN_DENOMINATOR) if 1e-9 < abs(ratio) < 1e9 else sp.S.One
        )
        if always(factor, sp.S.Zero):
            return (
                "the sides differ only in sign"
                if factor == -1
                else f"the right side is {factor} times the left"
            )
    ours, theirs = (_terms(side) for side in (lhs, rhs))
    for term in [*theirs, *ours]:
        if always(sp.S.One, 2 * term if term in theirs else -2 * term):
            return f"the sides differ only in the sign of the term {text(term)}"
    factor, term = (sp.Mul(*(base**n for base, n in factors(each))) for each in (right / left, right - left))
    if factor.count_ops() <= 2 and not factor.has(sp.Add, sp.Function) and always(factor, sp.S.Zero):
        return f"the right side is {text(factor)} times the left"
    plain = [term] if term.count_ops() <= _SHORT and not term.has(sp.Add) else []
    for each in [*theirs, *(-term for term in ours), *plain]:
        if always(sp.S.One, each):
            words = f"minus {text(-each)}" if each.could_extract_minus_sign() else f"plus {text(each)}"
            return f"the right side is the left {words}"
    if factor.count_ops() <= _SHORT and factor.is_rational_function() and always(factor, sp.S.Zero):
        return f"the right side is {text(factor)} times the left"
    return None


def _terms(side: sp.Expr) -> list[sp.Expr]:
    """Its terms as it is written, and multiplied out."""
    found = [*sp.Add.make_args(side), *sp.Add.make_args(sp.expand_mul(side))]
    return [
        term for term in dict.fromkeys(found) if term != side and not term.has(sp.Integral, sp.Sum, sp.Limit)
    ][:24]
