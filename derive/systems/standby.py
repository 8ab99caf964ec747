"""Units that take over from one another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Self

import sympy as sp

from derive.distributions.base import Distribution, as_distribution
from derive.distributions.calculus import weighted
from derive.distributions.families import Exponential
from derive.distributions.formulas import AGE
from derive.errors import ModelError
from derive.markov.phase_type import PhaseType
from derive.model import FRACTION, Value, Visitor, exact, listed, parameter, require_count
from derive.systems.population import NEVER, Kind, Phases, Pool, Population

_MOST_CONVOLVED = 3
"""Each further unit that is not of phase type nests one more integral."""


@dataclass(frozen=True, repr=False)
class Standby(Distribution):
    """The life of a group in which `needed` units run, and the others wait to be switched in, in order.

    Parameters
    ----------
    units
        The life of each unit.
    dormancy
        How fast a waiting unit ages, beside a running one: 0 is cold standby, and 1 is hot.
    switch
        The probability that a switch-over succeeds. If one fails, so does the group.

    >>> a = sp.Symbol("a", positive=True)
    >>> Standby([Exponential(a)] * 2).mean()
    2/a
    """

    units: Sequence[Distribution]
    needed: int = 1
    dormancy: Value = parameter(FRACTION, 0)
    switch: Value = parameter(FRACTION, 1)

    def __post_init__(self) -> None:
        units = [as_distribution("each of units", unit) for unit in listed("units", self.units)]
        self._set(units=tuple(map(_in_phases, units)))
        if len(units) < 2:
            raise ModelError("units: must be a list of two or more lives")
        self._set(needed=require_count("needed", self.needed, most=len(units)))
        super().__post_init__()
        most = _MOST_CONVOLVED if self.dormancy.is_zero else 2
        if not self._markov and (self.needed > 1 or len(units) > most or any(map(_is_broken, units))):
            raise ModelError(
                f"units: must be of phase type, unless one is needed, of {_MOST_CONVOLVED} at most in "
                "cold standby "
                "or 2 in warm, and their lives have no jump or corner"
            )

    @property
    def _markov(self) -> bool:
        return all(isinstance(unit, Exponential | PhaseType) for unit in self.units)

    def _map(self, visit: Visitor) -> Self:
        """Like units stay alike, a cold standby cold, and a sure switch sure."""
        runs = [(unit._map(visit), len(list(run))) for unit, run in groupby(self.units)]
        return replace(
            self,
            units=[unit for unit, count in runs for _ in range(count)],
            dormancy=0 if self.dormancy.is_zero else visit("dormancy", self.dormancy, FRACTION),
            switch=1 if (self.switch - 1).is_zero else visit("switch", self.switch, FRACTION),
        )

    def pool(self, name: str, number: int, repair: Phases = NEVER) -> tuple[Pool, list[Kind]]:
        """The group as the pool of that `number` in a chain."""
        runs = [(unit, len(list(run))) for unit, run in groupby(self.units)]
        kinds = [
            Kind(f"{name}[{i + 1}]" if len(runs) > 1 else name, count, number, Phases.of(unit), repair)
            for i, (unit, count) in enumerate(runs)
        ]
        return Pool(self.needed, exact(self.dormancy), exact(self.switch)), kinds

    @cached_property
    def _phases(self) -> PhaseType:
        pool, kinds = self.pool("unit", 0)
        units = Population([pool], kinds, [], None)
        chain, start, failed = units.chain(lambda state: len(state.running) < self.needed, stop=True)
        return chain.time_to(failed, start)

    @cached_property
    def _spares(self) -> Distribution:
        rest = self.units[1:]
        return replace(self, units=rest) if len(rest) > 1 else rest[0]

    def _taken_over(self, name: str) -> sp.Expr:
        return self._over_switches(getattr(self._spares, name)(AGE), AGE)

    def _over_switches(self, later: sp.Expr, t: sp.Expr, since: sp.Expr = sp.S.Zero) -> sp.Expr:
        """A function of the spares' age at t, less one of their age dormancy u at each switch-over u."""
        u = sp.Symbol(f"_switch{len(self.units)}", positive=True)
        gained = later.xreplace({AGE: t - u + self.dormancy * u})
        if not self.dormancy.is_zero:
            gained -= since.xreplace({AGE: self.dormancy * u})
        return self.switch * sp.Integral(self.units[0].pdf(u) * gained, (u, 0, t))

    def _sf(self) -> sp.Expr:
        return self._phases.sf(AGE) if self._markov else self.units[0].sf(AGE) + self._taken_over("sf")

    def _cdf(self) -> sp.Expr:
        if self._markov:
            return self._phases.cdf(AGE)
        return (1 - self.switch) * self.units[0].cdf(AGE) + self._taken_over("cdf")

    def _pdf(self) -> sp.Expr:
        if self._markov:
            return self._phases.pdf(AGE)
        spent = self.switch * self._spares.cdf(self.dormancy * AGE)
        return (1 - self.switch + spent) * self.units[0].pdf(AGE) + self._taken_over("pdf")

    def _hazard(self) -> sp.Expr:
        return self._pdf() / self._sf()

    def _stable_cumulative_hazard(self) -> sp.Expr:
        return self._from_the_smaller()

    def _breakpoints(self) -> sp.Tuple:
        return sp.Tuple()

    _point_masses = _breakpoints

    def _support(self) -> sp.Tuple:
        return sp.Tuple(0, sp.oo)

    def _mass_at_infinity(self) -> sp.Expr:
        if self._markov:
            return self._phases.mass_at_infinity()
        first = self.units[0].mass_at_infinity()
        return first + self.switch * (1 - first) * self._spares.mass_at_infinity()

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        if self._markov:
            return self._phases.curtailed_moment(order, limit)
        if order == 1 and limit == sp.oo and self.dormancy.is_zero:
            return sp.Add(*(self.switch**i * unit.mean() for i, unit in enumerate(self.units)))
        if order == 2 and limit == sp.oo and self.dormancy.is_zero:
            first, rest = self.units[0], self._spares
            added = 2 * first.mean() * rest.mean() + rest.moment(2)
            return first.moment(2) + weighted(self.switch, added)
        if order == 1 and limit != sp.oo:  # one integral, and not the integral of one
            served = self._spares.curtailed_moment(1, AGE)
            added = self._over_switches(served, limit, since=served)
            return self.units[0].curtailed_moment(1, limit) + added
        return super()._moment(order, limit)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        if self._markov:
            return self._phases.laplace(s)
        if self.dormancy.is_zero:
            return self.units[0].laplace(s) * (1 - self.switch + self.switch * self._spares.laplace(s))
        return super()._laplace(s)


def _in_phases(life: Distribution) -> Distribution:
    """A gamma life of whole shape must be put in phases before its shape can become a symbol."""
    try:
        return life if isinstance(life, Exponential | PhaseType) else PhaseType.mixture([life], [1])
    except ModelError:
        return life


def _is_broken(life: Distribution) -> bool:
    return bool(life.breakpoints() or life.point_masses())
