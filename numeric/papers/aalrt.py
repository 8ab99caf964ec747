"""The figures of the thesis on the Addis Ababa Light Rail Transit, recomputed.

"Development of maintenance model and strategies of AALRT railway track line".
"""

import math
from functools import cache

import numpy as np
import sympy as sp
from scipy.integrate import quad

from derive.checks.checker import Check
from derive.checks.claims import Claim, claim
from derive.distributions.families import Weibull
from derive.papers.aalrt.dormant import DormantFailures
from derive.papers.aalrt.estimates import split_failures
from derive.papers.aalrt.track import repair_rate
from numeric.distributions.compiled import distribution
from numeric.fitting.lifetimes import fit_lifetimes
from numeric.papers.tables import compare, confirm, every

CLAIMS: list[Claim] = []

FAILURES = [25, 50, 75, 100, 125, 150]
SHAPE, SCALE = 1.61, 102.15
RATES, INTERVAL = (0.26, 3.73, 0.16), 0.33
MONTHS = 1, 4, 12


@cache
def measures(interval: float = INTERVAL) -> dict[str, float]:
    return {name: float(value) for name, value in DormantFailures(*RATES, interval).measures().items()}


@cache
def by_definition(interval: float = INTERVAL) -> dict[str, float]:
    """The measures by quadrature and summation over the three exponential times, with no chain."""
    d, dc, c = RATES

    def survival(t: float) -> float:
        degraded = quad(lambda s: d * math.exp(-d * s - dc * (t - s)), 0, t, epsabs=1e-13)[0]
        return math.exp(-c * t) * (math.exp(-d * t) + degraded)

    tests = np.arange(0, 30 / (d + c), interval)  # the survival function is then below 1e-12
    critical, naked = (1 - survival(interval)) / interval, 1 / (interval * sum(map(survival, tests)))
    return {
        "availability": quad(survival, 0, interval)[0] / interval,
        "critical_fraction": critical * interval / -math.expm1(-(d + c) * interval),
        "critical_rate": critical,
        "naked_rate": naked,
        "pm_index": 1 - critical / naked,
    }


def confirmed(name: str, label: str, stated: float, decimals: int, power: int = 1) -> Check:
    """Our measure, or its reciprocal, against its definition and against the figure that we state."""
    ours = measures()[name] ** power
    return every(
        confirm([label], ours, by_definition()[name] ** power, "its definition"),
        compare([label], ours, stated, decimals),
    )


@claim(CLAIMS, "aalrt.table3_3", "supported")
def table3_3() -> Check:
    """Table 3.3: median-rank regression on X gives a Weibull shape of 1.610 and a scale of 102.148."""
    shape, scale = sp.symbols("shape scale", positive=True)
    fit = fit_lifetimes(Weibull(shape, scale), FAILURES, method="rank_x")
    return compare(["shape", "scale"], [fit.params[shape], fit.params[scale]], [1.610, 102.148], decimals=3)


@claim(CLAIMS, "aalrt.step6", "refuted")
def step6() -> Check:
    """The fitted Weibull expects 26 failures by time 100."""
    return compare(["failures"], distribution(Weibull(SHAPE, SCALE)).cumulative_hazard(100), 26, decimals=2)


@claim(CLAIMS, "aalrt.step6_corrected", "supported")
def step6_corrected() -> Check:
    """Ours: it expects the integral of Step 5's failure rate."""
    area = quad(lambda t: SHAPE / SCALE * (t / SCALE) ** (SHAPE - 1), 0, 100, epsabs=1e-11)[0]
    return confirm(
        ["failures"], distribution(Weibull(SHAPE, SCALE)).cumulative_hazard(100), area, "quadrature"
    )


@claim(CLAIMS, "aalrt.step7_value", "supported")
def step7_value() -> Check:
    """Step 7 splits 26 failures into 10 degraded and 16 critical."""
    split = split_failures(Weibull(SHAPE, SCALE), 100, failures=26)
    return compare(split, list(split.values()), [10, 16], decimals=0)


def standard() -> list[sp.Expr]:
    found = DormantFailures.standard(100, degraded=10, critical=16).measures()
    return [found["mtbf"], found["critical_fraction"]]


@claim(CLAIMS, "aalrt.eq6_value", "refuted")
def eq6_value() -> Check:
    """At the rates of Eq. 6, 1 / (d + c) is 0.808."""
    return compare(["MTBF"], standard()[0], 0.808, decimals=3)


@claim(CLAIMS, "aalrt.eq6_value_corrected", "supported")
def eq6_value_corrected() -> Check:
    """Ours: it is 100 years over 26 failures, of which 16 are critical."""
    return confirm(["MTBF", "p_crit"], standard(), [100 / 26, 16 / 26], "the counts")


@claim(CLAIMS, "aalrt.eq16_value", "supported")
def eq16_value() -> Check:
    """The MTTF is 2.54 years, and the MTBF 2.55."""
    return compare(["MTTF", "MTBF"], [measures()["mttf"], measures()["mtbf"]], [2.54, 2.55], decimals=2)


@claim(CLAIMS, "aalrt.eq17_value", "refuted")
def eq17_value() -> Check:
    """The availability is 0.988."""
    return compare(["A"], [measures()["availability"]], [0.988], decimals=3)


@claim(CLAIMS, "aalrt.eq17_value_corrected", "supported")
def eq17_value_corrected() -> Check:
    """Ours: A is 0.9616, the mean of the survival function over an interval."""
    return confirmed("availability", "A", 0.9616, decimals=4)


@claim(CLAIMS, "aalrt.eq20_value", "refuted")
def eq20_value() -> Check:
    """The critical fraction is 0.397."""
    return compare(["p_crit"], [measures()["critical_fraction"]], [0.397], decimals=3)


@claim(CLAIMS, "aalrt.eq20_value_corrected", "supported")
def eq20_value_corrected() -> Check:
    """Ours: p_crit is 0.6564."""
    return confirmed("critical_fraction", "p_crit", 0.6564, decimals=4)


@claim(CLAIMS, "aalrt.eq21_value", "refuted")
def eq21_value() -> Check:
    """Critical failures come every 6.42 years."""
    return compare(["MTBF_crit"], [1 / measures()["critical_rate"]], [6.42], decimals=2)


@claim(CLAIMS, "aalrt.eq21_value_corrected", "supported")
def eq21_value_corrected() -> Check:
    """Ours: MTBF_crit is 3.8847 years."""
    return confirmed("critical_rate", "MTBF_crit", 3.8847, decimals=4, power=-1)


@claim(CLAIMS, "aalrt.eq23_value", "refuted")
def eq23_value() -> Check:
    """The naked MTBF is 2.74 years."""
    return compare(["MTBF_naked"], [1 / measures()["naked_rate"]], [2.74], decimals=2)


@claim(CLAIMS, "aalrt.eq23_value_corrected", "supported")
def eq23_value_corrected() -> Check:
    """Ours: MTBF_naked is 2.7066 years, tau times the sum of R(k tau)."""
    return confirmed("naked_rate", "MTBF_naked", 2.7066, decimals=4, power=-1)


@claim(CLAIMS, "aalrt.eq26_value", "refuted")
def eq26_value() -> Check:
    """The PM index is 0.56."""
    return compare(["I_PM"], [measures()["pm_index"]], [0.56], decimals=2)


@claim(CLAIMS, "aalrt.eq26_value_corrected", "supported")
def eq26_value_corrected() -> Check:
    """Ours: I_PM is 0.3033."""
    return confirmed("pm_index", "I_PM", 0.3033, decimals=4)


@claim(CLAIMS, "aalrt.eq32_value", "refuted")
def eq32_value() -> Check:
    """The mean of the fitted Weibull is 5.4 years."""
    return compare(["mean"], 1 / repair_rate(Weibull(SHAPE, SCALE)), 5.4, decimals=1)


@claim(CLAIMS, "aalrt.eq32_value_corrected", "supported")
def eq32_value_corrected() -> Check:
    """Ours: it is the integral of Step 7's reliability."""
    area = quad(lambda t: math.exp(-((t / SCALE) ** SHAPE)), 0, 20 * SCALE)[0]
    return confirm(["mean"], 1 / repair_rate(Weibull(SHAPE, SCALE)), area, "quadrature", within=1e-6)


def by_interval(name: str) -> list[float]:
    return [measures(months / 12)[name] for months in MONTHS]


@claim(CLAIMS, "aalrt.table3_4", "refuted")
def table3_4() -> Check:
    """Tables 3.4 and 4.1: of intervals of 1, 4 and 12 months, 4 has the highest critical rate. (12 has.)"""
    rates = by_interval("critical_rate")
    if MONTHS[np.argmax(rates)] == 4:
        return Check("supported", "the rate is highest at 4 months")
    values = f"rates of {', '.join(f'{rate:.2f}' for rate in rates)}", "rates of 0.13, 0.16, 0.12"
    return Check("refuted", " against ".join(values), {"months": list(MONTHS)}, values)


@claim(CLAIMS, "aalrt.table3_4_corrected", "supported")
def table3_4_corrected() -> Check:
    """Ours: the critical rates are 0.1947, 0.2580 and 0.2953, and the PM indices 0.497, 0.301 and 0.097."""
    checks = []
    for name, stated, decimals in (
        ("critical_rate", [0.1947, 0.258, 0.2953], 4),
        ("pm_index", [0.497, 0.301, 0.097], 3),
    ):
        labels, ours = [f"{name} at {months} months" for months in MONTHS], by_interval(name)
        checks.append(
            confirm(labels, ours, [by_definition(months / 12)[name] for months in MONTHS], "its definition")
        )
        checks.append(compare(labels, ours, stated, decimals))
    return every(*checks)
