"""A user's own claims, from the [claims] of a model file."""

import itertools
from typing import TypeAlias

import sympy as sp

from derive.checks.allowed import allowed
from derive.checks.checker import require_possible
from derive.checks.claims import Claim, Sides
from derive.distributions.base import Distribution
from derive.errors import ModelError, suggest
from derive.model import Model, text
from derive.policies.base import Policy
from derive.repair.models import RepairModel
from derive.repair.rules import M
from numeric.cli import closed_forms  # noqa: F401 (it registers them)
from numeric.cli.builder import TIME, Builder, Key, Kind, Reader, dotted, list_of, mistake, one_or, table_of
from numeric.cli.family import formulas
from numeric.cli.formula import parse_claim
from numeric.cli.model_file import ModelFile

Stated = tuple[str, list[Sides]]
"""A claim in words, and what must hold: each a relation, or what is derived beside what is claimed."""
Result: TypeAlias = sp.Expr | sp.Rel | sp.ImmutableMatrix
Entry: TypeAlias = str | list[str] | None

_SECONDS = 8


def _quantity(model: Model, name: str, entry: Entry) -> Result:
    entry = [entry] if isinstance(entry, str) else entry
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


def quantity(
    model: Model, quantity: str, formula: sp.Expr, entry: Entry = None, relation: str = "="
) -> Stated:
    if relation not in ("=", "<", "<=", ">", ">="):
        raise ModelError(f"relation = {relation!r}: must be =, <, <=, > or >=")
    value = _quantity(model, quantity, entry)
    if value.is_Matrix or isinstance(value, sp.Eq):
        raise ModelError(
            f"quantity = {quantity!r}: is "
            + ("a matrix, so give an entry" if value.is_Matrix else "an equation")
        )
    sides = (value, formula) if relation == "=" else sp.Rel(value, formula, relation, evaluate=False)
    return f"{quantity}{f' {entry}' if entry else ''} {relation} {text(formula)}", [sides]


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


def reduces(
    model: Model, to: Model, limit: dict[str, sp.Expr], quantity: str = "", entry: Entry = None
) -> Stated:
    default = {RepairModel: "equation", Distribution: "sf", Policy: "cost", Model: "average"}
    name = quantity or next(name for kind, name in default.items() if isinstance(model, kind))
    general, special = (_quantity(each, name, entry) for each in (model, to))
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


def _limit(expr: Result, symbol: sp.Symbol, value: sp.Expr) -> Result:
    """By substitution where the formula is continuous. Any other limit is left for the checker to take."""
    if expr.is_Matrix:
        return expr.applyfunc(lambda each: _limit(each, symbol, value))
    if isinstance(expr, sp.Eq):
        return sp.Eq(*(_limit(side, symbol, value) for side in expr.args), evaluate=False)
    jumps = [
        each for each in expr.atoms(sp.Rel, sp.floor, sp.ceiling, sp.Heaviside, sp.sign) if each.has(symbol)
    ]
    found = (
        sp.nan if jumps or (value == sp.oo and expr.has(symbol)) else expr.subs(symbol, value).subs(M(0), 0)
    )
    return sp.Limit(expr, symbol, value) if found.has(sp.nan, sp.zoo, sp.AccumBounds) else found


def density(formula: sp.Expr) -> Stated:
    sides = [sp.Ge(formula, 0, evaluate=False), (sp.Integral(formula, (TIME, 0, sp.oo)), sp.S.One)]
    return f"{_words(formula)} is nowhere negative, and its integral over t > 0 is 1", sides


def inequality(formula: sp.Basic) -> Stated:
    if not isinstance(formula, sp.Tuple):
        raise ModelError(f"formula = {_words(formula)}: must be a relation, such as a <= b")
    return " and ".join(map(_words, formula)), list(formula)


def steps(lines: list[sp.Basic]) -> Stated:
    if len(lines) < 2:
        raise ModelError("lines: must have at least two")
    equations = [
        line[0]
        for line in lines
        if isinstance(line, sp.Tuple) and len(line) == 1 and isinstance(line[0], sp.Eq)
    ]
    if any(isinstance(line, sp.Tuple) for line in lines) and len(equations) < len(lines):
        raise ModelError("lines: must all be formulas, or all be equations with one = each")
    lines = equations or lines
    return (", so " if equations else " = ").join(map(_words, lines)), list(itertools.pairwise(lines))


def _words(expr: sp.Basic) -> str:
    return (
        f" {expr.rel_op.replace('==', '=')} ".join(map(text, expr.args))
        if isinstance(expr, sp.Rel)
        else text(expr)
    )


def _point(builder: Builder, value: object, key: Key) -> sp.Expr:
    return sp.oo if value == "inf" else builder.number(value, key)


def _parsed(builder: Builder, value: object, key: Key) -> sp.Basic:
    """A formula, or some relations."""
    if not isinstance(value, str):
        return builder.function(value, key)
    try:
        return parse_claim(value, builder.symbol)
    except ModelError as error:
        raise ModelError(f"{dotted(*key)}: {error}") from None


def _formula(builder: Builder, value: object, key: Key) -> sp.Expr:
    if isinstance(found := _parsed(builder, value, key), sp.Tuple):
        raise mistake(key, value, 'must be a formula; a relation is a claim of kind = "inequality"')
    return found


def _conditions(builder: Builder, value: object, key: Key) -> sp.Tuple:
    if not isinstance(found := _parsed(builder, value, key), sp.Tuple):
        raise mistake(key, value, 'must be a relation, such as "k >= 1"')
    return found


_READERS: dict[str, Reader] = {
    **dict.fromkeys(("left", "right", "formula"), _formula),
    **dict.fromkeys(("model", "to"), Builder.whole),
    **dict.fromkeys(("quantity", "relation"), Builder.state),
    "entry": one_or(list_of, Builder.state),
    "limit": table_of(_point),
    "lines": list_of(_parsed),
}
_KINDS = {kind.__name__: Kind(kind, _READERS) for kind in (equal, quantity, solves, reduces, density, steps)}
_KINDS["inequality"] = Kind(inequality, {"formula": _parsed})


def read(file: ModelFile) -> list[Claim]:
    if not file.document.claims:
        raise ModelError("claims: is required; add [claims.NAME] with a kind")
    return [_claim(file.builder, name, dict(table)) for name, table in file.document.claims.items()]


def _claim(builder: Builder, name: str, given: dict[str, object]) -> Claim:
    key = ("claims", name)
    if (expected := given.pop("expect", "holds")) not in ("holds", "proved", "refuted"):
        raise mistake((*key, "expect"), expected, 'must be "holds", "proved" or "refuted"')
    where = table_of(Builder.number)(builder, given.pop("where", {}), (*key, "where"))
    listed = given.pop("assuming", [])
    groups = list_of(_conditions)(
        builder, [listed] if isinstance(listed, str) else listed, (*key, "assuming")
    )
    assuming = [condition for group in groups for condition in group]
    statement, sides = builder.call(given, key, _KINDS, "claim")
    parts = [part for each in sides for part in (each if isinstance(each, tuple) else [each])]
    used = {symbol.name: symbol for part in parts for symbol in part.free_symbols}
    for symbol, value in where.items():
        if symbol not in used:
            raise mistake((*key, "where"), symbol, f"is not a name in the claim; {suggest(symbol, used)}")
        statement += f", where {symbol} = {text(value)}"
    known = used.keys() | {symbol.name for value in where.values() for symbol in value.free_symbols}
    for symbol in sorted({each.name for condition in assuming for each in condition.free_symbols} - known):
        raise mistake((*key, "assuming"), symbol, f"is not a name in the claim; {suggest(symbol, known)}")
    statement += f", assuming {' and '.join(map(_words, assuming))}" * bool(assuming)
    changes = [{used[symbol]: value for symbol, value in where.items()}, _whole_numbers(parts)]
    sides = [
        tuple(_put(part, changes) for part in each) if isinstance(each, tuple) else _put(each, changes)
        for each in sides
    ]
    models = [builder.whole(given[each], (*key, each)) for each in ("model", "to") if each in given]
    rules = [each for each in allowed(*models) if each.free_symbols <= set(used.values())]
    conditions = tuple(_put(condition, changes) for condition in (*assuming, *rules))
    try:
        require_possible(conditions)
    except ModelError as error:
        raise ModelError(f"{dotted(*key)}.{error}") from None
    return Claim(name, statement, str(expected), sides.copy, _SECONDS, conditions, given["kind"] == "steps")


def _whole_numbers(parts: list[Result]) -> dict[sp.Symbol, sp.Symbol]:
    """A name that counts the terms of a sum is a whole number."""
    ends = [
        end for part in parts for each in part.atoms(sp.Sum) for limits in each.limits for end in limits[1:]
    ]
    counts = {symbol for end in ends if end.is_polynomial() for symbol in end.free_symbols}
    return {
        each: sp.Symbol(each.name, **each.assumptions0 | {"integer": True})
        for each in counts
        if each.is_integer is None
    }


def _put(part: Result, changes: list[dict[sp.Symbol, sp.Expr]]) -> Result:
    if isinstance(part, sp.Rel):  # SymPy would evaluate it
        return part.func(*(_put(side, changes) for side in part.args), evaluate=False)
    for values in changes:
        part = part.subs(values, simultaneous=True) if part.has(sp.Derivative) else part.xreplace(values)
    return part
