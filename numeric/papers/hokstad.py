"""The tables of Hokstad, Langseth, Lindqvist and Vatn, recomputed.

"Failure modeling and maintenance optimization for a railway line". Rates are in 1e-4 per day and km.
"""

import numpy as np
import sympy as sp

from derive.checks.checker import Check
from derive.checks.claims import Claim, claim
from derive.distributions.families import Exponential
from derive.papers.models import rail_line
from numeric.markov.chains import long_run, transient
from numeric.papers.tables import compare

CLAIMS: list[Claim] = []

YEAR, SCALE = 365.25, 1e7
T, rho = sp.symbols("T rho", positive=True)
SHARES = np.array([0.25, 0.5, 1, 2, 4])
TABLE4 = [1.50, 1.47, 1.42, 1.36, 1.31]
_LABELS = [f"ROCOF1 at {share:.0%} of rho" for share in SHARES]


@claim(CLAIMS, "hokstad.table2", "supported")
def table2() -> Check:
    """Table 2 follows from the rates, for a km of rail, in years."""
    chain = rail_line(mu=5.9e-4, shock=0).chain
    stages = {"OK": "D1u", "D1u": "D2u", "D2u": "F1"}
    ours = {f"time in {a}": chain.time_to(b, start=a).mean() for a, b in stages.items()}
    ours["MTTF1"], shocks = chain.time_to("F1").mean(), Exponential(4.4e-5).mean()
    ours["MTTF"] = 1 / (1 / ours["MTTF1"] + 1 / shocks)
    if (whole := compare(["MTTF2"], [float(shocks) / YEAR], [62], decimals=0)).verdict == "refuted":
        return whole
    return compare(
        ours, [float(each) / YEAR for each in ours.values()], [4.6, 1.7, 2.9, 9.2, 8.0], decimals=1
    )


@claim(CLAIMS, "hokstad.table3", "refuted")
def table3() -> Check:
    """Table 3 gives the entry rates in the long run, at T = 365, 537 and 730 days (rho as at 537)."""
    intervals = [365, 537, 730]
    rates = long_run(rail_line(shock=0, rho=1.8 / 537, interval=T), {T: intervals}).entry_rate
    printed = {"F1": [0.98, 1.42, 1.85], "D2u": [2.98, 3.50, 3.88], "D1u": [5.88] * 3}
    labels = [f"entries to {state} at T = {days}" for state in printed for days in intervals]
    ours = SCALE * np.ravel([rates[state] for state in printed])
    return compare(labels, ours, np.ravel(list(printed.values())), decimals=2)


@claim(CLAIMS, "hokstad.table4", "refuted")
def table4() -> Check:
    """Table 4 gives ROCOF1 in the long run, as rho varies."""
    run = long_run(rail_line(shock=0, rho=rho), {rho: SHARES * 1.8 / 537})
    return compare(_LABELS, SCALE * run.entry_rate["F1"], TABLE4, decimals=2)


@claim(CLAIMS, "hokstad.table4_printed_psi", "supported")
def table4_printed_psi() -> Check:
    """Table 4 gives ROCOF1 over one interval that starts from the printed psi, whatever rho is."""
    psi = {"D1u": 1.7e-4, "D1d": 1.9e-4, "D2u": 6.6e-5, "D2d": 2.5e-7}
    start = psi | {"OK": 1 - sum(psi.values())}
    run = transient(rail_line(shock=0, rho=rho).chain, 537, {rho: SHARES * 1.8 / 537}, start=start)
    return compare(_LABELS, SCALE * run.entries["F1"] / 537, TABLE4, decimals=2)
