"""Columns of the records that stand for symbols of the model."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TypeAlias, TypeVar

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from derive.errors import ModelError, suggest
from derive.likelihood.covariates import contrasts
from derive.model import REAL, Model, expression, listed, resolve
from derive.stored import stored
from derive.table import Table
from numeric.core.arrays import Array, as_array

Columns: TypeAlias = Mapping[sp.Symbol | str, ArrayLike] | None
"""Symbols, or their names, mapped to a value or a category for each record."""
Conditions: TypeAlias = Mapping[sp.Symbol | str, Hashable] | None
"""Symbols, or their names, mapped to one value or category."""
Fitted = TypeVar("Fitted", bound=Model)

MOST_LEVELS = 100
"""A column with more categories than this is likelier to hold names of units, or numbers as text."""


@stored
@dataclass(frozen=True, eq=False)
class Covariates:
    """`values` has a row for each of `symbols`, and a column for each record."""

    symbols: tuple[sp.Symbol, ...] = ()
    values: Array = field(default_factory=lambda: np.empty((0, 0)))
    levels: Table = field(default_factory=Table)
    """For each category that was given, its levels, each with its indicator. The first has None."""
    changes: tuple[Table, ...] = ()
    """What was put in the model, in turn, to make the contrasts."""

    def __getitem__(self, records: Array | slice) -> "Covariates":
        return replace(self, values=np.ascontiguousarray(self.values[:, records])) if self.symbols else self

    def __bool__(self) -> bool:
        return bool(self.symbols)

    def contrasted(self, thing: Fitted) -> Fitted:
        """A model, or an expression, in the user's symbols, with the contrasts in it."""
        for changes in self.changes:
            if own := {symbol: each for symbol, each in changes.items() if symbol in thing.free_symbols}:
                thing = thing.subs(own)
        return thing

    def at(self, given: Conditions) -> dict[sp.Symbol, sp.Expr]:
        """The value of each covariate or indicator, under the given conditions."""
        if given is not None and not hasattr(given, "items"):
            raise ModelError(f"covariates = {given!r:.80}: must map symbols, or their names, to values")
        found = {}
        for symbol, value in resolve(given, [*self.symbols, *self.levels]).items():
            if symbol not in self.levels:
                found[symbol] = REAL.apply(symbol.name, expression(symbol.name, value))
            elif not isinstance(value, Hashable) or value not in (levels := self.levels[symbol]):
                choices = suggest(value, self.levels[symbol])
                raise ModelError(f"{symbol} = {value!r}: is not in the records; {choices}")
            else:
                found |= {on: sp.Integer(level == value) for level, on in levels.items() if on is not None}
        return found

    def source(self, symbol: sp.Symbol) -> sp.Symbol:
        """The user's symbol that a column came from."""
        return next((given for given, each in self.levels.items() if symbol in each.values()), symbol)

    def notes(self) -> list[str]:
        return [f"Contrasts for {s} are against {next(iter(each))!r}." for s, each in self.levels.items()]


NONE = Covariates()


def read(model: Fitted, given: Columns, size: int, record: str) -> tuple[Fitted, Covariates]:
    """The model, with contrasts for any categories, and the columns. Each has a value for each `record`."""
    if given is None:
        return model, NONE
    if not hasattr(given, "items"):
        raise ModelError(f"covariates = {given!r:.80}: must map symbols, or their names, to columns")
    named = resolve(given, model.free_symbols)
    columns: dict[sp.Symbol, Array] = {}
    levels, changes = {}, []
    for symbol, values in sorted(named.items(), key=lambda item: item[0].name):
        name = f"covariates[{symbol.name!r}]"
        if np.ndim(values) != 1 or len(values) != size:
            raise ModelError(
                f"{name} has shape {np.shape(values)}: needs {size} values, one for each {record}"
            )
        if (found := _levels(name, values)) is None:
            columns[symbol] = as_array(name, values, REAL)
            continue
        change, indicators = contrasts(model, symbol, found, frozenset([*named, *columns]))
        model, labels = model.subs(change), np.array(listed(name, values), dtype=object)
        columns |= {
            on: (labels == level).astype(float) for level, on in zip(found[1:], indicators, strict=True)
        }
        levels[symbol] = Table(zip(found, [None, *indicators], strict=True))
        changes.append(Table(change))
    table = np.array([*columns.values()]).reshape(len(columns), size)
    return model, Covariates(tuple(columns), table, Table(levels), tuple(changes))


def _levels(name: str, values: ArrayLike) -> list[Hashable] | None:
    """The categories, sorted or in the order that a pandas column declares. None for numbers."""
    declared = getattr(getattr(values, "dtype", None), "categories", None)
    if declared is None and np.asarray(values).dtype.kind not in "OUS":
        return None
    seen = dict.fromkeys(
        each.item() if isinstance(each, np.generic) else each for each in listed(name, values)
    )
    if declared is None and all(isinstance(each, Real | sp.Number) for each in seen):
        return None
    order = sorted(each for each in seen if isinstance(each, str) and each.strip())
    order = order if declared is None else [each for each in declared.tolist() if each in seen]
    for stranger in (each for each in seen if each not in order):
        raise ModelError(
            f"{name} holds {stranger!r}: must be all numbers or all categories, with none missing"
        )
    if not 2 <= len(order) <= MOST_LEVELS:
        raise ModelError(f"{name} has {len(order)} categories: must have from 2 to {MOST_LEVELS}")
    return list(order)


def tallied(keys: Array, counts: Array) -> tuple[Array, Array]:
    """The distinct columns of `keys`, in order, each with the sum of its counts."""
    order = np.argsort(keys[0]) if len(keys) == 1 else np.lexsort(keys[::-1])
    keys = keys[:, order]
    firsts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0))[: len(order)])
    return np.ascontiguousarray(keys[:, firsts]), np.add.reduceat(counts[order].astype(float), firsts)
