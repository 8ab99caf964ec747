"""The published models."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import sympy as sp

from derive.distributions.base import Distribution
from derive.errors import ModelError, require_choice
from derive.markov.chain import MarkovChain
from derive.markov.inspected import InspectedChain
from derive.markov.semi import SemiMarkov
from derive.model import FRACTION, NONNEGATIVE, POSITIVE, Model, Value, listed, parameter
from derive.table import Table


def rail_line(
    *,
    mu: Value = 5.9e-7,
    omega: Value = 1.6e-3,
    sigma: Value = 9.2e-4,
    nu: Value = 9.3e-4,
    shock: Value = 4.4e-8,
    q1: Value = 0.4,
    q2: Value = 0.7,
    q3: Value = 0.9,
    interval: Value = 537,
    rho: Value = None,
) -> InspectedChain:
    """One metre of rail, after Hokstad et al. The defaults are their Dovre line, in days.

    A crack is minor (D1) or major (D2), and undetected (u) or watched since its detection (d). F1 is a break
    by degradation and F2 one by shock. OK* was mended at an extra inspection, which come at the rate `rho`,
    by default 2 q3 / interval. The paper's tables take `shock=0`, which leaves F2 out.
    """
    interval, shock = POSITIVE.apply("interval", interval), NONNEGATIVE.apply("shock", shock)
    rho = 2 * FRACTION.apply("q3", q3) / interval if rho is None else rho
    states = ["OK", "D1u", "D1d", "D2u", "D2d", "F1", "OK*"]
    rates = {("OK", "D1u"): mu, ("D1u", "D2u"): omega, ("D2u", "F1"): nu}
    rates |= {("D1d", "D2d"): sigma, ("D2d", "F1"): nu, ("D2d", "OK*"): rho}
    found = {("D1u", "D1d"): q1, ("D2u", "OK"): q2, ("D2d", "OK"): q3, ("F1", "OK"): 1, ("OK*", "OK"): 1}
    if not shock.is_zero:
        rates |= {(state, "F2"): shock for state in states if state != "F1"}
        found[("F2", "OK")] = 1
        states.append("F2")
    return InspectedChain(MarkovChain(rates, states), found, interval)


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


def nine_state(
    strategy: int, degradation: Sequence[Value], repair: Sequence[Value], interval: Value
) -> InspectedChain:
    """The thesis's track component (section 3.1.3.3), reconstructed from its text, since the chart is lost.

    It wears from new to good, poor and very poor at the three `degradation` rates. An inspection reveals
    the condition, and the component then awaits repair or is left. Strategy 1 repairs from good on, 2 from
    poor, 3 from very poor, and 4 never. We assume that it does not wear while it waits, and that the wait
    ends, in new, at that condition's `repair` rate.
    """
    require_choice("strategy", strategy, (1, 2, 3, 4))
    conditions = zip(
        ("good", "poor", "very poor"),
        listed("degradation", degradation, 3),
        listed("repair", repair, 3),
        strict=True,
    )
    rates: dict[tuple[str, str], Value] = {}
    found: dict[tuple[str, str], Value] = {}
    states, wearing = ["new"], ["new"]
    for level, (name, wear, mend) in enumerate(conditions, 1):
        waiting, left = f"{name}, awaiting repair", [f"{name}, left"] if level < 3 else []
        rates |= {(state, name): wear for state in wearing} | {(waiting, "new"): mend}
        found |= {(name, state): 1 for state in ([waiting] if level >= strategy else left)}
        states += [name, waiting, *left]
        wearing = [name, *left]
    return InspectedChain(MarkovChain(rates, states), found, interval)


def secondary_failures(
    working: Distribution,
    primary: Distribution,
    secondary: Distribution,
    number: Value,
    profits: Sequence[Value] = (0, 0, 0),
) -> SemiMarkov:
    """The three states of Muslewski et al., with the time spent in each and its profit per unit of time.

    A primary repair is followed by a mean `number` of secondary ones. That count is geometric here, and the
    long run depends only on its mean.
    """
    number = NONNEGATIVE.apply("number", number)
    sojourns = {"working": working, "primary": primary, "secondary": secondary}
    jumps = {("working", "primary"): 1}
    for state in "primary", "secondary":
        jumps |= {(state, "secondary"): number / (1 + number), (state, "working"): 1 / (1 + number)}
    return SemiMarkov(jumps, sojourns, dict(zip(sojourns, listed("profits", profits, 3), strict=True)))
