"""What is to be checked: relations between two sides, and the conditions that they are claimed under."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.errors import ModelError
from derive.model import Value, expression
from derive.symbolic.branches import ALLOWED
from derive.symbolic.facts import put

Assuming: TypeAlias = Boolean | Iterable[Boolean]


@dataclass(frozen=True)
class Relation:
    lhs: sp.Expr
    rhs: sp.Expr
    operator: str = "=="

    @property
    def allowed(self) -> set[int]:
        """The signs of lhs - rhs under which it holds."""
        return ALLOWED[self.operator]


@dataclass(frozen=True)
class Statement:
    """Relations that are all to hold wherever the conditions do."""

    relations: tuple[Relation, ...]
    conditions: tuple[Boolean, ...] = ()

    @property
    def whole(self) -> sp.Tuple:
        return sp.Tuple(*(side for each in self.relations for side in (each.lhs, each.rhs)), *self.conditions)

    def like(self, whole: sp.Tuple) -> "Statement":
        """The same relations between other sides, given as `whole` gives them."""
        relations = (
            replace(each, lhs=whole[2 * i], rhs=whole[2 * i + 1]) for i, each in enumerate(self.relations)
        )
        return Statement(tuple(relations), tuple(whole[2 * len(self.relations) :]))

    def in_real_symbols(self) -> tuple["Statement", dict[sp.Symbol, sp.Symbol]]:
        """A symbol that is put in order with anything is real. Also the old symbol for each new one."""
        ordered = [
            sp.Tuple(each.lhs, each.rhs) for each in self.relations if each.operator not in ("==", "!=")
        ]
        ordered += [each for each in self.whole.atoms(sp.Rel) if not isinstance(each, sp.Eq | sp.Ne)]
        ordered += self.whole.atoms(sp.Max, sp.Min, sp.Heaviside)
        plain = [
            each for each in sp.Tuple(*ordered).free_symbols & self.whole.free_symbols if each.is_real is None
        ]
        real = {each: sp.Dummy(each.name, **each.assumptions0, real=True) for each in sp.ordered(plain)}
        return self.like(put(self.whole, real)), {new: old for old, new in real.items()}


def relations(lhs: Value, rhs: Value | None) -> tuple[Relation, ...]:
    if rhs is None:
        if isinstance(lhs, sp.And):
            return tuple(each for part in sp.ordered(lhs.args) for each in relations(part, None))
        if not isinstance(lhs, sp.Rel):
            hint = "; == compares the forms, so write check(a, b)" if isinstance(lhs, bool) else ""
            raise ModelError(f"lhs = {lhs!r:.80}: with no rhs it must be a relation, such as a <= b{hint}")
        return tuple(replace(each, operator=lhs.rel_op) for each in relations(*lhs.args))
    if isinstance(lhs, sp.Eq) and isinstance(rhs, sp.Eq):
        return tuple(map(Relation, lhs.args, rhs.args))
    if isinstance(lhs, sp.MatrixBase) and isinstance(rhs, sp.MatrixBase):
        if lhs.shape != rhs.shape:
            raise ModelError(f"lhs has shape {lhs.shape} and rhs {rhs.shape}: must be the same")
        return tuple(map(Relation, lhs, rhs))
    return (Relation(expression("lhs", lhs), expression("rhs", rhs)),)


def conditions(assuming: Assuming, about: sp.Basic) -> tuple[Boolean, ...]:
    given = list(assuming) if isinstance(assuming, Iterable) and not isinstance(assuming, str) else [assuming]
    bound = about.atoms(sp.Symbol) - about.free_symbols
    for each in given:
        if each is sp.false or each is False:
            raise ModelError("assuming = False: a condition contradicts the assumptions of its own symbols")
        if each is not True and (not isinstance(each, Boolean) or each.is_Symbol):
            raise ModelError(f"assuming = {each!r:.80}: must be a list of relations, such as [k >= 1]")
        if each is not True and (inner := each.free_symbols & bound):
            raise ModelError(
                f"assuming = {each}: {min(map(str, inner))} is the variable of an integral, a sum or a limit"
            )
    return tuple(part for each in given for part in sp.And.make_args(sp.S(each)) if part is not sp.true)


def require_distinct_names(expr: sp.Basic) -> None:
    named: dict[str, sp.Symbol] = {}
    for symbol in sp.ordered(expr.free_symbols):
        if not symbol.is_Dummy and (other := named.setdefault(symbol.name, symbol)) != symbol:
            raise ModelError(
                f"two different symbols are both named {symbol.name}, since their assumptions differ: "
                f"{sp.srepr(other)} and {sp.srepr(symbol)}; use one of them throughout"
            )
