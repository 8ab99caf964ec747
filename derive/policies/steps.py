"""The derivation of a policy's cost and of its optimum, as it would be worked by hand."""

from collections.abc import Iterator

import sympy as sp

from derive.policies.base import Policy
from derive.policies.delay import DelayTime
from derive.policies.renewal import RenewalPolicy, cycle_of
from derive.steps import Step, equations, subscripted

C, K, L = map(sp.Function, "CKL")


def optimum(x: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(f"{x.name}_opt")


def to_the_cost(policy: Policy, x: sp.Symbol) -> Iterator[Step]:
    """From a cycle's cost and length, or for a policy without cycles, from what the cost is spent on."""
    if isinstance(policy, RenewalPolicy):
        cycle, discount = cycle_of(policy), policy.discount
    elif isinstance(policy, DelayTime):
        cycle, discount = policy._cycle(), sp.S.Zero
    else:
        parts = {sp.Function(subscripted("C", name))(x): part for name, part in policy.parts(x).items()}
        yield equations("Each part of the cost is a price times the expected amount", parts.items())
        yield equations("The cost is the sum of its parts", [(C(x), sp.Add(*parts))])
        return
    mean = "expected" if discount.is_zero else "expected discounted"
    cost, length = (policy._concrete(each, x) for each in (cycle.cost(), cycle.length(discount)))
    yield equations(f"The {mean} cost of a cycle adds up each price times its count", [(K(x), cost)])
    yield equations(f"The {mean} length of a cycle is the time until all starts afresh", [(L(x), length)])
    yield equations(
        "By the renewal-reward theorem, the cost per unit of time in the long run is their ratio",
        [(C(x), K(x) / L(x)), (C(x), policy.cost(x))],
    )


def to_the_optimum(policy: Policy, x: sp.Symbol) -> Iterator[Step]:
    """The slope of the cost, the condition that it is zero, and the root of that if it has a formula."""
    yield equations(
        "The cost is least where it stops falling, so take its slope", [(C(x).diff(x), policy.derivative(x))]
    )
    yield Step("Without its positive factors, the slope is zero where", policy.optimality(x))
    if (best := policy.closed_form()) is not None:
        yield equations("The cost falls before this root and rises after it", [(optimum(x), best)])
