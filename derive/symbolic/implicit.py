"""Quantities of a chain that is too large for a formula, held as the chain itself.

They can be given values, evaluated and approximated. Each lists its chain as from, to, rate, from, to, ...
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Protocol, Self, TypeVar

import mpmath
import sympy as sp

from derive.stored import stored
from derive.symbolic.transforms import Inverse


class Arithmetic(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...


N = TypeVar("N", bound=Arithmetic)
Rates = Mapping[tuple[int, int], sp.Expr]


def _total(values: Sequence[N]) -> N:
    return sum(values[1:], values[0])


def stationary(
    rates: Mapping[tuple[int, int], N], one: N, checked: Callable[[N], N] = lambda each: each
) -> dict[int, N]:
    """The stationary probabilities that are not zero, by the elimination of Grassmann, Taksar and Heyman.

    It never subtracts, so numbers keep their digits and series their leading terms.
    """
    rows: dict[int, dict[int, N]] = {i: {} for i in sorted({i for edge in rates for i in edge})}
    for (i, j), rate in rates.items():
        if rate and i != j:
            rows[i][j] = rate
    record = []
    while len(rows) > 1:
        if (k := next((i for i in reversed(rows) if rows[i]), None)) is None:
            raise ZeroDivisionError("there is no unique long run")
        leaving = rows.pop(k)
        stay = one / _total(list(leaving.values()))
        arriving = {i: row.pop(k) * stay for i, row in rows.items() if k in row}
        for i, share in arriving.items():
            for j in leaving.keys() - {i}:
                through = share * leaving[j]
                rows[i][j] = checked(rows[i][j] + through if j in rows[i] else through)
        record.append((k, arriving))
    weights = dict.fromkeys(rows, one)
    for k, arriving in reversed(record):
        if inflow := [weights[i] * share for i, share in arriving.items() if i in weights]:
            weights[k] = checked(_total(inflow))
    scale = one / _total(list(weights.values()))
    return {i: weight * scale for i, weight in weights.items()}


def _flat(rates: Rates) -> list[sp.Expr | int]:
    return [each for (i, j), rate in rates.items() for each in (i, j, rate)]


def keyed(listed: Sequence[N]) -> dict[tuple[int, int], N]:
    """The rates by (from, to)."""
    return {(int(i), int(j)): q for i, j, q in zip(listed[::3], listed[1::3], listed[2::3], strict=True)}  # type: ignore[call-overload]


@lru_cache(maxsize=32)
def _solved(listed: tuple[sp.Expr, ...]) -> dict[int, sp.Expr]:
    return stationary(keyed(listed), sp.S.One)


@stored
class Share(sp.Function):
    """Share(i, ...) is the long-run share of time in state i of the chain that follows."""

    @classmethod
    def of(cls, state: int, rates: Rates) -> sp.Expr:
        return cls(state, *_flat(rates))

    @classmethod
    def eval(cls, state: sp.Expr, *listed: sp.Expr) -> sp.Expr | None:
        if all(each.is_Number for each in listed):
            try:
                return _solved(listed).get(int(state), sp.S.Zero)
            except ZeroDivisionError:
                return sp.nan
        return None

    def _eval_is_real(self) -> bool:
        return True

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if not self.is_number:
            return None
        return self.eval(self.args[0], *_evaluated(self.args[1:], prec + 30))


@lru_cache(maxsize=32)
def _evaluated(listed: tuple[sp.Expr, ...], bits: int) -> tuple[sp.Expr, ...]:
    return tuple(each if each.is_Integer else each.evalf(mpmath.libmp.prec_to_dps(bits)) for each in listed)


@stored
class Passage(Inverse):
    """Passage(t, i, j, n, ...) is P(t)[i, j] of the chain that follows, integrated n times from 0."""

    @classmethod
    def of(cls, t: sp.Expr, source: int, state: int, integrations: int, rates: Rates) -> sp.Expr:
        return cls(t, source, state, integrations, *_flat(rates))

    @classmethod
    def eval(
        cls, t: sp.Expr, source: sp.Expr, state: sp.Expr, n: sp.Expr, *listed: sp.Expr
    ) -> sp.Expr | None:
        return sp.Integer(source == state and n == 0) if t.is_zero else None

    def image(self, s: sp.Expr) -> sp.Expr:
        """A chain that is sent back to its start at the rate s has the shares s P*(s)."""
        source, state, integrations = map(int, self.args[1:4])
        rates = keyed(self.args[4:])
        for i in sorted({i for edge in rates for i in edge} - {source}):
            rates[i, source] = rates.get((i, source), 0) + s
        return Share.of(state, rates) / s ** (1 + integrations)

    def in_exponentials(self, most_poles: int) -> None:
        return None

    def _eval_expand_func(self, **hints: object) -> sp.Expr:
        return self

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if argindex > 1:
            return super().fdiff(argindex)
        t, source, state, n, *listed = self.args
        if n > 0:
            return Passage(t, source, state, n - 1, *listed)
        flows = ((int(j == state) - int(i == state), i, q) for (i, j), q in keyed(listed).items())
        return sp.Add(*(sign * q * Passage(t, source, i, 0, *listed) for sign, i, q in flows if sign))
