"""The secondary failures of Muslewski, Woropay, Neubauer and Szubartowski.

"Method for assessment of transport means failures repairs". Its Eqs. 6 to 12 are `derive.RepairOutlay`.
"""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import sympy as sp

from derive.checks.allowed import allowed
from derive.checks.checker import Check
from derive.checks.claims import Claim, Sides, claim
from derive.distributions.abstract import F, f
from derive.distributions.base import Distribution, require_distribution
from derive.distributions.families import Exponential, Gamma, Lognormal, Weibull
from derive.distributions.formulas import map_formulas, require_variable
from derive.distributions.mixture import Mixture
from derive.errors import ModelError, require_choice
from derive.markov.graph import TooLarge
from derive.markov.semi import SemiLongRun, SemiMarkov
from derive.markov.states import Start
from derive.model import (
    NONNEGATIVE,
    POSITIVE,
    REAL,
    Model,
    Rule,
    Value,
    Visitor,
    listed,
    parameter,
    parameters,
)
from derive.policies.base import Policy, Terms
from derive.policies.outlay import RepairOutlay
from derive.policies.quantities import Quantities
from derive.table import Table

_POISSON_NUMBER = Rule("between 0 and 200 for a Poisson law", "nonnegative", low=0, high=200)
_POISSON_SYMBOL = Rule("between 0 and 10 for a Poisson law, unless given as a number", "nonnegative", 0, 10)
"""The mean sets the number of states, so a symbol needs a bound in advance."""
_POISSON_TAIL = 1e-16
"""The probability of the counts that have no state of their own."""


def mean_and_variance(mileage: Value, failures: Value, gaps: Sequence[Value]) -> tuple[Value, Value]:
    """Eq. 4, and the square of Eq. 5, which needs two gaps."""
    mean = mileage / failures
    return mean, sum((gap - mean) ** 2 for gap in gaps) / (len(gaps) - 1) if len(gaps) > 1 else math.nan


def mileage_statistics(mileage: Value, failures: Value, gaps: Sequence[Value]) -> Table:
    """The "mean" mileage per failure, and the "deviation" of the gaps about it (Muslewski, Eqs. 4 and 5)."""
    gaps = [NONNEGATIVE.apply("gaps", gap) for gap in listed("gaps", gaps)]
    if len(gaps) < 2:
        raise ModelError(f"gaps = {gaps}: must be two or more")
    mean, variance = mean_and_variance(
        POSITIVE.apply("mileage", mileage), POSITIVE.apply("failures", failures), gaps
    )
    return Table(mean=mean, deviation=sp.sqrt(variance))


def secondary_failures(
    working: Distribution,
    primary: Distribution,
    secondary: Distribution,
    number: Value,
    profits: Sequence[Value] = (0, 0, 0),
    law: str = "geometric",
) -> SemiMarkov:
    """The three states of Muslewski et al., with the time spent in each and its profit per unit of time.

    A primary repair is followed by a mean `number` of secondary ones. The `law` of that count is "geometric",
    or "poisson" as in the paper. The long run is the same for both. A Poisson count has a state for each
    number of repairs still to do: "secondary 1" is the last of a series, "secondary 2" the one before.
    """
    require_choice("law", law, ("geometric", "poisson"))
    number, profits = NONNEGATIVE.apply("number", number), listed("profits", profits, 3)
    again = number / (1 + number)
    if law == "geometric":
        series, starts = ["secondary"], [1 / (1 + number), again]
    else:
        starts = _poisson(number)
        series = [f"secondary {left}" for left in range(1, len(starts))]
    ends = ["working", *series]
    jumps = {("working", "primary"): 1} | {("primary", to): p for to, p in zip(ends, starts, strict=True)}
    jumps |= dict.fromkeys(zip(series, ends, strict=False), 1)
    # The first of the longest series may repeat. That keeps the mean of a truncated Poisson count exact.
    jumps |= {(ends[-1], ends[-1]): again, (ends[-1], ends[-2]): 1 / (1 + number)}
    sojourns = {"working": working, "primary": primary} | dict.fromkeys(series, secondary)
    rewards = {"working": profits[0], "primary": profits[1]} | dict.fromkeys(series, profits[2])
    if law == "poisson" and number.free_symbols:
        return PoissonSeries(jumps, sojourns, rewards, number=number)
    return SemiMarkov(jumps, sojourns, rewards)


def _poisson(number: sp.Expr) -> list[sp.Expr]:
    """The probabilities of 0, 1, 2, ..., as far as double precision can tell them from 0 in their sum."""
    mean = _POISSON_SYMBOL.high if number.free_symbols else float(_POISSON_NUMBER.apply("number", number))
    last = math.ceil(mean) + 1
    while (
        math.exp(-mean - math.lgamma(last + 1) + last * math.log(mean or _POISSON_TAIL)) > _POISSON_TAIL / 2
    ):
        last += 1
    weights = [sp.S.One] + [number**count / sp.factorial(count) for count in range(1, last + 1)]
    total = sp.exp(number) if number.free_symbols else sp.Add(*weights)
    return [weight / total for weight in weights]


@dataclass(frozen=True, repr=False)
class PoissonSeries(SemiMarkov):
    """Secondary failures whose Poisson mean is a symbol. It refuses a mean that needs more states."""

    number: Value = parameter(_POISSON_SYMBOL, 0)

    def _sums(self) -> list[tuple[str, sp.Expr, bool]]:
        return Model._sums(self)  # the jumps sum to 1 but for the far tail

    def long_run(self, start: Start = None) -> SemiLongRun:
        self._require_number()
        return super().long_run(start)

    def mean_time_to(self, target: object, start: Start = None) -> sp.Expr:
        self._require_number()
        return super().mean_time_to(target, start)

    def _require_number(self) -> None:
        if self.number.free_symbols:
            raise TooLarge('the Poisson mean is a symbol, and law="geometric" has the same long run')


@dataclass(frozen=True, repr=False)
class OutlayProfit(RepairOutlay):
    """A `RepairOutlay` whose cost is the profit lost per unit of time. The times may vary with the outlay."""

    _: KW_ONLY
    working_time: Value
    primary_time: Value
    profits: Sequence[Value] = parameters(REAL)

    wording = RepairOutlay.wording._replace(objective="profit lost per unit of time")

    def _map(self, visit: Visitor) -> Self:
        formulas = [self.beta, self.working_time, self.primary_time]
        (beta, working, primary), variable = map_formulas(formulas, self.variable, visit)
        changes = {"beta": beta, "working_time": working, "primary_time": primary, "variable": variable}
        return replace(Policy._map(self, visit), **changes)

    def terms(self, at: Quantities) -> Terms:
        number, time = RepairOutlay.figures(self, at).values()
        working, primary = (
            each.xreplace({self.variable: at.x}) for each in (self.working_time, self.primary_time)
        )
        cycle, (earned, in_primary, in_secondary) = working + primary + number * time, self.profits
        lost = (earned - in_primary) * primary + (earned - in_secondary) * number * time
        return {"outlay": (self.alpha * at.x**2 + at.x) / cycle, "repairs": lost / cycle}

    def figures(self, at: Quantities) -> Terms:
        return super().figures(at) | {"profit": self.profits[0] - sp.Add(*self.terms(at).values())}


def outlay_profit(
    working: Distribution,
    primary: Distribution,
    secondary: Distribution,
    number: Value,
    profits: Sequence[Value],
    *,
    beta: Value,
    variable: sp.Symbol,
    limit: Value,
    alpha: Value = 0,
) -> RepairOutlay:
    """A policy whose optimum is the outlay that gives `secondary_failures` the most profit.

    Each primary repair costs N + alpha N^2 more, where N is `variable`. As in `RepairOutlay`, your formula
    `beta` multiplies the number of secondary repairs, and its square their length. `working` and `primary`
    may depend on N too. The cost is the profit lost against unbroken work, and the "profit" is among the
    optimum's `figures`.
    """
    lives = {"working": working, "primary": primary, "secondary": secondary}
    require_variable(variable)
    for name, life in lives.items():
        require_distribution(name, life)
        for end in (0, POSITIVE.apply("limit", limit)) if variable in life.free_symbols else ():
            life.subs({variable: end})  # which refuses parameters that leave their ranges
    up, first, later = (NONNEGATIVE.apply(f"the mean of {name}", life.mean()) for name, life in lives.items())
    rates = tuple(listed("profits", profits, 3))
    policy = OutlayProfit(
        beta, variable, alpha, number, later, limit, working_time=up, primary_time=first, profits=rates
    )
    if sp.Tuple(later, policy.number, policy.alpha, policy.limit, *policy.profits).has(variable):
        raise ModelError(f"variable = {variable}: only beta, working and primary may depend on it")
    return policy


CLAIMS: list[Claim] = []

t, N, M, n, T, alpha, lam, a, b, c, k = sp.symbols("t N M n T alpha lambda a b c k", positive=True)
beta = sp.Function("beta", positive=True)(N)
GAPS = Mixture([Distribution.abstract(), Exponential(lam)], [alpha, 1 - alpha])
PROFITS = sp.symbols("r1:4", real=True)
EQ11 = N + alpha * N**2 + beta**3 * n * T


@claim(CLAIMS, "muslewski.eq2", "refuted", allowed(GAPS))
def eq2() -> Sides:
    """Eq. 2 is the density of the mixture. (Its exponential term lacks a factor lambda.)"""
    return GAPS.pdf(t), alpha * f(t) + (1 - alpha) * sp.exp(-lam * t)


@claim(CLAIMS, "muslewski.eq2_corrected")
def eq2_corrected() -> list[Sides]:
    """Ours: with that factor it is the density, and is minus the slope of the reliability of Eq. 1."""
    right, eq1 = (
        alpha * f(t) + (1 - alpha) * lam * sp.exp(-lam * t),
        alpha * (1 - F(t)) + (1 - alpha) * sp.exp(-lam * t),
    )
    return [(GAPS.pdf(t), right), (-eq1.diff(t), right)]


@claim(CLAIMS, "muslewski.eq5")
def eq5() -> list[Sides]:
    """Eqs. 4 and 5 are the mean mileage, and the deviation of (here three) gaps about it."""
    ours, squares = (
        mileage_statistics(M, n, [a, b, c]),
        a**2 + b**2 + c**2 - 2 * M / n * (a + b + c) + 3 * (M / n) ** 2,
    )
    return [(ours["mean"], M / n), (ours["deviation"] ** 2, squares / (3 - 1))]


@claim(CLAIMS, "muslewski.eq6")
def eq6() -> Sides:
    """Eq. 6 is the time in secondary repair for each primary failure."""
    run = secondary_failures(Gamma(k, a), Lognormal(b, c), Exponential(1 / T), n).long_run()
    return run.average["secondary"] / run.entry_rate["primary"], n * T


@claim(CLAIMS, "muslewski.eq11")
def eq11() -> Sides:
    """Eq. 11 follows from Eqs. 7 to 9."""
    return RepairOutlay(beta, N, alpha, n, T, M).cost(N), EQ11


@claim(CLAIMS, "muslewski.eq12")
def eq12() -> Sides:
    """Eq. 12 follows from Eq. 10."""
    return RepairOutlay(beta, N, alpha, n, T, M, "mean").cost(N), EQ11 / (beta * n)


@claim(CLAIMS, "muslewski.profit")
def profit() -> Sides:
    """Section 6: the profit is the scalar product of the limiting probabilities and the profit rates."""
    model = secondary_failures(Gamma(k, a), Exponential(b), Exponential(c), n, PROFITS)
    times = sp.Matrix([k / a, 1 / b, n / c])
    return model.long_run().profit, times.dot(sp.Matrix(PROFITS)) / sum(times)


@claim(CLAIMS, "muslewski.outlay_profit")
def profit_of_outlay() -> list[Sides]:
    """Ours: the profit of an outlay is that of the three states under Eqs. 7 and 8, less the outlay."""
    working, primary, x = Gamma(k + N, a), Exponential(b), Quantities().x
    policy = outlay_profit(
        working, primary, Exponential(1 / T), n, PROFITS, beta=beta, variable=N, limit=M, alpha=alpha
    )
    run = secondary_failures(working, primary, Exponential(1 / (beta**2 * T)), beta * n, PROFITS).long_run()
    net = run.profit - (N + alpha * N**2) * run.entry_rate["primary"]
    return [(policy.figures(Quantities())["profit"].subs(x, N), net), (policy.cost(N), PROFITS[0] - net)]


@claim(CLAIMS, "muslewski.poisson")
def poisson() -> list[Sides]:
    """Section 5's Poisson number, of mean 1/2 here, has P(j) / P(j - 1) = n / j, and the same long run."""
    lives, half = (Exponential(1), Exponential(2), Exponential(3)), sp.S.Half
    model, plain = (secondary_failures(*lives, half, PROFITS, law) for law in ("poisson", "geometric"))
    starts = [chance for (state, _), chance in model.jumps.items() if state == "primary"]
    ratios = [(starts[j] / starts[j - 1], half / j) for j in range(1, 10)]
    return [*ratios, (model.long_run().profit, plain.long_run().profit)]


@claim(CLAIMS, "muslewski.limiting")
def limiting() -> Sides:
    """Ours: the limiting probabilities are the embedded ones, weighted by the mean sojourns."""
    model = secondary_failures(Gamma(k, a), Lognormal(b, c), Weibull(k, T), n)
    run = model.long_run()
    weights = sp.Matrix([run.embedded[state] * life.mean() for state, life in model.sojourns.items()])
    return sp.Matrix(list(run.average.values())), weights / sum(weights)


@claim(CLAIMS, "muslewski.markov")
def markov() -> list[Sides]:
    """Ours: with exponential sojourns they are the Markov chain's: they sum to 1, and pi Q = 0."""
    shares = secondary_failures(Exponential(a), Exponential(b), Exponential(c), n).long_run().average
    pi, again = sp.Matrix([list(shares.values())]), n / (1 + n)
    Q = sp.Matrix([[-a, a, 0], [b * (1 - again), -b, b * again], [c * (1 - again), 0, -c * (1 - again)]])
    return [(pi * Q, sp.zeros(1, 3)), (sum(pi), 1)]


@claim(CLAIMS, "muslewski.two_states")
def two_states() -> Sides:
    """Ours: with two states, the availability is MTTF / (MTTF + MTTR)."""
    life, repair = Distribution.abstract(), Lognormal(b, c)
    unit = SemiMarkov({("up", "down"): 1, ("down", "up"): 1}, {"up": life, "down": repair})
    return unit.long_run().average["up"], life.mean() / (life.mean() + repair.mean())


@claim(CLAIMS, "muslewski.table1", "undecided")
def table1() -> Check:
    """Table 1 gives the mean profit. (The profit rates and the repair times are unpublished.)"""
    return Check("undecided", "the paper does not give the inputs")
