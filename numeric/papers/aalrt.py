"""The figures of the thesis on the Addis Ababa Light Rail Transit, recomputed.

"Development of maintenance model and strategies of AALRT railway track line".
"""

from functools import cache
from typing import Any

import sympy as sp

from derive.checks.checker import Check
from derive.checks.claims import Claim, claim
from derive.distributions.families import Weibull
from derive.papers.models import DormantFailures
from numeric.distributions.compiled import distribution
from numeric.kernels.kernel import kernel
from numeric.papers.tables import compare

CLAIMS: list[Claim] = []

tau = sp.Symbol("tau", positive=True)
_measures = cache(DormantFailures(degradation=0.26, progression=3.73, shock=0.16, interval=tau).measures)
_FITTED = Weibull(1.61, 102.15)


def measure(name: str, interval: Any = 0.33) -> Any:
    return kernel(_measures()[name], [tau])(interval)


@claim(CLAIMS, "aalrt.eq16_value", "supported")
def eq16_value() -> Check:
    """The MTTF is 2.54 years, and the MTBF 2.55."""
    return compare(["MTTF", "MTBF"], [measure("mttf"), measure("mtbf")], [2.54, 2.55], decimals=2)


@claim(CLAIMS, "aalrt.eq17_value", "refuted")
def eq17_value() -> Check:
    """The availability is 0.988."""
    return compare(["A"], [measure("availability")], [0.988], decimals=3)


@claim(CLAIMS, "aalrt.eq20_value", "refuted")
def eq20_value() -> Check:
    """The critical fraction is 0.397."""
    return compare(["p_crit"], [measure("critical_fraction")], [0.397], decimals=3)


@claim(CLAIMS, "aalrt.eq21_value", "refuted")
def eq21_value() -> Check:
    """Critical failures come every 6.42 years."""
    return compare(["MTBF_crit"], [1 / measure("critical_rate")], [6.42], decimals=2)


@claim(CLAIMS, "aalrt.eq23_value", "refuted")
def eq23_value() -> Check:
    """The naked MTBF is 2.74 years."""
    return compare(["MTBF_naked"], [1 / measure("naked_rate")], [2.74], decimals=2)


@claim(CLAIMS, "aalrt.eq26_value", "refuted")
def eq26_value() -> Check:
    """The PM index is 0.56."""
    return compare(["I_PM"], [measure("pm_index")], [0.56], decimals=2)


@claim(CLAIMS, "aalrt.eq32_value", "refuted")
def eq32_value() -> Check:
    """The mean of the fitted Weibull is 5.4 years."""
    return compare(["mean"], [distribution(_FITTED).mean()], [5.4], decimals=1)


@claim(CLAIMS, "aalrt.step6", "refuted")
def step6() -> Check:
    """The fitted Weibull expects 26 failures by time 100."""
    return compare(["failures"], [distribution(_FITTED).cumulative_hazard(100)], [26], decimals=2)


@claim(CLAIMS, "aalrt.table3_4", "refuted")
def table3_4() -> Check:
    """Tables 3.4 and 4.1: the critical rate peaks at four months. (It rises with the interval.)"""
    labels = [f"critical rate at {months} months" for months in (1, 4, 12)]
    return compare(labels, measure("critical_rate", [1 / 12, 1 / 3, 1]), [0.13, 0.16, 0.12], decimals=2)
