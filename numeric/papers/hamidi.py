"""The scheme and tables of Hamidi, Sedaghat, Gharehgozli and Szidarovszky (2024), recomputed.

From "Modeling Expected Failure Considering Repair Time and Degradation: A Rail System Case Study".
"""

import numpy as np
from scipy import stats

import derive
from derive.checks.checker import Check
from derive.checks.claims import Claim, claim
from numeric.distributions.compiled import distribution
from numeric.fitting.assessment import assess_repair
from numeric.papers.tables import compare
from numeric.repair.counts import expected_failures
from numeric.simulation.sweeps import sweep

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


@claim(CLAIMS, "hamidi.sensitivity", "supported")
def sensitivity() -> Check:
    """Section 4.4: cross level failures rise with the shape and with alpha, and by under 1% with d."""
    model = derive.RateReduction(derive.Weibull(*TABLE3["cross level"]), 0.8, repair_time=1, idle_aging=0.1)
    grids = {"shape": [0.5, 1.5, 2.5, 3.5, 4.5], "alpha": [0, 0.25, 0.5, 0.75, 1], "idle_aging": [0, 0.5, 1]}
    for name, grid in grids.items():
        counts = sweep(expected_failures, model, {name: grid}, 730, tol=1e-6, progress=False).value
        if (np.diff(counts) <= 0).any() or (name == "idle_aging") != (counts[-1] < 1.01 * counts[0]):
            return Check("refuted", f"not so for {name}", {name: grid}, (str(counts), "a rise"))
    return Check("supported", "a sweep of the process over each")


@claim(CLAIMS, "hamidi.homogeneity_test", "refuted")
def homogeneity_test() -> Check:
    """Section 3.3: with the true alpha and d, later effective ages are distributed as the first failures."""
    life, rng, trials = distribution(EXAMPLE.life), np.random.default_rng(0), 40
    alpha, T, d = (float(each) for each in (EXAMPLE.alpha, EXAMPLE.repair_time, EXAMPLE.idle_aging))
    rejected = 0
    for _ in range(trials):
        age, times = np.zeros(40), []
        for k in range(4):
            age = life._invert(life.cumulative_hazard(age) + rng.standard_exponential(40) / alpha**k)
            times.append(age + k * (1 - d) * T)
            age = age + d * T
        ages = np.array(assess_repair(EXAMPLE, np.transpose(times)).effective_ages)
        rejected += stats.ks_2samp(ages[:, 0], ages[:, 1:].ravel()).pvalue < 0.05
    if stats.binom.sf(rejected - 1, trials, 0.05) > 0.001:
        return Check("supported", f"{rejected} of {trials} trials reject at the 5% level")
    values = f"{rejected} of {trials} trials reject", "5% reject"
    return Check("refuted", "later ages are left-truncated", {"units": 40, "failures": 4}, values)
