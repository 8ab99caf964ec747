"""The formulas of Hokstad, Langseth, Lindqvist and Vatn.

"Failure modeling and maintenance optimization for a railway line". Each claim returns what the model
derives, then what the paper prints.
"""

import sympy as sp

from derive.checks.claims import Claim, Sides, claim
from derive.markov.results import Transient
from derive.papers.models import rail_line

CLAIMS: list[Claim] = []

t, T, mu, omega, sigma, nu, rho, q1, q2, q3 = sp.symbols("t T mu omega sigma nu rho q1:4", positive=True)
pi, psi = (dict(enumerate(sp.symbols(f"{name}1:8", positive=True), 1)) for name in ("pi", "psi"))
LINE = rail_line(mu=mu, omega=omega, sigma=sigma, nu=nu, rho=rho, shock=0, q1=q1, q2=q2, q3=q3, interval=T)
BEFORE = sp.Matrix([list(pi.values())])
PRINTED_PI3 = pi[2] * (sp.exp(sigma * T) - 1) * q1


def p(j: int, k: int) -> sp.Expr:
    """p_jk(t), with the states numbered from 1 as in the paper."""
    return LINE.chain.transition_matrix(t)[j - 1, k - 1]


def mean(j: int, k: int) -> sp.Expr:
    """p*_jk, the average of p_jk over an interval."""
    return LINE.chain.occupancy(T)[j - 1, k - 1] / T


def interval() -> Transient:
    """An interval that starts from the distribution psi."""
    return LINE.chain.transient(T, {state: psi[j] for j, state in enumerate(LINE.states[:5], 1)})


@claim(CLAIMS, "hokstad.block_form")
def block_form() -> list[Sides]:
    """The block form of section 2.2 is exp(t Q): it solves P' = P Q from P(0) = I, and its rows sum to 1."""
    Q, P = LINE.chain.generator(), LINE.chain.transition_matrix(t)
    A, K, decay, ones = Q[:5, :5], Q[:5, 5:], P[:5, :5], sp.ones(7, 1)
    printed = sp.Matrix(
        sp.BlockMatrix([[decay, A.inv() * (decay - sp.eye(5)) * K], [sp.zeros(2, 5), sp.eye(2)]])
    )
    return [
        (P, printed),
        (printed.diff(t), printed * Q),
        (printed.subs(t, 0), sp.eye(7)),
        (printed * ones, ones),
    ]


@claim(CLAIMS, "hokstad.p11")
def p11() -> Sides:
    """p11(t) = exp(-mu t)."""
    return p(1, 1), sp.exp(-mu * t)


@claim(CLAIMS, "hokstad.p12")
def p12() -> Sides:
    """p12(t) is as in section 4."""
    return p(1, 2), mu / (mu - omega) * (sp.exp(-omega * t) - sp.exp(-mu * t))


@claim(CLAIMS, "hokstad.p22")
def p22() -> Sides:
    """p22(t) = exp(-omega t)."""
    return p(2, 2), sp.exp(-omega * t)


@claim(CLAIMS, "hokstad.psi")
def after_inspection() -> Sides:
    """psi = pi R has the entries of section 3.2."""
    first = pi[1] + pi[4] * q2 + pi[5] * q3 + pi[6] + pi[7]
    printed = [first, pi[2] * (1 - q1), pi[2] * q1 + pi[3], pi[4] * (1 - q2), pi[5] * (1 - q3), 0, 0]
    return BEFORE * LINE.inspection_matrix(), sp.Matrix([printed])


@claim(CLAIMS, "hokstad.pi3", "refuted")
def pi3() -> Sides:
    """pi3 = pi2 q1 (exp(sigma T) - 1). (It should be pi2 q1 / (exp(sigma T) - 1).)"""
    balance = (BEFORE * LINE.cycle_matrix())[2]
    return balance.subs(pi[3], 0) / (1 - balance.diff(pi[3])), PRINTED_PI3


@claim(CLAIMS, "hokstad.p_ok")
def p_ok() -> Sides:
    """The average probability of OK is as in section 4."""
    return interval().occupancy["OK"] / T, psi[1] * (1 - sp.exp(-mu * T)) / (mu * T)


@claim(CLAIMS, "hokstad.p_d1u", "refuted")
def p_d1u() -> Sides:
    """The average probability of D1u is as in section 4. (Its last term lacks a factor 1 / omega.)"""
    bracket = (1 - sp.exp(-omega * T)) / omega - (1 - sp.exp(-mu * T)) / mu
    printed = psi[1] * mu / (mu - omega) * bracket / T + psi[2] * (1 - sp.exp(-omega * T)) / T
    return interval().occupancy["D1u"] / T, printed


@claim(CLAIMS, "hokstad.rocod")
def rocod() -> list[Sides]:
    """The rates of entry into D1u and D2u are as in section 4."""
    entries = interval().entries
    minor, major = psi[1] * (1 - sp.exp(-mu * T)) / T, (psi[1] * mean(1, 2) + psi[2] * mean(2, 2)) * omega
    return [(entries["D1u"] / T, minor), (entries["D2u"] / T, major)]


@claim(CLAIMS, "hokstad.rocof")
def rocof() -> Sides:
    """ROCOF1 = (P(D2u) + P(D2d)) nu is the probability of F1 at an inspection, over T."""
    undetected = psi[1] * mean(1, 4) + psi[2] * mean(2, 4) + psi[4] * mean(4, 4)
    return interval().probability["F1"] / T, (undetected + psi[3] * mean(3, 5) + psi[5] * mean(5, 5)) * nu


@claim(CLAIMS, "hokstad.mttf1")
def mttf1() -> Sides:
    """With no maintenance, MTTF1 = 1 / mu + 1 / omega + 1 / nu."""
    return LINE.chain.time_to("F1").mean(), 1 / mu + 1 / omega + 1 / nu


@claim(CLAIMS, "hokstad.mttf", "refuted")
def mttf() -> Sides:
    """With shocks, 1 / MTTF = 1 / MTTF1 + 1 / MTTF2. (That only approximates the mean.)"""
    shock = sp.Symbol("lambda", positive=True)
    chain = rail_line(mu=mu, omega=omega, nu=nu, shock=shock).chain
    return chain.time_to(["F1", "F2"]).mean(), 1 / (1 / (1 / mu + 1 / omega + 1 / nu) + shock)
