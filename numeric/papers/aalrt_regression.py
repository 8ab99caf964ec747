"""The Weibull analysis of section 3.1.1 of the thesis on the Addis Ababa Light Rail Transit, recomputed."""

import sympy as sp

import derive
from derive.checks.checker import Check
from derive.checks.claims import Claim, claim
from numeric.fitting.lifetimes import fit_lifetimes
from numeric.papers.tables import compare

CLAIMS: list[Claim] = []

FAILURES = [25, 50, 75, 100, 125, 150]


@claim(CLAIMS, "aalrt.table3_3", "supported")
def table3_3() -> Check:
    """Table 3.3: median-rank regression on X gives a Weibull shape of 1.610 and a scale of 102.148."""
    shape, scale = sp.symbols("shape scale", positive=True)
    fit = fit_lifetimes(derive.Weibull(shape, scale), FAILURES, method="rank_x")
    return compare(["shape", "scale"], [fit.params[shape], fit.params[scale]], [1.610, 102.148], decimals=3)
