"""The P/Q paper's worked examples, recomputed.

"Optimizing repair/replacement policy if cumulative distribution function of time-to-repair is rational
function".
"""

import itertools

import numpy as np
import sympy as sp

import derive
from derive.checks.checker import Check
from derive.checks.claims import Claim, claim
from numeric.distributions.compiled import distribution
from numeric.papers.tables import compare
from numeric.policies.optimum import Optimum, optimize

CLAIMS: list[Claim] = []

x, c = sp.symbols("x c", positive=True)


def _best(repair: derive.Distribution) -> Optimum:
    return optimize(derive.RepairLimit(repair, c, 100), {c: [8, 10, 12]})


@claim(CLAIMS, "pq.section4", "supported")
def section4() -> Check:
    """The optima are as section 4 describes them, for cost rates of 8, 10 and 12."""
    square, slower = _best(derive.PQ(x**2, 0, 36, x)), _best(derive.PQ(x**1.75, 0, 36, x))
    logarithmic = _best(derive.PolyLogPQ(x**2, 0, 36, x))
    described = {
        "w = x^2: local minima that are global": (np.sum(square.at == square.local_minima[:, 0]), 3),
        "w = x^2: costs within 1% below R at c = 12": (int(99 < square.cost[2] < 100), 1),
        "w = x^1.75: limit at c = 8": (slower.at[0], 18),
        "w = x^1.75: local minimum at c = 10": (slower.local_minima[1, 0], 12),
        "w = x^1.75: limits of 0 at c = 10 and 12": (np.sum(slower.at[1:] == 0), 2),
        "w = ln(1 + x)^2: limits of 0": (np.sum(logarithmic.at == 0), 3),
    }
    ours, printed = zip(*described.values(), strict=True)
    return compare(described, ours, printed, decimals=0)


@claim(CLAIMS, "pq.lemma2_cases", "supported")
def lemma2_cases() -> Check:
    """Lemma 2: in an example of each case, a search of all limits finds the end that the lemma names."""
    examples = {
        "r below c / R": (derive.PQ(x**1.75, 0, 36, x), 12, (1, 0)),
        "r of Figure 7 below c / R": (derive.PolyLogPQ(x**2, 0, 36, x), 8, (1, 0)),
        "r above c / R": (derive.Exponential(0.2), 12, (2, sp.oo)),
        "r crosses, c E[T] < R": (derive.Weibull(2, 10), 11, (3, sp.oo)),
        "r crosses, c E[T] > R": (derive.Weibull(2, 10), 12, (3, 0)),
    }
    for name, (repair, cost_rate, printed) in examples.items():
        policy = derive.RepairLimit(repair, cost_rate, 100)
        case, limit = policy.extreme_case(), optimize(policy).at
        if case != printed or limit != float(printed[1]):
            return Check("refuted", name, {"entry": name}, (f"{case}, and {limit} by search", str(printed)))
    return Check("supported", f"agreement in all {len(examples)} examples")


@claim(CLAIMS, "pq.lemma3", "supported")
def lemma3() -> Check:
    """Lemma 3: the moment of order k is finite just when deg w - deg v > k."""
    cases = list(itertools.product([(2, 0), (3, 1), (4, 1), (2.5, 1.4)], [1, 2, 3]))
    for (high, low), order in cases:
        life = distribution(derive.PQ(x**high + x, x**low if low else 0, 2, x))
        # Lemma 1's integrand has a finite integral if, per decade, it falls.
        near, far = (age**order * life.sf(age) for age in (1e30, 1e40))
        falls, finite, printed = far < near / 2, np.isfinite(life.moment(order)), high - low > order
        if not falls == finite == printed:
            point = {"deg w": high, "deg v": low, "k": order}
            return Check("refuted", f"at {point}", point, (f"finite: {falls}", f"finite: {printed}"))
    return Check("supported", f"the tail of Lemma 1's integrand agrees in all {len(cases)} cases tried")
