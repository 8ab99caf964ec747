"""The rail line of Hokstad, Langseth, Lindqvist and Vatn.

"Failure modeling and maintenance optimization for a railway line".
"""

from functools import cache
from typing import NamedTuple

import sympy as sp

from derive.checks.allowed import allowed
from derive.checks.claims import Claim, Sides, claim
from derive.errors import ModelError
from derive.markov.chain import MarkovChain
from derive.markov.inspected import InspectedChain
from derive.markov.results import Transient
from derive.model import FRACTION, NONNEGATIVE, POSITIVE, Value
from derive.table import Table


def rail_line(
    *,
    mu: Value = 5.9e-7,
    omega: Value = 1.6e-3,
    sigma: Value = 9.2e-4,
    nu: Value = 9.3e-4,
    shock: Value = 4.4e-8,
    q1: Value = 0.4,
    q2: Value = 0.7,
    q3: Value = 0.9,
    interval: Value = 537,
    rho: Value = None,
) -> InspectedChain:
    """One metre of rail, after Hokstad et al. The defaults are their Dovre line, in days.

    A crack is minor (D1) or major (D2), and undetected (u) or watched since its detection (d). F1 is a break
    by degradation and F2 one by shock. OK* was mended at an extra inspection, which come at the rate `rho`,
    by default 2 q3 / interval. The paper's tables take `shock=0`, which leaves F2 out.
    """
    interval, shock = POSITIVE.apply("interval", interval), NONNEGATIVE.apply("shock", shock)
    rho = 2 * FRACTION.apply("q3", q3) / interval if rho is None else rho
    states = ["OK", "D1u", "D1d", "D2u", "D2d", "F1", "OK*"]
    rates = {("OK", "D1u"): mu, ("D1u", "D2u"): omega, ("D2u", "F1"): nu}
    rates |= {("D1d", "D2d"): sigma, ("D2d", "F1"): nu, ("D2d", "OK*"): rho}
    found = {("D1u", "D1d"): q1, ("D2u", "OK"): q2, ("D2d", "OK"): q3, ("F1", "OK"): 1, ("OK*", "OK"): 1}
    if not shock.is_zero:
        rates |= {(state, "F2"): shock for state in states if state != "F1"}
        found[("F2", "OK")] = 1
        states.append("F2")
    return InspectedChain(MarkovChain(rates, states), found, interval)


class RailEstimates(NamedTuple):
    """By state, the probabilities just before an inspection and just after it. And the rate of shocks."""

    pi: Table
    psi: Table
    shock: sp.Expr


def rail_estimates(
    minor: Value,
    major: Value,
    watched: Value,
    broken: Value,
    inspections: Value,
    broken_inspections: Value,
    *,
    shocks: Value = 0,
    printed: bool = False,
    **known: Value,
) -> RailEstimates:
    """`pi`, `psi` and the `shock` rate of `rail_line`, by the estimators of Hokstad et al. (section 3.2).

    The counts are of D1, of D2 not known and known to be cracked, of F1, and in `shocks` of F2. The cracks
    were sought in `inspections` metres inspected, and both kinds of break in `broken_inspections`. `known`
    goes to `rail_line`: the estimates use its q1 to q3, its interval and, for D1d, its sigma. With `printed`,
    D1d comes from the paper's relation, which is wrong.
    """
    line = rail_line(**known | {"shock": 0})
    R, T, sigma = line.inspection_matrix(), line.interval, line.chain.transitions.get(("D1d", "D2d"), 0)
    q1, q2, q3 = (POSITIVE.apply(*pair) for pair in {"q1": R[1, 2], "q2": R[3, 0], "q3": R[4, 0]}.items())
    sought, exposed = (
        POSITIVE.apply("inspections", inspections),
        POSITIVE.apply("broken_inspections", broken_inspections),
    )
    counts = {"minor": minor, "major": major, "watched": watched, "broken": broken, "shocks": shocks}
    minor, major, watched, broken, shocks = (NONNEGATIVE.apply(*pair) for pair in counts.items())
    growth = sp.exp(POSITIVE.apply("sigma", sigma) * T) - 1
    cracked = {
        "D1u": minor / sought / q1,
        "D1d": minor / sought * (growth if printed else 1 / growth),
        "D2u": major / sought / q2,
        "D2d": watched / 3 / sought / q3,  # the paper takes a third of them as found by ordinary inspections
        "F1": broken / exposed,
        "OK*": 2 * watched / 3 / sought,
    }
    if (sound := 1 - sp.Add(*cracked.values())).is_negative:
        raise ModelError(
            f"inspections = {inspections}: too few for these counts, whose probabilities exceed 1"
        )
    before = Table({"OK": sound} | cracked)
    after = sp.Matrix([list(before.values())]) * R
    return RailEstimates(before, Table(zip(line.states, after, strict=True)), shocks / (exposed * T))


CLAIMS: list[Claim] = []

t, T, mu, omega, sigma, nu, rho, q1, q2, q3 = sp.symbols("t T mu omega sigma nu rho q1:4", positive=True)
pi, psi = (dict(enumerate(sp.symbols(f"{name}1:8", positive=True), 1)) for name in ("pi", "psi"))
LINE = rail_line(mu=mu, omega=omega, sigma=sigma, nu=nu, rho=rho, shock=0, q1=q1, q2=q2, q3=q3, interval=T)
BEFORE = sp.Matrix([list(pi.values())])
shock, L, n_TD, n_TF, N_F1 = sp.symbols("lambda L n_TD n_TF N_F1", positive=True)


def p(j: int, k: int) -> sp.Expr:
    """p_jk(t), with the states numbered from 1 as in the paper."""
    return LINE.chain.transition_matrix(t)[j - 1, k - 1]


def mean(j: int, k: int) -> sp.Expr:
    """p*_jk, the average of p_jk over an interval."""
    return LINE.chain.occupancy(T)[j - 1, k - 1] / T


@cache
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


def stationary_pi3() -> sp.Expr:
    """From the third of the equations pi = pi R P(T)."""
    balance = (BEFORE * LINE.cycle_matrix())[2]
    return balance.subs(pi[3], 0) / (1 - balance.diff(pi[3]))


def estimated(printed: bool = False, broken: sp.Expr = pi[6] * L * n_TF) -> RailEstimates:
    """The estimates from the counts to expect, if the distribution before each inspection is pi."""
    minor, major, watched = (L * n_TD * chance for chance in (pi[2] * q1, pi[4] * q2, pi[5] * q3 + pi[7]))
    known = {"sigma": sigma, "q1": q1, "q2": q2, "q3": q3, "interval": T}
    return rail_estimates(
        minor,
        major,
        watched,
        broken,
        L * n_TD,
        L * n_TF,
        shocks=shock * L * n_TF * T,
        printed=printed,
        **known,
    )


@claim(CLAIMS, "hokstad.pi3", "refuted", [*allowed(LINE), pi[2] <= 1])
def pi3() -> Sides:
    """pi3 = pi2 q1 (exp(sigma T) - 1). (It should be pi2 q1 / (exp(sigma T) - 1).)"""
    return stationary_pi3(), pi[2] * (sp.exp(sigma * T) - 1) * q1


@claim(CLAIMS, "hokstad.pi3_corrected")
def pi3_corrected() -> list[Sides]:
    """Ours: that quotient is pi3 in the long run, and is what `rail_estimates` takes."""
    right = pi[2] * q1 / (sp.exp(sigma * T) - 1)
    return [(stationary_pi3(), right), (estimated().pi["D1d"], right)]


@claim(CLAIMS, "hokstad.pi6", "refuted", [L * n_TF >= N_F1, L * n_TD >= N_F1])
def pi6() -> Sides:
    """pi6 is estimated by N_F1 / (L n_TD). (Breaks were counted over n_TF inspections, as its value is.)"""
    return estimated(broken=N_F1).pi["F1"], N_F1 / (L * n_TD)


@claim(CLAIMS, "hokstad.pi6_corrected")
def pi6_corrected() -> Sides:
    """Ours: with n_TF, the breaks to expect in n_TF inspections give pi6 back."""
    return estimated().pi["F1"], pi[6]


@claim(CLAIMS, "hokstad.estimators")
def estimators() -> list[Sides]:
    """From expected counts, section 3.2's estimators give pi2, pi4, lambda, and pi5 q3 + pi7 in thirds."""
    (before, after, rate), watched = estimated(printed=True), pi[5] * q3 + pi[7]
    printed = {"D1u": pi[2], "D2u": pi[4], "D2d": watched / 3 / q3, "OK*": 2 * watched / 3}
    printed["D1d"] = pi[2] * (sp.exp(sigma * T) - 1) * q1
    return [
        *((before[state], value) for state, value in printed.items()),
        (after["D1d"], pi[2] * q1 + printed["D1d"]),
        (sum(after.values()), 1),
        (rate, shock),
    ]


@claim(CLAIMS, "hokstad.p_ok")
def p_ok() -> Sides:
    """The average probability of OK is as in section 4."""
    return interval().occupancy["OK"] / T, psi[1] * (1 - sp.exp(-mu * T)) / (mu * T)


def average_d1u(last_factor: sp.Expr) -> Sides:
    """The model's P(D1u), and section 4's with a factor on its last term."""
    bracket = (1 - sp.exp(-omega * T)) / omega - (1 - sp.exp(-mu * T)) / mu
    printed = psi[1] * mu / (mu - omega) * bracket / T + psi[2] * (1 - sp.exp(-omega * T)) / T * last_factor
    return interval().occupancy["D1u"] / T, printed


@claim(CLAIMS, "hokstad.p_d1u", "refuted", [psi[1] + psi[2] <= 1])
def p_d1u() -> Sides:
    """The average probability of D1u is as in section 4. (Its last term lacks a factor 1 / omega.)"""
    return average_d1u(sp.S.One)


@claim(CLAIMS, "hokstad.p_d1u_corrected")
def p_d1u_corrected() -> Sides:
    """Ours: with that factor it is."""
    return average_d1u(1 / omega)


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


def mean_life() -> sp.Expr:
    """With shocks, and no maintenance."""
    return rail_line(mu=mu, omega=omega, nu=nu, shock=shock).chain.time_to(["F1", "F2"]).mean()


@claim(CLAIMS, "hokstad.mttf", "refuted")
def mttf() -> Sides:
    """With shocks, 1 / MTTF = 1 / MTTF1 + 1 / MTTF2. (That only approximates the mean.)"""
    return mean_life(), 1 / (1 / (1 / mu + 1 / omega + 1 / nu) + shock)


@claim(CLAIMS, "hokstad.mttf_corrected")
def mttf_corrected() -> Sides:
    """Ours: the MTTF is MTTF2 times the chance that a shock comes before the three stages have all ended."""
    return mean_life(), (1 - sp.Mul(*(rate / (rate + shock) for rate in (mu, omega, nu)))) / shock


@claim(CLAIMS, "hokstad.shocks")
def shocks() -> list[Sides]:
    """Section 2.1 and Table 1: shocks break any rail that is not broken, and rho is (2 / T) q3."""
    line = rail_line(mu=mu, omega=omega, sigma=sigma, nu=nu, shock=shock, q1=q1, q2=q2, q3=q3, interval=T)
    hit = sp.Matrix([shock] * 5 + [0, shock])
    Q = (LINE.chain.generator().subs(rho, 2 / T * q3) - sp.diag(*hit)).row_join(hit).col_join(sp.zeros(1, 8))
    R = LINE.inspection_matrix().row_join(sp.zeros(7, 1)).col_join(sp.eye(8).row(0))
    return [(line.chain.generator(), Q), (line.inspection_matrix(), R)]
