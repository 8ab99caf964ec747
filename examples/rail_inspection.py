"""From the cracks and breaks of the Dovre line to its inspection interval and its extra inspections.

The counts are Table 1 of Hokstad, Langseth, Lindqvist and Vatn, "Failure modeling and maintenance
optimization for a railway line". The costs are our own assumptions. The counts fit the chain badly (see
docs/inspection.md), so this takes the rates by the paper's own iteration.
"""

import sympy as sp

import derive
import numeric

METRES = 365_000
rates = numeric.papers.rail_rates(331, 449, 20, 249, 8 * METRES, 9.4 * METRES, shocks=81)
print(
    "per day:",
    ", ".join(f"{name} = {rate:.2g}" for name, rate in rates.items()),
    f"and shocks {rates.shock:.2g}",
)
print("before an inspection:", ", ".join(f"{state} {chance:.3g}" for state, chance in rates.pi.items()))

# Shocks are left out, since no inspection prevents them. All costs are for one metre.
T, rho = sp.symbols("T rho", positive=True)
visits = 500 * rho / 0.9  # a visit to a watched crack costs 500, and finds 9 in 10 of the major ones
policy = derive.InspectionPolicy(
    derive.papers.rail_line(**rates, shock=0, interval=T, rho=rho),
    inspection_cost=3,
    transition_costs={("D2u", "F1"): 200_000, ("D2d", "F1"): 200_000},
    state_costs={"D1d": visits, "D2d": visits, "F1": 100},
)
best = numeric.optimize(policy, choose={rho: (0, 0.1)})
print(f"Inspect every {best.at:.0f} days, and visit a watched crack every {0.9 / best.choices[rho]:.0f}.")
present = policy.subs({rho: 1.8 / 537})
print(f"That costs {best.cost:.4f} a day, against {numeric.optimize(present).cost_at(537):.4f} at 537 days.")
