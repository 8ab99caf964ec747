"""A track component in nine states, its four strategies, and the choice among them (section 3.1.3.3)."""

from collections.abc import Hashable, Sequence

import sympy as sp

from derive.checks.claims import Claim, Sides, claim
from derive.distributions.base import Distribution, require_distribution
from derive.distributions.families import Weibull
from derive.errors import require_choice
from derive.markov.chain import MarkovChain
from derive.markov.inspected import InspectedChain
from derive.model import NONNEGATIVE, POSITIVE, Value, listed
from derive.policies.actions import Action, ConditionBasedPolicy, outcomes

CONDITIONS = "good", "poor", "very poor"


def repair_rate(repair: Distribution) -> sp.Expr:
    """The thesis's repair rate, 1 / MTTR, from the distribution of the time to repair (Eqs. 31 and 32)."""
    require_distribution("repair", repair)
    return 1 / POSITIVE.apply("the mean of repair", repair.mean())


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
        CONDITIONS,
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


def nine_state_policy(
    degradation: Sequence[Value],
    repair: Sequence[Value],
    inspection_cost: Value,
    repair_costs: Sequence[Value],
    condition_costs: Sequence[Value],
) -> ConditionBasedPolicy:
    """The cost of `nine_state`, for `numeric.optimize` to choose the strategy and the interval together.

    Each list has a value for good, poor and very poor. `condition_costs` are per unit of time in that
    condition, revealed or not. The choice for each condition is "repair" or "leave": Table 3.5's M1 to M3.
    """
    chain = nine_state(1, degradation, repair, 1).chain
    costs = listed("repair_costs", repair_costs, 3), listed("condition_costs", condition_costs, 3)
    actions: dict[Hashable, dict[str, Action]] = {}
    state_costs: dict[Hashable, Value] = {}
    for name, mend, cost in zip(CONDITIONS, *costs, strict=True):
        left = f"{name}, left" if f"{name}, left" in chain.states else None
        mending = Action(NONNEGATIVE.apply("repair_costs", mend), f"{name}, awaiting repair")
        actions[name] = {"leave": Action(0, left), "repair": mending}
        state_costs |= {state: cost for state in chain.states if state.startswith(name)}
    line = InspectedChain(chain, {}, 1)
    return ConditionBasedPolicy(line, inspection_cost, state_costs=state_costs, actions=actions)


CLAIMS: list[Claim] = []

WEAR, MENDING = sp.symbols("d1:4", positive=True), sp.symbols("v1:4", positive=True)


def numbered(entries: dict[tuple[int, int], Value], row_sum: int) -> sp.Matrix:
    """A matrix over the states 1 to 9 of the text, from its entries off the diagonal."""
    matrix = sp.Matrix(9, 9, lambda i, j: entries.get((i + 1, j + 1), 0))
    return matrix + sp.diag(*(row_sum - sum(matrix.row(i)) for i in range(9)))


@claim(CLAIMS, "aalrt.eq31")
def eq31() -> Sides:
    """Eqs. 31 and 32 give the repair rate for a Weibull time to repair."""
    beta, eta = sp.symbols("beta eta", positive=True)
    return repair_rate(Weibull(beta, eta)), 1 / (eta * sp.gamma(1 / beta + 1))


@claim(CLAIMS, "aalrt.table3_5")
def table3_5() -> list[Sides]:
    """Ours, rebuilt from the text: the nine states wear, are mended, and follow Table 3.5's M1, M2 and M3."""
    (d1, d2, d3), (v1, v2, v3) = WEAR, MENDING
    Q = numbered(
        {(1, 2): d1, (2, 5): d2, (4, 5): d2, (5, 8): d3, (7, 8): d3, (3, 1): v1, (6, 1): v2, (9, 1): v3}, 0
    )
    sides: list[Sides] = []
    for strategy, (M1, M2, M3) in {1: (1, 1, 1), 2: (0, 1, 1), 3: (0, 0, 1), 4: (0, 0, 0)}.items():
        line = nine_state(strategy, WEAR, MENDING, 1)
        R = numbered({(2, 3): M1, (2, 4): 1 - M1, (5, 6): M2, (5, 7): 1 - M2, (8, 9): M3}, 1)
        sides += [(line.chain.generator(), Q), (line.inspection_matrix(), R)]
    return sides


@claim(CLAIMS, "aalrt.strategy_costs")
def strategy_costs() -> list[Sides]:
    """Ours: the policy's choices are the moves of strategies 1 and 4, with each condition's costs."""
    mend, (c1, c2, c3) = sp.symbols("m1:4", positive=True), sp.symbols("c1:4", positive=True)
    policy = nine_state_policy(WEAR, MENDING, 1, mend, [c1, c2, c3])
    line, costs = policy.line, [0, c1, c1, c1, c2, c2, c2, c3, c3]
    sides: list[Sides] = [
        (sp.Matrix([policy.state_costs.get(state, 0) for state in line.states]), sp.Matrix(costs))
    ]
    for choice, strategy, prices in ("repair", 1, mend), ("leave", 4, [0, 0, 0]):
        taken = {state: allowed[choice] for state, allowed in policy.actions.items()}
        moves = {(state, to): p for state, action in taken.items() for to, p in outcomes(action).items()}
        R = InspectedChain(line.chain, moves, 1).inspection_matrix() * line.inspection_matrix()
        sides.append((R, nine_state(strategy, WEAR, MENDING, 1).inspection_matrix()))
        sides.append((sp.Matrix([action.cost for action in taken.values()]), sp.Matrix(prices)))
    return sides
