"""The formulas of Muslewski, Woropay, Neubauer and Szubartowski, and the theory beneath them.

"Method for assessment of transport means failures repairs". Each claim returns what the models derive, then
what the paper prints.
"""

import sympy as sp

from derive.checks.checker import Check
from derive.checks.claims import Claim, Sides, claim
from derive.distributions.abstract import f
from derive.distributions.base import Distribution
from derive.distributions.families import Exponential, Gamma, Lognormal, Weibull
from derive.distributions.mixture import Mixture
from derive.markov.semi import SemiMarkov
from derive.papers.models import secondary_failures
from derive.policies.outlay import RepairOutlay

CLAIMS: list[Claim] = []

t, N, M, n, T, alpha, lam, a, b, c, k = sp.symbols("t N M n T alpha lambda a b c k", positive=True)
beta = sp.Function("beta", positive=True)(N)
GAPS = Mixture([Distribution.abstract(), Exponential(lam)], [alpha, 1 - alpha])
EQ11 = N + alpha * N**2 + beta**3 * n * T


@claim(CLAIMS, "muslewski.eq2", "refuted")
def eq2() -> Sides:
    """Eq. 2 is the density of the mixture. (Its exponential term lacks a factor lambda.)"""
    return GAPS.pdf(t), alpha * f(t) + (1 - alpha) * sp.exp(-lam * t)


@claim(CLAIMS, "muslewski.eq6")
def eq6() -> Sides:
    """Eq. 6 is the time in secondary repair for each primary failure."""
    run = secondary_failures(Gamma(k, a), Lognormal(b, c), Exponential(1 / T), n).long_run()
    return run.average["secondary"] / run.entry_rate["primary"], n * T


@claim(CLAIMS, "muslewski.eq11")
def eq11() -> Sides:
    """Eq. 11 follows from Eqs. 7 to 9."""
    return RepairOutlay(beta, N, alpha, n, T, M).cost(N), EQ11


@claim(CLAIMS, "muslewski.eq12")
def eq12() -> Sides:
    """Eq. 12 follows from Eq. 10."""
    return RepairOutlay(beta, N, alpha, n, T, M, "mean").cost(N), EQ11 / (beta * n)


@claim(CLAIMS, "muslewski.limiting")
def limiting() -> Sides:
    """The limiting probabilities are the embedded ones, weighted by the mean sojourns."""
    model = secondary_failures(Gamma(k, a), Lognormal(b, c), Weibull(k, T), n)
    run = model.long_run()
    weights = sp.Matrix([run.embedded[state] * life.mean() for state, life in model.sojourns.items()])
    return sp.Matrix(list(run.average.values())), weights / sum(weights)


@claim(CLAIMS, "muslewski.markov")
def markov() -> list[Sides]:
    """With exponential sojourns they are the Markov chain's: they sum to 1, and pi Q = 0."""
    shares = secondary_failures(Exponential(a), Exponential(b), Exponential(c), n).long_run().average
    pi, again = sp.Matrix([list(shares.values())]), n / (1 + n)
    Q = sp.Matrix([[-a, a, 0], [b * (1 - again), -b, b * again], [c * (1 - again), 0, -c * (1 - again)]])
    return [(pi * Q, sp.zeros(1, 3)), (sum(pi), 1)]


@claim(CLAIMS, "muslewski.two_states")
def two_states() -> Sides:
    """With two states, the availability is MTTF / (MTTF + MTTR)."""
    life, repair = Distribution.abstract(), Lognormal(b, c)
    unit = SemiMarkov({("up", "down"): 1, ("down", "up"): 1}, {"up": life, "down": repair})
    return unit.long_run().average["up"], life.mean() / (life.mean() + repair.mean())


@claim(CLAIMS, "muslewski.table1", "undecided")
def table1() -> Check:
    """Table 1 gives the mean profit. (The profit rates and the repair times are unpublished.)"""
    return Check("undecided", "the paper does not give the inputs")
