"""From failure records to a maintenance strategy and an inspection interval.

It follows the thesis "Development of maintenance model and strategies of AALRT railway track line". The
counts are its own. The costs, the times to repair and the rate of the last stage of wear are our assumptions.
"""

import derive
import numeric
from derive import papers

# Step 7 splits 26 failures in 100 years by severity. Eq. 6 and Eq. 12 turn them into rates.
split = papers.split_failures(derive.Weibull(1.61, 102.15), time=100, failures=26)
degraded, critical = (round(float(count)) for count in split.values())
print(papers.DormantFailures.standard(100, degraded, critical))
dormant = papers.DormantFailures.approximate(tests=300, interval=1 / 3, degraded=degraded, worn=critical)
print(f"Mending degraded failures prevents {float(dormant.measures()['pm_index']):.0%} of the critical ones.")

policy = papers.nine_state_policy(
    degradation=[dormant.degradation, dormant.progression, 1],
    repair=[papers.repair_rate(derive.Weibull(1.5, weeks / 52)) for weeks in (2, 6, 16)],
    inspection_cost=1,
    repair_costs=[10, 25, 100],
    condition_costs=[0, 20, 200],
)
best = numeric.optimize(policy)
print(f"In years: {best.decision}.")
print(f"That costs {best.cost:.2f} a year, against {best.cost_at(1 / 3):.2f} at the thesis's four months.")
