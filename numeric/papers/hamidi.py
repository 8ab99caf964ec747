"""The scheme and tables of Hamidi, Sedaghat, Gharehgozli and Szidarovszky (2024), recomputed.

From "Modeling Expected Failure Considering Repair Time and Degradation: A Rail System Case Study".
"""

from functools import cache

import numpy as np
from scipy import stats

from derive.checks.checker import Check
from derive.checks.claims import Claim, claim
from derive.distributions.families import Weibull
from derive.repair.models import RateReduction, Replacement
from numeric.core.arrays import Array
from numeric.fitting.assessment import Assessment, assess_repair
from numeric.papers.tables import compare, confirm, every
from numeric.repair.counts import expected_failures
from numeric.simulation.sweeps import sweep

CLAIMS: list[Claim] = []

REPAIR_TIME, IDLE_AGING = 1, 0.1
EXAMPLE = 2, 2, 0.9
"""Section 4.1's shape, scale and alpha."""
TABLE2 = [0.221, 0.496, 1.138, 2.043, 3.084, 4.154, 5.191, 6.168, 7.069, 7.891]
TABLE3 = {"cross level": (1.3, 238, 0.8), "surface": (1.2, 212, 0.8), "DIP": (1.5, 146, 0.8)}
TABLE4 = [2.4150, 3.8074, 5.881]
DAYS = 730
_YEARLY = [f"M({t})" for t in range(1, 11)]


def repaired(shape: float, scale: float, alpha: float) -> RateReduction:
    return RateReduction(Weibull(shape, scale), alpha, repair_time=REPAIR_TIME, idle_aging=IDLE_AGING)


def scheme(
    shape: float,
    scale: float,
    alpha: float,
    h: float,
    end: float,
    d: float = IDLE_AGING,
    printed: bool = False,
) -> Array:
    """M at each step, by the trapezoidal rule for Eq. 7. As printed in Eq. 8, its sum starts at L + 1."""
    L, K, grid = (
        round(REPAIR_TIME / h),
        round(d * REPAIR_TIME / h),
        h * np.arange(round(end / h) + 1),
    )
    life, first = stats.weibull_min(shape, scale=scale), L + 1 if printed else 1
    F, f, M = life.cdf(grid), life.pdf(grid), life.cdf(grid)  # f(0) = 0 in all the paper's cases
    for N in range(L + 1, len(grid)):
        inner = M[first + K : N - L + K] @ f[first : N - L]
        known, weight = F[N] - alpha * h * inner, alpha * (F[N - L] - h * f[N - L] / 2)
        M[N] = known / (1 - weight) if K == L else known + weight * M[N - L + K]
    return M


def histories(shape: float, scale: float, alpha: float, draws: Array) -> Array:
    """Failure times by section 3.3's process, from standard exponentials by failure and by unit."""
    age, times = np.zeros(draws.shape[1]), []
    for k, draw in enumerate(draws):
        age = scale * ((age / scale) ** shape + draw / alpha**k) ** (1 / shape)
        times.append(age + k * (1 - IDLE_AGING) * REPAIR_TIME)
        age = age + IDLE_AGING * REPAIR_TIME
    return np.array(times)


@claim(CLAIMS, "hamidi.eq8", "refuted")
def eq8() -> Check:
    """Eq. 8 is the trapezoidal rule for Eq. 7. (Its sum should start at 1, after a half weight at 0.)"""
    ours = expected_failures(repaired(*EXAMPLE), 10, method="published", step=0.01).value
    return compare(["M(10)"], ours, scheme(*EXAMPLE, 0.01, 10, printed=True)[-1], decimals=4)


@claim(CLAIMS, "hamidi.eq8_corrected", "supported")
def eq8_corrected() -> Check:
    """Ours: with its sum from 1, Eq. 8 is our published method at a fixed step."""
    ours = expected_failures(repaired(*EXAMPLE), 10, method="published", step=0.01).value
    return confirm(["M(10)"], ours, scheme(*EXAMPLE, 0.01, 10)[-1], "the corrected scheme")


def our_table2() -> Array:
    return expected_failures(repaired(*EXAMPLE), range(1, 11), method="published").value


@claim(CLAIMS, "hamidi.table2", "refuted")
def table2() -> Check:
    """Table 2 solves Eq. 7. (Its M(2) is less even than F(2) = 0.632.)"""
    return compare(_YEARLY, our_table2(), TABLE2, decimals=3)


@claim(CLAIMS, "hamidi.table2_corrected", "supported")
def table2_corrected() -> Check:
    """Ours: our solution of Eq. 7 is the limit of the corrected Eq. 8, as its step falls."""
    coarse, fine = (scheme(*EXAMPLE, 1 / steps, 10)[steps::steps] for steps in (100, 200))
    return confirm(_YEARLY, our_table2(), fine + (fine - coarse) / 3, "the scheme, extrapolated", within=1e-6)


@cache
def readings() -> dict[str, list[Array]]:
    """What Table 4 might mean."""
    models = [repaired(*mode) for mode in TABLE3.values()]
    return {
        "the process": [expected_failures(model, DAYS).value for model in models],
        "Eq. 7": [expected_failures(model, DAYS, method="published").value for model in models],
        "renewal": [expected_failures(Replacement(model.life), DAYS).value for model in models],
    }


@claim(CLAIMS, "hamidi.table4", "refuted")
def table4() -> Check:
    """Table 4 gives the rail defects in two years, by the process, by Eq. 7 or by plain renewal."""
    # The paper simulated 10,000 runs, so only its first decimal is held against it.
    checks = [compare(TABLE3, ours, TABLE4, decimals=1) for ours in readings().values()]
    if supported := [each for each in checks if each.verdict == "supported"]:
        return supported[0]
    ours = "; ".join(f"{', '.join(f'{v:.3f}' for v in row)} by {name}" for name, row in readings().items())
    return Check("refuted", "no reading fits", checks[0].counterexample, (ours, ", ".join(map(str, TABLE4))))


@claim(CLAIMS, "hamidi.table4_corrected", "supported")
def table4_corrected() -> Check:
    """Ours: those three readings agree with plain simulations, and with the corrected Eq. 8."""
    runs, modes = 40_000, TABLE3.values()
    draws = np.random.default_rng(0).standard_exponential((20, runs))  # no history has so many failures
    times = {"the process": (histories(*mode, draws) for mode in modes)}
    times["renewal"] = (np.cumsum(scale * draws ** (1 / shape), axis=0) for shape, scale, _ in modes)
    checks = [
        confirm(TABLE3, readings()["Eq. 7"], [scheme(*m, 0.1, DAYS)[-1] for m in modes], "the scheme", 5e-4)
    ]
    for name, each in times.items():
        counts = np.array([(failures <= DAYS).sum(axis=0) for failures in each])
        margin = 4 * counts.std(axis=1) / runs**0.5
        checks.append(confirm(TABLE3, readings()[name], counts.mean(axis=1), "simulation", margin))
    return every(*checks)


def swept(name: str, grid: list[float], method: str) -> Array:
    model = repaired(*TABLE3["cross level"])
    return sweep(expected_failures, model, {name: grid}, DAYS, method=method, tol=1e-6, progress=False).value


def rises(method: str) -> Check:
    """Whether the count rises along each of section 4.4's ranges, and by under 1% only with d."""
    grids = {"idle_aging": [0, 0.5, 1], "shape": [0.5, 1.5, 2.5, 3.5, 4.5], "alpha": [0, 0.25, 0.5, 0.75, 1]}
    for name, grid in grids.items():
        counts = swept(name, grid, method)
        if (np.diff(counts) <= 0).any() or (name == "idle_aging") != (counts[-1] < 1.01 * counts[0]):
            return Check("refuted", f"not so for {name}", {name: grid}, (str(counts.round(4)), "a rise"))
    return Check("supported", "a sweep over each")


@claim(CLAIMS, "hamidi.sensitivity", "supported")
def sensitivity() -> Check:
    """Section 4.4, for the process: cross level failures rise with shape and alpha, and under 1% with d."""
    return rises("exact")


@claim(CLAIMS, "hamidi.sensitivity_eq7", "refuted")
def sensitivity_eq7() -> Check:
    """They do so by Eq. 7. (By it they fall with d, and level off near 2 as the shape grows.)"""
    return rises("published")


@claim(CLAIMS, "hamidi.sensitivity_eq7_corrected", "supported")
def sensitivity_eq7_corrected() -> Check:
    """Ours: the corrected Eq. 8 shows the same fall, from d = 0 to d = 1."""
    other = [scheme(*TABLE3["cross level"], 0.1, DAYS, d=d)[-1] for d in (0, 1)]
    return confirm(
        ["M at d = 0", "M at d = 1"], swept("idle_aging", [0, 1], "published"), other, "the scheme", 5e-4
    )


@cache
def assessments() -> list[Assessment]:
    """Of 40 fleets of 40 units with 4 failures each, against the model that they were drawn from."""
    draws = np.random.default_rng(0).standard_exponential((40, 4, 40))
    return [assess_repair(repaired(*EXAMPLE), histories(*EXAMPLE, each).T) for each in draws]


def holds_its_level(p_values: list[float], fault: str) -> Check:
    rejected, trials = sum(p < 0.05 for p in p_values), len(p_values)
    if stats.binom.sf(rejected - 1, trials, 0.05) > 0.001:
        return Check("supported", f"{rejected} of {trials} trials reject at the 5% level")
    values = f"{rejected} of {trials} trials reject", "5% reject"
    return Check("refuted", fault, {"units": 40, "failures": 4}, values)


@claim(CLAIMS, "hamidi.homogeneity_test", "refuted")
def homogeneity_test() -> Check:
    """Section 3.3: with the true alpha and d, later effective ages are distributed as the first failures."""
    fleets = (np.array(each.effective_ages) for each in assessments())
    p_values = [stats.ks_2samp(ages[:, 0], ages[:, 1:].ravel()).pvalue for ages in fleets]
    return holds_its_level(p_values, "later ages are left-truncated")


@claim(CLAIMS, "hamidi.homogeneity_test_corrected", "supported")
def homogeneity_test_corrected() -> Check:
    """Ours: the increments of cumulative hazard are exponential, and `assess_repair` holds its level."""
    pooled = np.ravel([each.increments for each in assessments()])
    if (p := stats.kstest(pooled, "expon").pvalue) < 0.001:
        return Check("refuted", "the increments are not exponential", {}, (f"p = {p:.2g}", "p above 0.001"))
    return holds_its_level([each.p_value for each in assessments()], "it rejects the true model too often")
