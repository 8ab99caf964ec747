"""Read a user's states, transitions and starts, or say what is wrong with them."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import sympy as sp

from derive.errors import ModelError, suggest
from derive.model import FRACTION, Value, exact, expression, require_unit_sum, text
from derive.table import Table

Start: TypeAlias = Hashable | Mapping[Any, Value]
"""A state, a mapping from states to probabilities, or None for the default."""


def is_state(value: Any, known: Mapping[Any, Any]) -> bool:
    try:
        return value in known
    except TypeError:  # not hashable
        return False


def require_state(name: str, state: Any, known: Mapping[Any, Any]) -> Any:
    if not is_state(state, known):
        raise ModelError(f"{name}: {state!r} is not a state; {suggest(state, known)}")
    return state


def read_states(name: str, value: Any, known: Mapping[Any, Any]) -> list[Any]:
    """One state, or a collection of them."""
    single = is_state(value, known) or isinstance(value, str) or not isinstance(value, Iterable)
    chosen = [require_state(name, state, known) for state in ([value] if single else value)]
    if not chosen:
        raise ModelError(f"{name} = {value!r}: must name at least one state")
    return list(dict.fromkeys(chosen))


def read_by_state(name: str, value: Any, known: Mapping[Any, Any]) -> Table:
    """A mapping from states."""
    if not isinstance(value, Mapping):
        raise ModelError(f"{name} = {value!r:.80}: must map states to values")
    return Table({require_state(name, state, known): each for state, each in value.items()})


def read_pairs(
    name: str, value: Any, known: Mapping[Any, Any] | None = None, possible: Mapping[Any, Any] | None = None
) -> Table:
    """A mapping from (from, to) pairs of states, each of which must be among the `possible`, if given."""
    if not isinstance(value, Mapping):
        raise ModelError(f"{name} = {value!r:.80}: must map (from, to) pairs of states to values")
    for pair in value:
        if not (isinstance(pair, tuple) and len(pair) == 2):
            raise ModelError(f"{name} has the key {pair!r}: each must be a pair, (from, to)")
        for state in pair if known is not None else ():
            require_state(f"{name}[{pair!r}]", state, known or {})
        if possible is not None and pair not in possible:
            raise ModelError(f"{name}: the model has no transition from {pair[0]!r} to {pair[1]!r}")
    return Table(value)


def read_order(states: Any, pairs: Iterable[tuple[Any, Any]]) -> tuple[Any, ...]:
    """The states as given, or else in order of appearance."""
    if states is None:
        states = dict.fromkeys(state for pair in pairs for state in pair)
    try:
        listed = tuple(states)
        distinct = not isinstance(states, str | set) and len(set(listed)) == len(listed) > 0
    except TypeError:
        distinct = False
    if not distinct:
        raise ModelError(f"states = {states!r:.80}: must be a list of one or more distinct names")
    return listed


def read_start(start: Start, known: Mapping[Any, Any]) -> Table:
    """A state, or a mapping from states to probabilities. None is the first state."""
    if not isinstance(start, Mapping):
        return Table({next(iter(known)) if start is None else require_state("start", start, known): sp.S.One})
    chances = {require_state("start", s, known): exact(FRACTION.apply("start", p)) for s, p in start.items()}
    total = sp.expand(sp.Add(*chances.values()))
    require_unit_sum("the probabilities in start", total)
    return Table({s: p / total if total.is_number else p for s, p in chances.items() if p != 0})


def read_generator(matrix: Value, open_rows: bool) -> tuple[dict[tuple[int, int], sp.Expr], list[sp.Expr]]:
    """A matrix's rates off the diagonal, and what each row loses, which is 0 unless rows may be open."""
    try:
        rows = [list(row) for row in (matrix.tolist() if hasattr(matrix, "tolist") else matrix)]
    except TypeError:
        rows = []
    if not rows or any(len(row) != len(rows) for row in rows):
        raise ModelError(f"generator = {matrix!r:.80}: must be a square matrix")
    rates: dict[tuple[int, int], sp.Expr] = {}
    losses = []
    for i, row in enumerate(rows):
        entries = {j: expression(f"generator[{i}, {j}]", q) for j, q in enumerate(row) if q != 0}
        diagonal, loss = entries.get(i, sp.S.Zero), -sp.expand(sp.Add(*map(exact, entries.values())))
        rounded = (
            loss.is_comparable and diagonal.is_comparable and any(q.has(sp.Float) for q in entries.values())
        )
        if rounded and abs(loss) <= (1e-15 if open_rows and loss > 0 else 1e-12) * abs(diagonal):
            loss = sp.S.Zero
        if loss.has(sp.nan) or (loss.is_negative if open_rows else sp.cancel(loss) != 0):
            shown = text(-loss.evalf() if rounded else -loss)
            raise ModelError(f"generator row {i} sums to {shown}: must sum to 0" + " or less" * open_rows)
        rates |= {(i, j): rate for j, rate in entries.items() if j != i}
        losses.append(loss)
    return rates, losses
