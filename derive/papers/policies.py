"""Special cases of the policies. These claims are ours, and are from none of the papers.

Each returns what a policy derives, and then a simpler policy's result or a formula from the definition.
"""

from dataclasses import replace

import sympy as sp

from derive.checks.claims import Claim, Sides, claim
from derive.distributions.base import Distribution
from derive.distributions.families import Exponential, Gamma, Weibull
from derive.markov.chain import MarkovChain
from derive.markov.inspected import InspectedChain
from derive.policies.actions import Action, ConditionBasedPolicy
from derive.policies.delay import DelayTime
from derive.policies.inspection import InspectionPolicy
from derive.policies.overhaul import OverhaulPolicy
from derive.policies.quantities import Quantities
from derive.policies.replacement import AgeReplacement, BlockReplacement, PeriodicReplacement, RepairLimit
from derive.repair.models import MinimalRepair
from derive.symbolic.limits import limit
from derive.symbolic.transforms import expand

CLAIMS: list[Claim] = []

x, age, k, s, a, b, delta, alpha = sp.symbols("x age k s a b delta alpha", positive=True)
c_p, c_f, c_o, c_i, c_d, t_p, t_f = sp.symbols("c_p c_f c_o c_i c_d t_p t_f", positive=True)
ANY, ERLANG, RAYLEIGH = Distribution.abstract(), Gamma(2, a), Weibull(2, s)


def overhauled(life: Distribution, factor: sp.Expr, kijima: int, intervals: float) -> OverhaulPolicy:
    return OverhaulPolicy(
        life, factor, kijima, failure_cost=c_f, overhaul_cost=c_o, replacement_cost=c_p, intervals=intervals
    )


def minimal(life: Distribution, preventive: sp.Expr) -> PeriodicReplacement:
    return PeriodicReplacement(MinimalRepair(life), preventive, c_f)


def delayed(arising: Distribution | sp.Expr, delay: Distribution) -> DelayTime:
    return DelayTime(arising, delay, inspection_cost=c_i, defect_cost=c_d, failure_cost=c_f)


@claim(CLAIMS, "policies.discount_vanishes")
def discount_vanishes() -> list[Sides]:
    """Ours: as the discount rate goes to 0, the equivalent cost tends to the long-run cost."""
    policies = AgeReplacement(Exponential(a), c_p, c_f), minimal(RAYLEIGH, c_p)
    return [(limit(replace(each, discount=delta).cost(x), delta, 0), each.cost(x)) for each in policies]


@claim(CLAIMS, "policies.run_to_failure")
def run_to_failure() -> list[Sides]:
    """Ours: with no planned replacement the present value is c_f f* / (1 - f*), at the discount rate."""
    series = c_f * ERLANG.laplace(delta) / (1 - ERLANG.laplace(delta))
    kinds = AgeReplacement, BlockReplacement
    return [(kind(ERLANG, c_p, c_f, discount=delta).present_value(sp.oo), series) for kind in kinds]


@claim(CLAIMS, "policies.age_without_wear")
def age_without_wear() -> Sides:
    """Ours: under a constant failure rate, an item's age changes its present value only by what is due."""
    found = AgeReplacement(Exponential(a), c_p, c_f, discount=delta).present_value(age + x, age)
    planned = c_p * sp.exp(-(a + delta) * x)
    new = AgeReplacement(Exponential(a), c_p, c_f, discount=delta).present_value(age + x)
    failed = a * (1 - sp.exp(-(a + delta) * x)) / (a + delta)
    return found, planned + c_f * failed + new * (planned / c_p + failed)


@claim(CLAIMS, "policies.availability")
def availability() -> list[Sides]:
    """Ours: unavailability is C / (1 + C), for the cost C whose prices are the durations."""
    found = []
    for kind in AgeReplacement, BlockReplacement:
        timed = kind(ERLANG, preventive_time=t_p, failure_time=t_f, objective="availability")
        priced = kind(ERLANG, t_p, t_f).cost(x)
        found.append((timed.cost(x), priced / (1 + priced)))
    return found


@claim(CLAIMS, "policies.free_replacement")
def free_replacement() -> Sides:
    """Ours: where planned replacement is free, replacing continually costs c_f h(0)."""
    life = Distribution.from_hazard(a + b * x, x)
    return AgeReplacement(life, 0, c_f).cost(0), c_f * a


@claim(CLAIMS, "policies.shares")
def shares() -> list[Sides]:
    """Ours: under a repair limit, an item is replaced with the chance that its repair outlasts the limit."""
    policy = RepairLimit(ANY, 1, c_p)
    shares = policy.figures(Quantities(x, ANY.sf(x), ANY.cdf(x)))
    outlasts = policy.parts(x)["replacement"] / c_p
    return [(shares["share replaced"], outlasts), (shares["share repaired"], 1 - outlasts)]


@claim(CLAIMS, "policies.one_interval")
def one_interval() -> list[Sides]:
    """Ours: replacement after one interval is periodic replacement with minimal repair, discounted or not."""
    pair = overhauled(RAYLEIGH, alpha / (1 + alpha), 1, 1), minimal(RAYLEIGH, c_p)
    first, second = (replace(each, discount=delta) for each in pair)
    return [(pair[0].cost(x), pair[1].cost(x)), (first.cost(x), second.cost(x))]


@claim(CLAIMS, "policies.perfect_overhaul")
def perfect_overhaul() -> list[Sides]:
    """Ours: an overhaul with alpha = 0 is a replacement at its own cost, so that none other is needed."""
    periodic = minimal(Weibull(k, s), c_o).cost(x)
    return [(overhauled(Weibull(k, s), sp.S.Zero, kijima, sp.oo).cost(x), periodic) for kijima in (1, 2)]


@claim(CLAIMS, "policies.useless_overhaul")
def useless_overhaul() -> list[Sides]:
    """Ours: overhauls with alpha = 1 only add their cost to that of replacing after all the intervals."""
    periodic = minimal(Weibull(k, s), c_p + 2 * c_o).cost(3 * x)
    return [(overhauled(Weibull(k, s), sp.S.One, kijima, 3).cost(x), periodic) for kijima in (1, 2)]


@claim(CLAIMS, "policies.linear_hazard")
def linear_hazard() -> list[Sides]:
    """Ours: with H = (t / s)^2, N intervals of Kijima I have N (1 + alpha (N - 1)) H(x) failures.

    Each interval of Kijima II tends to (1 + alpha) / (1 - alpha) H(x).
    """
    factor = alpha / (1 + alpha)
    first, second = overhauled(RAYLEIGH, factor, 1, 5), overhauled(RAYLEIGH, factor, 2, sp.oo)
    return [
        (first.parts(x)["failure"], c_f * (1 + 4 * factor) * x / s**2),
        (second.parts(x)["failure"], c_f * (1 + factor) / (1 - factor) * x / s**2),
    ]


@claim(CLAIMS, "policies.delay_in_a_plant")
def delay_in_a_plant() -> Sides:
    """Ours: in a plant, the failures in an interval are the rate of defects times the integral of F."""
    u = sp.Symbol("u", positive=True)
    return delayed(b, ERLANG).parts(x)["failures"], c_f * b * sp.Integral(ERLANG.cdf(u), (u, 0, x)) / x


@claim(CLAIMS, "policies.delay_is_markov")
def delay_is_markov() -> Sides:
    """Ours: with two exponential lives, a component's odds of failing are those of the thesis's chain."""
    chain = MarkovChain({("O", "D"): a, ("D", "C"): a + b})
    found = InspectedChain(chain, {("D", "O"): 1, ("C", "O"): 1}, x).long_run().detections
    parts = delayed(Exponential(a), Exponential(a + b)).parts(x)
    return parts["failures"] / c_f / (parts["defects"] / c_d), expand(found["C", "O"]) / expand(
        found["D", "O"]
    )


@claim(CLAIMS, "policies.never_inspect")
def never_inspect() -> list[Sides]:
    """Ours: with no inspections each defect fails, so a component fails once in the sum of the two means."""
    component, plant = (delayed(arising, ERLANG).cost(sp.oo) for arising in (Exponential(b), b))
    return [(component, c_f / (1 / b + 2 / a)), (plant, c_f * b)]


@claim(CLAIMS, "policies.one_action")
def one_action() -> Sides:
    """Ours: a state's only action is a move that the inspection makes, at the action's cost."""
    chain = MarkovChain({("up", "down"): a})
    chosen = ConditionBasedPolicy(
        InspectedChain(chain, {}, x), c_i, {}, {"down": b}, actions={"down": {"mend": Action(c_f, "up")}}
    )
    fixed = InspectionPolicy(
        InspectedChain(chain, {("down", "up"): 1}, x), c_i, {("down", "up"): c_f}, {"down": b}
    )
    return chosen.cost(x), fixed.cost(x)
