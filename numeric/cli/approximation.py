"""`maintmath derive --small` and `--large`: each result's rule of thumb, and how far off it is."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

import derive
import numeric
from derive.errors import ModelError, suggest
from derive.model import Model
from numeric.cli.builder import TIME
from numeric.cli.model_file import ModelFile
from numeric.cli.numerals import values_in
from numeric.core.arrays import Array
from numeric.output.entries import Entry

MOST_TIMES = 4
"""Of the file's times, at which an error is reported."""


class Regime(NamedTuple):
    small: Sequence[str] = ()
    large: Sequence[str] = ()
    terms: int = 1

    def require_names(self, file: ModelFile) -> None:
        known = [
            TIME.name,
            *sorted({symbol.name for each in file.models.values() for symbol in each.free_symbols}),
        ]
        for flag, names in ("--small", self.small), ("--large", self.large):
            for name in (name for name in names if name not in known):
                raise ModelError(f"{flag} {name}: no model has this parameter; {suggest(name, known)}")
        for name in set(self.small) & set(self.large):
            raise ModelError(f"--small {name}: is given as --large too")

    def within(self, value: sp.Basic) -> "Regime":
        """With only the names that a value holds."""
        names = {symbol.name for symbol in value.free_symbols}
        small, large = ([name for name in each if name in names] for each in (self.small, self.large))
        return Regime(small, large, self.terms)

    def __str__(self) -> str:
        sizes = {"small": self.small, "large": self.large}
        return " and ".join(f"{size} {', '.join(names)}" for size, names in sizes.items() if names)


def approximations(entry: Entry, regime: Regime, model: Model, file: ModelFile) -> Iterator[Entry]:
    """The entry's approximation, or why it has none. Nothing if it does not depend on those names."""
    value = entry.value
    renewal = entry.name == "equation" and TIME.name in regime.large and _lacks_renewal_function(model)
    solved = value.rhs if isinstance(value, sp.Eq) and isinstance(value.lhs, AppliedUndef) else value
    if not renewal and (isinstance(solved, sp.Eq) or solved.atoms(AppliedUndef)):
        return
    if not str(regime := regime.within(value)):
        return
    found = entry._replace(name=f"{entry.name}_approximation", approximate=True, arguments=frozenset())
    try:
        rule = _rule(value, regime)
    except ModelError as error:
        reason = str(error).removeprefix("cannot approximate").removeprefix(":").strip()
        yield found._replace(
            description=f"No approximation of {entry.name} for {regime}: {reason}.", value=None
        )
        return
    errors = _errors(None if renewal else solved, rule.rhs if isinstance(rule, sp.Eq) else rule, model, file)
    listed = ", ".join(
        f"{error:+.2g}" + ("" if time is None else f" at t = {time:g}") for time, error in errors
    )
    verdict = f"relative error {listed}" if errors else "the file lacks the values for its error"
    words = "Expected failures" if renewal else entry.description
    yield found._replace(description=f"{words}, for {regime} ({verdict})", value=rule, errors=errors)


def _lacks_renewal_function(model: Model) -> bool:
    return isinstance(model, derive.Replacement) and model.closed_form(TIME) is None


def _rule(value: sp.Basic, regime: Regime) -> sp.Basic:
    try:
        rule = derive.approximate(value, *regime)
    except ModelError:
        if not (numbers := values_in(value)):
            raise
        return _rule(
            value.xreplace({s: sp.Float(v) for s, v in numbers.items()}), regime
        )  # they may decide it
    # That a reliability is about 1 is no news.
    return derive.approximate(value, *regime._replace(terms=2)) if rule == 1 == regime.terms else rule


def _errors(
    exact: sp.Basic | None, rule: sp.Basic, model: Model, file: ModelFile
) -> tuple[tuple[float | None, float], ...]:
    """The greatest relative error of any entry, by time. With no `exact` it is of the expected failures."""
    symbols = rule.free_symbols | ({TIME} if exact is None else exact.free_symbols)
    times = (
        [time for time in file.document.solve.times if time > 0][-MOST_TIMES:] if TIME in symbols else [None]
    )
    found = []
    for time in times:
        values = file.document.parameters | ({} if time is None else {TIME.name: time})
        try:
            if exact is None and isinstance(model, derive.Replacement):
                right = numeric.expected_failures(model, values[TIME.name], file.params(model)).value
            else:
                right = _evaluated(exact, values)
            gaps = np.ravel(_evaluated(rule, values) - right)
        except (ModelError, numeric.AccuracyError):  # a value is missing, or out of reach
            continue
        with np.errstate(all="ignore"):
            relative = np.where(gaps == 0, 0, gaps / np.abs(np.ravel(right)))
        if np.isfinite(relative).all():
            found.append((time, float(max(relative, key=abs))))
    return tuple(found)


def _evaluated(expr: sp.Basic, values: Mapping[str, float]) -> Array:
    symbols = sorted(expr.free_symbols, key=str)
    values = {**values, **{symbol.name: float(value) for symbol, value in values_in(expr).items()}}
    for symbol in (each for each in symbols if each.name not in values):
        raise ModelError(f"{symbol} has no value")
    return np.asarray(numeric.kernel(expr, symbols)(*(values[symbol.name] for symbol in symbols)))
