"""The scheme and tables of Hamidi, Sedaghat, Gharehgozli and Szidarovszky (2024), recomputed.

From "Modeling Expected Failure Considering Repair Time and Degradation: A Rail System Case Study".
"""

import numpy as np

import derive
from derive.checks.checker import Check
from derive.checks.claims import Claim, claim
from numeric.cases.tables import compare
from numeric.distributions import distribution
from numeric.repair.counts import expected_failures

CLAIMS: list[Claim] = []

EXAMPLE = derive.RateReduction(derive.Weibull(2, 2), alpha=0.9, repair_time=1, idle_aging=0.1)
TABLE2 = [0.221, 0.496, 1.138, 2.043, 3.084, 4.154, 5.191, 6.168, 7.069, 7.891]
TABLE3 = {"cross level": (1.3, 238), "surface": (1.2, 212), "DIP": (1.5, 146)}
TABLE4 = [2.4150, 3.8074, 5.881]


def printed_scheme(h: float, K: int, L: int, steps: int) -> float:
    """Eq. 8 as it is printed, on the example of section 4.1."""
    life, alpha = distribution(EXAMPLE.life), float(EXAMPLE.alpha)
    grid = h * np.arange(steps + 1)
    F, f, M = life.cdf(grid), life.pdf(grid), life.cdf(grid)
    for N in range(L + 1, steps + 1):
        ell = np.arange(L + 1, N - L)
        M[N] = (
            F[N]
            + alpha * M[N - L + K] * F[N - L]
            - alpha * h * (M[N - L + K] * f[N - L] / 2 + M[ell + K] @ f[ell])
        )
    return float(M[-1])


@claim(CLAIMS, "hamidi.eq8", "refuted")
def eq8() -> Check:
    """Eq. 8 is the trapezoidal rule for Eq. 7. (Its sum should start at 1, after a half weight at 0.)"""
    ours = expected_failures(EXAMPLE, 10, method="published", step=0.01).value
    return compare(["M(10)"], [ours], [printed_scheme(0.01, 10, 100, 1000)], decimals=4)


@claim(CLAIMS, "hamidi.table2", "refuted")
def table2() -> Check:
    """Table 2 solves Eq. 7. (Its M(2) is less even than F(2) = 0.632.)"""
    times = range(1, 11)
    ours = expected_failures(EXAMPLE, times, method="published").value
    return compare([f"M({t})" for t in times], ours, TABLE2, decimals=3)


@claim(CLAIMS, "hamidi.table4", "refuted")
def table4() -> Check:
    """Table 4 gives the rail defects in two years, by the process, by Eq. 7 or by plain renewal."""
    lives = [derive.Weibull(*pair) for pair in TABLE3.values()]
    repaired = [derive.RateReduction(life, alpha=0.8, repair_time=1, idle_aging=0.1) for life in lives]
    readings = {
        "the process": [expected_failures(model, 730).value for model in repaired],
        "Eq. 7": [expected_failures(model, 730, method="published").value for model in repaired],
        "renewal": [expected_failures(derive.Replacement(life), 730).value for life in lives],
    }
    # The paper simulated 10,000 runs, so only its first decimal is held against it.
    checks = [compare(list(TABLE3), ours, TABLE4, decimals=1) for ours in readings.values()]
    if supported := [each for each in checks if each.verdict == "supported"]:
        return supported[0]
    ours = "; ".join(f"{', '.join(f'{v:.3f}' for v in row)} by {name}" for name, row in readings.items())
    return Check("refuted", "no reading fits", checks[0].counterexample, (ours, ", ".join(map(str, TABLE4))))
