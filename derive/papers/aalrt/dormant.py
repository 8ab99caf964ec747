"""Dormant failures under periodic tests: the model of section 3.1.2, and its measures (Eqs. 15 to 29)."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import sympy as sp

from derive.checks.claims import Claim, Sides, claim
from derive.distributions.base import Distribution
from derive.errors import ModelError
from derive.markov.chain import MarkovChain
from derive.markov.inspected import InspectedChain
from derive.model import NONNEGATIVE, POSITIVE, Model, Value, parameter
from derive.table import Table


@dataclass(frozen=True, repr=False)
class DormantFailures(Model):
    """Degraded and critical failures that only a test reveals, after the Addis Ababa light rail thesis.

    O becomes degraded (D) at the rate `degradation`, and D critical (CII) at the rate `progression`. A shock
    makes either critical (CI). This is mechanism III. Mechanism I has no progression, and II no shocks. With
    `interval=0` it is the standard model, in which each failure is mended at once.
    """

    degradation: Value = parameter(POSITIVE)
    progression: Value = parameter(NONNEGATIVE)
    shock: Value = parameter(NONNEGATIVE)
    interval: Value = parameter(NONNEGATIVE)

    @classmethod
    def standard(cls, time: Value, degraded: Value, critical: Value) -> Self:
        """The standard model, estimated from the failures of each kind in a total time at work (Eq. 6)."""
        time = POSITIVE.apply("time", time)
        degraded, critical = POSITIVE.apply("degraded", degraded), NONNEGATIVE.apply("critical", critical)
        return cls(degraded / time, 0, critical / time, 0)

    @classmethod
    def approximate(
        cls, tests: Value, interval: Value, degraded: Value, shocks: Value = 0, worn: Value = 0
    ) -> Self:
        """The thesis's rough estimates, from the tests that found D, CI and CII (Eqs. 7, 8, 12 and 14).

        `numeric.fit_counts` gives the exact ones.
        """
        tests, interval = POSITIVE.apply("tests", tests), POSITIVE.apply("interval", interval)
        counts = {"degraded": degraded, "shocks": shocks, "worn": worn}
        degraded, shocks, worn = (NONNEGATIVE.apply(*pair) for pair in counts.items())
        if (degraded + shocks + worn - tests).is_positive:
            raise ModelError(f"tests = {tests}: must be at least the number of failures found")
        time, unseen = tests * interval, interval / 2
        if worn.is_zero:
            return cls(
                degraded / (time - unseen * (degraded + shocks)),
                0,
                shocks / (time - unseen * shocks),
                interval,
            )
        return cls((degraded + worn) / time, worn / ((degraded + worn) * unseen), shocks / time, interval)

    @property
    def chain(self) -> MarkovChain:
        """The failures, with no tests."""
        rates = {("O", "D"): self.degradation, ("O", "CI"): self.shock, ("D", "CI"): self.shock}
        return MarkovChain(rates | {("D", "CII"): self.progression})

    def life(self) -> Distribution:
        """The time to a critical failure, with no tests (Eqs. 15 and 16)."""
        return self.chain.time_to(["CI", "CII"])

    def line(self, repair_degraded: bool = True) -> InspectedChain:
        """The chain under tests, which mend all that they find, or only critical failures."""
        found = {("D", "O"): int(repair_degraded), ("CI", "O"): 1, ("CII", "O"): 1}
        return InspectedChain(self.chain, found, self.interval)

    def measures(self) -> Table:
        """The measures of Eqs. 16 to 26, by name."""
        critical, mttf = ["CI", "CII"], self.life().mean()
        if self.interval.is_zero:
            first = MarkovChain({pair: q for pair, q in self.chain.transitions.items() if pair[0] == "O"})
            mtbf, share = first.mean_time_to_absorption(), first.absorption_probabilities()["CI"]
            csu, availability, naked = sp.S.Zero, sp.S.One, 1 / mttf
        else:
            run = self.line().long_run()
            found = sp.Add(*run.detections.values())
            mtbf, share = self.interval / found, sum(run.before[state] for state in critical) / found
            csu, availability = run.unavailability(critical), run.average["O"] + run.average["D"]
            naked = self.line(repair_degraded=False).long_run().failure_rate(critical)
        return Table(
            mttf=mttf,
            availability=availability,
            csu=csu,
            mtbf=mtbf,
            critical_fraction=share,
            critical_rate=share / mtbf,
            naked_rate=naked,
            pm_index=1 - share / mtbf / naked,
        )


CLAIMS: list[Claim] = []

t, tau, d, dc, c = sp.symbols("t tau d dc c", positive=True)
ONE, TWO, THREE = (
    DormantFailures(d, 0, c, tau),
    DormantFailures(d, dc, 0, tau),
    DormantFailures(d, dc, c, tau),
)
measures = cache(DormantFailures.measures)
MTTF = (dc + d + c) / ((d + c) * (dc + c))
SHOCKED = 1 - sp.exp(-c * tau)


@cache
def found(model: DormantFailures) -> Table:
    """The probability that a test finds each state."""
    return model.line().long_run().before


def worn(time: sp.Expr) -> sp.Expr:
    """R_II, as printed."""
    return (dc * sp.exp(-d * time) - d * sp.exp(-dc * time)) / (dc - d)


def availability(last_exponent: sp.Expr) -> sp.Expr:
    """Eq. 17, whose two forms differ in their last exponent."""
    bracket = dc / (d + c) * sp.exp(-d * tau) - d / (dc + c) * sp.exp(last_exponent)
    return (MTTF - sp.exp(-c * tau) / (dc - d) * bracket) / tau


@claim(CLAIMS, "aalrt.standard")
def standard() -> list[Sides]:
    """In the standard model the MTBF is 1 / (d + c), and the critical fraction c / (d + c)."""
    ours = measures(DormantFailures(d, 0, c, 0))
    return [(ours["mtbf"], 1 / (d + c)), (ours["critical_fraction"], c / (d + c))]


@claim(CLAIMS, "aalrt.standard_naked")
def standard_naked() -> list[Sides]:
    """Ours: with no interval the item is never down, and its naked rate is 1 / MTTF, the limit of Eq. 25."""
    ours = measures(DormantFailures(d, dc, c, 0))
    limits = {
        "availability": 1,
        "csu": 0,
        "critical_rate": c,
        "naked_rate": 1 / MTTF,
        "pm_index": 1 - c * MTTF,
    }
    return [(ours[name], limit) for name, limit in limits.items()]


@claim(CLAIMS, "aalrt.reductions")
def reductions() -> list[Sides]:
    """Mechanism III is I without progression, and II without shocks."""
    pairs = []
    for rates, gone in ({("O", "C"): c, ("D", "C"): c}, dc), ({("D", "C"): dc}, c):
        line = InspectedChain(MarkovChain({("O", "D"): d} | rates), {("D", "O"): 1, ("C", "O"): 1}, tau)
        run, general = line.long_run(), measures(THREE)
        pairs += [
            (general["csu"].subs(gone, 0), run.average["C"]),
            (general["critical_rate"].subs(gone, 0), run.entry_rate["C"]),
        ]
    return pairs


@claim(CLAIMS, "aalrt.eq15")
def eq15() -> Sides:
    """Eq. 15 is the survival function under mechanism III."""
    return THREE.life().sf(t), sp.exp(-c * t) * worn(t)


@claim(CLAIMS, "aalrt.eq16")
def eq16() -> Sides:
    """Eq. 16 is its mean."""
    return measures(THREE)["mttf"], MTTF


@claim(CLAIMS, "aalrt.eq17")
def eq17() -> Sides:
    """Eq. 17 is the availability."""
    return measures(THREE)["availability"], availability(-dc * tau)


@claim(CLAIMS, "aalrt.eq17_first", "refuted")
def eq17_first() -> Sides:
    """So is its first form, as printed in our copy. (Its last exponent, dc tau, lacks a minus sign.)"""
    return measures(THREE)["availability"], availability(dc * tau)


@claim(CLAIMS, "aalrt.eq17_first_corrected")
def eq17_first_corrected() -> list[Sides]:
    """Ours: with that sign, tau A is the integral of Eq. 15 over an interval, and it is the model's."""
    uptime = tau * availability(-dc * tau)
    return [
        (uptime.diff(tau), sp.exp(-c * tau) * worn(tau)),
        (uptime.subs(tau, 0), 0),
        (tau * measures(THREE)["availability"], uptime),
    ]


@claim(CLAIMS, "aalrt.eq18")
def eq18() -> Sides:
    """Eq. 18 is the probability that a test finds nothing."""
    return found(THREE)["O"], sp.exp(-(d + c) * tau)


@claim(CLAIMS, "aalrt.eq19")
def eq19() -> Sides:
    """The first form of Eq. 19 is the MTBF."""
    return measures(THREE)["mtbf"], tau / (1 - sp.exp(-(d + c) * tau))


@claim(CLAIMS, "aalrt.eq20")
def eq20() -> Sides:
    """Eq. 20 is the critical fraction."""
    return measures(THREE)["critical_fraction"], (1 - sp.exp(-c * tau) * worn(tau)) / (
        1 - sp.exp(-(d + c) * tau)
    )


@claim(CLAIMS, "aalrt.eq21")
def eq21() -> Sides:
    """Eqs. 21 and 22: the time between critical failures is the MTBF over the critical fraction."""
    ours = measures(THREE)
    return THREE.line().long_run().mtbf(["CI", "CII"]), ours["mtbf"] / ours["critical_fraction"]


@claim(CLAIMS, "aalrt.eq23", "refuted")
def eq23() -> Sides:
    """Eq. 23 is the naked MTBF. (Its bracket lacks the term -d / (1 - exp(-(c + dc) tau)).)"""
    return 1 / measures(THREE)["naked_rate"], tau / (dc - d) * dc / (1 - sp.exp(-(c + d) * tau))


@claim(CLAIMS, "aalrt.eq23_corrected")
def eq23_corrected() -> Sides:
    """Ours: with that term it is."""
    bracket = dc / (1 - sp.exp(-(c + d) * tau)) - d / (1 - sp.exp(-(c + dc) * tau))
    return 1 / measures(THREE)["naked_rate"], tau / (dc - d) * bracket


@claim(CLAIMS, "aalrt.eq26")
def eq26() -> list[Sides]:
    """Eqs. 22 and 26: the PM index is the share of the naked rate that mending degraded failures removes."""
    ours, critical = measures(THREE), (1 - sp.exp(-c * tau) * worn(tau)) / tau
    return [
        (ours["critical_rate"], critical),
        (ours["pm_index"], 1 - ours["critical_rate"] / ours["naked_rate"]),
    ]


@claim(CLAIMS, "aalrt.eq27")
def eq27() -> Sides:
    """Eq. 27 is the CSU under mechanism I."""
    return measures(ONE)["csu"], 1 - SHOCKED / (c * tau)


@claim(CLAIMS, "aalrt.eq28")
def eq28() -> list[Sides]:
    """Eq. 28 is its critical rate and its naked rate, so that its PM index is 0."""
    printed = {"critical_rate": SHOCKED / tau, "naked_rate": SHOCKED / tau, "pm_index": 0}
    return [(measures(ONE)[name], value) for name, value in printed.items()]


@claim(CLAIMS, "aalrt.eq29")
def eq29() -> Sides:
    """Eq. 29: that rate is c times the availability."""
    return measures(ONE)["critical_rate"], measures(ONE)["availability"] * c
