"""The thesis's estimators: Step 7, the rough ones of Eqs. 6 to 14, and the exact ones of its appendix."""

import sympy as sp

from derive.checks.claims import Claim, Sides, claim
from derive.distributions.base import Distribution, require_distribution
from derive.distributions.families import Weibull
from derive.model import NONNEGATIVE, Value
from derive.papers.aalrt.dormant import MTTF, ONE, THREE, TWO, DormantFailures, c, d, dc, found, t, tau, worn
from derive.table import Table


def split_failures(life: Distribution, time: Value, failures: Value = None) -> Table:
    """Failures split into "degraded" and "critical", in the shares R(time) and F(time) (the thesis's Step 7).

    It is a rule of thumb for records that give no severity. `failures` is by default the number expected by
    that time under minimal repair (Step 6).
    """
    require_distribution("life", life)
    time = NONNEGATIVE.apply("time", time)
    failures = NONNEGATIVE.apply("failures", life.cumulative_hazard(time) if failures is None else failures)
    return Table(degraded=failures * life.sf(time), critical=failures * life.cdf(time))


CLAIMS: list[Claim] = []

T, Nd, Nc, No, Ns = sp.symbols("T N_d N_c N_o N_s", positive=True)
n = No + Nd + Nc


def rates(model: DormantFailures) -> sp.Matrix:
    return sp.Matrix([model.degradation, model.progression, model.shock, model.interval])


@claim(CLAIMS, "aalrt.step7")
def step7() -> list[Sides]:
    """Steps 6 and 7: of the (t / eta)^beta failures, the share R(t) is degraded, the rest not."""
    beta, eta = sp.symbols("beta eta", positive=True)
    ours, expected = split_failures(Weibull(beta, eta), t), (t / eta) ** beta
    return [(ours["degraded"], expected * sp.exp(-expected)), (sum(ours.values()), expected)]


@claim(CLAIMS, "aalrt.eq6")
def eq6() -> list[Sides]:
    """Eq. 6 estimates the standard model, and its likelihood is stationary there."""
    ours, likelihood = DormantFailures.standard(T, Nd, Nc), Nd * sp.log(d) + Nc * sp.log(c) - (d + c) * T
    slopes = [likelihood.diff(rate).subs({d: ours.degradation, c: ours.shock}) for rate in (d, c)]
    return [(rates(ours), sp.Matrix([Nd / T, 0, Nc / T, 0])), (sp.Matrix(slopes), sp.zeros(2, 1))]


@claim(CLAIMS, "aalrt.eq8")
def eq8() -> Sides:
    """Eqs. 7 and 8 are the rough estimates under mechanism I."""
    printed = [Nd / (T - tau * (Nd + Nc) / 2), 0, Nc / (T - tau * Nc / 2), tau]
    return rates(DormantFailures.approximate(T / tau, tau, Nd, shocks=Nc)), sp.Matrix(printed)


@claim(CLAIMS, "aalrt.eq14")
def eq14() -> list[Sides]:
    """Eqs. 12 and 14 are those under mechanisms II and III."""
    wear = [(Nd + Nc) / T, Nc / ((Nd + Nc) * tau / 2)]
    return [
        (rates(DormantFailures.approximate(T / tau, tau, Nd, worn=Nc)), sp.Matrix([*wear, 0, tau])),
        (rates(DormantFailures.approximate(T / tau, tau, Nd, Ns, Nc)), sp.Matrix([*wear, Ns / T, tau])),
    ]


@claim(CLAIMS, "aalrt.eq33", "refuted")
def eq33() -> Sides:
    """Eq. 33 gives P_d under mechanism I, as printed in our copy. (It is (1 - exp(-d tau)) exp(-c tau).)"""
    return found(ONE)["D"], (1 - sp.exp(-d * tau)) * 1 - sp.exp(-d * tau)


@claim(CLAIMS, "aalrt.eq33_corrected")
def eq33_corrected() -> Sides:
    """Ours: P_d is the chance of a degraded failure within the interval, times that of no shock."""
    return found(ONE)["D"], (1 - sp.exp(-d * tau)) * sp.exp(-c * tau)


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


@claim(CLAIMS, "aalrt.eq40_corrected")
def eq40_corrected() -> list[Sides]:
    """Ours: with the other sign it is P_d, and equals its own first line, P(T_d < tau) - P_c."""
    right = d / (dc - d) * (sp.exp(-d * tau) - sp.exp(-dc * tau))
    return [(found(TWO)["D"], right), (1 - sp.exp(-d * tau) - (1 - worn(tau)), right)]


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
