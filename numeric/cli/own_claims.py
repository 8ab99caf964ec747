"""A user's own claims, from the [claims] of a model file."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from derive.checks.claims import Claim, Sides
from derive.distributions.base import Distribution
from derive.errors import ModelError, suggest
from derive.model import Model, text
from derive.policies.base import Policy
from derive.repair.models import RepairModel
from derive.repair.rules import M
from derive.symbolic.deadline import attempt
from derive.symbolic.integrals import SECONDS, search
from numeric.cli import closed_forms  # noqa: F401 (it registers them)
from numeric.cli.builder import TIME, Builder, Key, Kind, Reader, list_of, mistake, one_or, table_of
from numeric.cli.family import formulas
from numeric.cli.model_file import ModelFile

Stated = tuple[str, list[Sides]]
"""A claim in words, and what must be equal: what is derived, then what is claimed."""


def _quantity(model: Model, name: str, entry: list[str] | None) -> Any:
    known = []
    for key, line in formulas(model):
        known.append(key)
        if key == name:
            if isinstance(line, str):
                raise ModelError(f"quantity = {name!r}: {line}")
            value = line.expr
            break
    else:
        raise ModelError(f"quantity = {name!r}: the model has none such; {suggest(name, known)}")
    if entry is None:
        return value.rhs if isinstance(value, sp.Eq) and value.lhs.func == M else value
    states = getattr(model._subject, "states", ())
    if not value.is_Matrix or len(entry) != 1 + (value.cols > 1):
        raise ModelError(f"entry = {entry!r}: must be a state for a vector, or [from, to] for a matrix")
    for state in set(entry) - set(states):
        raise ModelError(f"entry: {state!r} is not a state; {suggest(state, states)}")
    return value[states.index(entry[0]), states.index(entry[1]) if entry[1:] else 0]


def equal(left: sp.Expr, right: sp.Expr) -> Stated:
    return f"{text(left)} = {text(right)}", [(left, right)]


def quantity(model: Model, quantity: str, formula: sp.Expr, entry: Any = None) -> Stated:
    value = _quantity(model, quantity, [entry] if isinstance(entry, str) else entry)
    if value.is_Matrix or isinstance(value, sp.Eq):
        raise ModelError(
            f"quantity = {quantity!r}: is "
            + ("a matrix, so give an entry" if value.is_Matrix else "an equation")
        )
    return f"{quantity}{f' {entry}' if entry else ''} = {text(formula)}", [(value, formula)]


def solves(model: Model, formula: sp.Expr) -> Stated:
    if isinstance(model, Policy):
        return f"the cost is stationary at {text(formula)}", [model.optimality(formula).args]
    if not isinstance(model, RepairModel):
        raise ModelError("model: must be a repair model or a policy, which have an equation to solve")
    model.equation(TIME)  # which says so, if the model has none
    # The equation holds once the first repair can have ended. Before that, M = F.
    solution, later = sp.Lambda(TIME, formula), TIME + model.repair_time
    sides = [(model.equation(later).rhs.replace(M, solution), solution(later))]
    if not model.repair_time.is_zero:
        early = model.repair_time * TIME / (1 + TIME)
        sides.append((model.life.cdf(early), solution(early)))
    return f"M(t) = {text(formula)} solves the published equation", sides


def reduces(model: Model, to: Model, limit: dict[str, Any], quantity: str = "", entry: Any = None) -> Stated:
    default = {RepairModel: "equation", Distribution: "sf", Policy: "cost", Model: "average"}
    name = quantity or next(name for kind, name in default.items() if isinstance(model, kind))
    general, special = (
        _quantity(each, name, [entry] if isinstance(entry, str) else entry) for each in (model, to)
    )
    if general.is_Matrix:  # the two may list their states in different orders
        ours, theirs = (getattr(each._subject, "states", ()) for each in (model, to))
        if set(ours) != set(theirs):
            raise ModelError("to: has other states than the model, so give the entry that is to agree")
        order = [theirs.index(state) for state in ours]
        special = special[order, order if special.cols > 1 else [0]]
    symbols = {symbol.name: symbol for symbol in model.free_symbols}
    for key, value in limit.items():
        if key not in symbols:
            raise ModelError(f"limit: {key!r} is not a parameter of the model; {suggest(key, symbols)}")
        general, special = (_limit(each, symbols[key], value) for each in (general, special))
    where = ", ".join(f"{key} -> {text(value)}" for key, value in limit.items())
    return f"as {where}, the two models have the same {name}", [(general, special)]


def _limit(expr: Any, symbol: sp.Symbol, value: sp.Expr) -> Any:
    if expr.is_Matrix:
        return expr.applyfunc(lambda each: _limit(each, symbol, value))
    found = sp.nan if value == sp.oo and expr.has(symbol) else expr.subs(symbol, value).subs(M(0), 0)
    if found.has(sp.nan, sp.zoo):
        found = attempt(lambda: sp.limit(expr.expand(func=True), symbol, value), 5 * SECONDS)
    return sp.nan if found is None else found  # which `check` calls undecided


def density(formula: sp.Expr) -> Stated:
    sides = [(sp.Abs(formula), formula), (search(sp.Integral(formula, (TIME, 0, sp.oo))), sp.S.One)]
    return f"{text(formula)} is nowhere negative, and its integral over t > 0 is 1", sides


def _point(builder: Builder, value: Any, key: Key) -> sp.Expr:
    return sp.oo if value == "inf" else builder.number(value, key)


_KINDS: dict[str, Callable[..., Stated]] = {
    f.__name__: f for f in (equal, quantity, solves, reduces, density)
}
_READERS: dict[str, Reader] = {
    **dict.fromkeys(("left", "right", "formula"), Builder.function),
    **dict.fromkeys(("model", "to"), Builder.whole),
    "quantity": Builder.state,
    "entry": one_or(list_of, Builder.state),
    "limit": table_of(_point),
}


def read(file: ModelFile) -> list[Claim]:
    if not file.document.claims:
        raise ModelError("claims: is required; add [claims.NAME] with a kind")
    claims = []
    for name, table in file.document.claims.items():
        given, key = dict(table), ("claims", name)
        if (expected := given.pop("expect", "holds")) not in ("holds", "proved", "refuted"):
            raise mistake((*key, "expect"), expected, 'must be "holds", "proved" or "refuted"')
        where = table_of(Builder.number)(file.builder, given.pop("where", {}), (*key, "where"))
        statement, sides = file.builder.call(
            given, key, {kind: Kind(f, _READERS) for kind, f in _KINDS.items()}, "claim"
        )
        used = {s.name: s for pair in sides for side in pair for s in side.free_symbols}
        for symbol, value in where.items():
            if symbol not in used:
                raise mistake((*key, "where"), symbol, f"is not a name in the claim; {suggest(symbol, used)}")
            statement += f", where {symbol} = {text(value)}"
        values = {used[symbol]: value for symbol, value in where.items()}
        sides = [(ours.xreplace(values), theirs.xreplace(values)) for ours, theirs in sides]
        claims.append(Claim(name, statement, expected, sides.copy, seconds=8))
    return claims
