"""The formulas of the thesis on the Addis Ababa Light Rail Transit.

"Development of maintenance model and strategies of AALRT railway track line". Each claim returns what the
model derives, then what the thesis prints. Here d, dc and c are its three lambdas.
"""

from functools import cache

import sympy as sp

from derive.checks.claims import Claim, Sides, claim
from derive.markov.chain import MarkovChain
from derive.markov.inspected import InspectedChain
from derive.papers.models import DormantFailures
from derive.table import Table

CLAIMS: list[Claim] = []

t, tau, d, dc, c, Nd, Nc, No = sp.symbols("t tau d dc c N_d N_c N_o", positive=True)
n = No + Nd + Nc
ONE, TWO, THREE = (
    DormantFailures(d, 0, c, tau),
    DormantFailures(d, dc, 0, tau),
    DormantFailures(d, dc, c, tau),
)
measures = cache(DormantFailures.measures)
MTTF = (dc + d + c) / ((d + c) * (dc + c))
SHOCKED = 1 - sp.exp(-c * tau)


def found(model: DormantFailures) -> Table:
    """The probability that a test finds each state."""
    return model.line().long_run().before


def worn(time: sp.Expr) -> sp.Expr:
    """R_II, as printed."""
    return (dc * sp.exp(-d * time) - d * sp.exp(-dc * time)) / (dc - d)


@claim(CLAIMS, "aalrt.standard")
def standard() -> list[Sides]:
    """In the standard model the MTBF is 1 / (d + c), and the critical fraction c / (d + c)."""
    ours = measures(DormantFailures(d, 0, c, 0))
    return [(ours["mtbf"], 1 / (d + c)), (ours["critical_fraction"], c / (d + c))]


@claim(CLAIMS, "aalrt.reductions")
def reductions() -> list[Sides]:
    """Mechanism III is I without progression, and II without shocks."""
    pairs = []
    for rates, gone in ({("O", "C"): c, ("D", "C"): c}, dc), ({("D", "C"): dc}, c):
        line = InspectedChain(MarkovChain({("O", "D"): d} | rates), {("D", "O"): 1, ("C", "O"): 1}, tau)
        run, general = line.long_run(), measures(THREE)
        pairs += [
            (general["csu"].subs(gone, 0), run.average["C"]),
            (general["critical_rate"].subs(gone, 0), run.entry_rate["C"]),
        ]
    return pairs


@claim(CLAIMS, "aalrt.eq15")
def eq15() -> Sides:
    """Eq. 15 is the survival function under mechanism III."""
    return THREE.life().sf(t), sp.exp(-c * t) * worn(t)


@claim(CLAIMS, "aalrt.eq16")
def eq16() -> Sides:
    """Eq. 16 is its mean."""
    return measures(THREE)["mttf"], MTTF


@claim(CLAIMS, "aalrt.eq17")
def eq17() -> Sides:
    """Eq. 17 is the availability."""
    bracket = dc / (d + c) * sp.exp(-d * tau) - d / (dc + c) * sp.exp(-dc * tau)
    return measures(THREE)["availability"], (MTTF - sp.exp(-c * tau) / (dc - d) * bracket) / tau


@claim(CLAIMS, "aalrt.eq18")
def eq18() -> Sides:
    """Eq. 18 is the probability that a test finds nothing."""
    return found(THREE)["O"], sp.exp(-(d + c) * tau)


@claim(CLAIMS, "aalrt.eq19")
def eq19() -> Sides:
    """The first form of Eq. 19 is the MTBF."""
    return measures(THREE)["mtbf"], tau / (1 - sp.exp(-(d + c) * tau))


@claim(CLAIMS, "aalrt.eq20")
def eq20() -> Sides:
    """Eq. 20 is the critical fraction."""
    return measures(THREE)["critical_fraction"], (1 - sp.exp(-c * tau) * worn(tau)) / (
        1 - sp.exp(-(d + c) * tau)
    )


@claim(CLAIMS, "aalrt.eq21")
def eq21() -> Sides:
    """Eqs. 21 and 22: the time between critical failures is the MTBF over the critical fraction."""
    return THREE.line().long_run().mtbf(["CI", "CII"]), measures(THREE)["mtbf"] / measures(THREE)[
        "critical_fraction"
    ]


@claim(CLAIMS, "aalrt.eq23", "refuted")
def eq23() -> Sides:
    """Eq. 23 is the naked MTBF. (Its bracket lacks the term -d / (1 - exp(-(c + dc) tau)).)"""
    return 1 / measures(THREE)["naked_rate"], tau / (dc - d) * dc / (1 - sp.exp(-(c + d) * tau))


@claim(CLAIMS, "aalrt.eq23_corrected")
def eq23_corrected() -> Sides:
    """With that term it is."""
    bracket = dc / (1 - sp.exp(-(c + d) * tau)) - d / (1 - sp.exp(-(c + dc) * tau))
    return 1 / measures(THREE)["naked_rate"], tau / (dc - d) * bracket


@claim(CLAIMS, "aalrt.eq27")
def eq27() -> Sides:
    """Eq. 27 is the CSU under mechanism I."""
    return measures(ONE)["csu"], 1 - SHOCKED / (c * tau)


@claim(CLAIMS, "aalrt.eq28")
def eq28() -> list[Sides]:
    """Eq. 28 is its critical rate and its naked rate, so that its PM index is 0."""
    return [(measures(ONE)[name], SHOCKED / tau) for name in ("critical_rate", "naked_rate")]


@claim(CLAIMS, "aalrt.eq29")
def eq29() -> Sides:
    """Eq. 29: that rate is c times the availability."""
    return measures(ONE)["critical_rate"], measures(ONE)["availability"] * c


@claim(CLAIMS, "aalrt.eq33", "refuted")
def eq33() -> Sides:
    """Eq. 33 gives P_d under mechanism I, as printed in our copy. (It is (1 - exp(-d tau)) exp(-c tau).)"""
    return found(ONE)["D"], (1 - sp.exp(-d * tau)) * 1 - sp.exp(-d * tau)


# The likelihood is greatest where the probabilities equal the observed frequencies.
ESTIMATES = {c: -sp.log(1 - Nc / n) / tau, d: -sp.log(1 - Nd / (n - Nc)) / tau}


@claim(CLAIMS, "aalrt.eq35")
def eq35() -> Sides:
    """At the c of Eq. 35, the probability of a critical failure is its observed frequency."""
    return found(ONE)["CI"].expand(func=True).subs(c, ESTIMATES[c]), Nc / n


@claim(CLAIMS, "aalrt.eq36")
def eq36() -> Sides:
    """With the d of Eq. 36, so is that of a degraded failure."""
    return found(ONE)["D"].expand(func=True).subs(ESTIMATES), Nd / n


@claim(CLAIMS, "aalrt.eq37")
def eq37() -> Sides:
    """Eq. 37 is that estimate of c to second order."""
    T = sp.Symbol("T", positive=True)
    (estimate,) = sp.solve(sp.factor(found(ONE)["CI"].expand(func=True).expand()) - Nc * tau / T, c)
    return estimate.series(Nc, 0, 3).removeO(), Nc / T * (1 + tau / T * Nc / 2)


@claim(CLAIMS, "aalrt.eq38")
def eq38() -> list[Sides]:
    """Eqs. 38 and 39 are the survival function and P_c under mechanism II."""
    return [(TWO.life().sf(t), worn(t)), (found(TWO)["CII"], 1 - worn(tau))]


@claim(CLAIMS, "aalrt.eq40", "refuted")
def eq40() -> Sides:
    """Eq. 40 gives P_d under mechanism II. (It has the wrong sign.)"""
    return found(TWO)["D"], d / (d - dc) * (sp.exp(-d * tau) - sp.exp(-dc * tau))


@claim(CLAIMS, "aalrt.eq41")
def eq41() -> Sides:
    """At the d of Eq. 41, the probability that a test finds nothing is its observed frequency."""
    return found(TWO)["O"].subs(d, -sp.log(1 - (Nc + Nd) / n) / tau), No / n


@claim(CLAIMS, "aalrt.eq42")
def eq42() -> Sides:
    """Eq. 42 holds where the frequencies equal the probabilities. (So does its false root, dc = d.)"""
    return -found(TWO)["D"] / d * dc + 1 - found(TWO)["CII"], sp.exp(-dc * tau)


@claim(CLAIMS, "aalrt.eq44")
def eq44() -> Sides:
    """Eq. 44 gives P_d under mechanism III."""
    return found(THREE)["D"], sp.exp(-c * tau) * d / (dc - d) * (sp.exp(-d * tau) - sp.exp(-dc * tau))


@claim(CLAIMS, "aalrt.eq45")
def eq45() -> Sides:
    """Eq. 45 gives the probability of a critical failure by degradation."""
    bracket = sp.exp(-dc * tau) / (c + dc) - sp.exp(-d * tau) / (c + d)
    return found(THREE)["CII"], 1 - c * MTTF + d * dc / (dc - d) * sp.exp(-c * tau) * bracket


@claim(CLAIMS, "aalrt.eq47")
def eq47() -> list[Sides]:
    """Eqs. 46 and 47 give that of a critical failure by shock."""
    P = found(THREE)
    return [(P["CI"], 1 - P["O"] - P["D"] - P["CII"]), (P["CI"] + P["CII"], 1 - sp.exp(-c * tau) * worn(tau))]
