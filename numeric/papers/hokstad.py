"""The iteration and the tables of Hokstad, Langseth, Lindqvist and Vatn.

"Failure modeling and maintenance optimization for a railway line". Its tables are in 1e-4 per day and km.
"""

from collections.abc import Mapping

import mpmath
import numpy as np
import sympy as sp

from derive.checks.checker import Check
from derive.checks.claims import Claim, claim
from derive.markov.inspected import InspectedChain
from derive.model import NONNEGATIVE, POSITIVE
from derive.papers.hokstad import rail_estimates, rail_line
from derive.stored import stored
from derive.table import Table
from numeric.core.arrays import Array, as_array, scalar
from numeric.core.errors import AccuracyError
from numeric.fitting.climb import FINE, climb
from numeric.fitting.surface import Coordinates, Surface
from numeric.kernels.kernel import kernel
from numeric.markov.chains import long_run, transient, transition_matrix
from numeric.papers.tables import compare, confirm, every

_MOST_ROUNDS, _SETTLED = 200, 1e-6
_STEP = 1e-5
"""Of the central differences, as a share of each rate."""


@stored
class RailRates(Table):
    """mu, omega, sigma and nu by name, with the attributes `pi`, `psi` and `shock` of `rail_estimates`."""

    def __init__(self, rates: Mapping[str, float], pi: Table, psi: Table, shock: float) -> None:
        super().__init__(rates)
        self.pi, self.psi, self.shock = pi, psi, shock

    def __reduce__(self) -> tuple[object, ...]:
        return RailRates, (dict(self), self.pi, self.psi, self.shock)


def rail_rates(
    minor: float,
    major: float,
    watched: float,
    broken: float,
    inspections: float,
    broken_inspections: float,
    *,
    shocks: float = 0,
    **known: float,
) -> RailRates:
    """mu, omega, sigma and nu of `derive.papers.rail_line`, by the iteration of Hokstad et al. (section 3.2).

    The arguments are those of `derive.papers.rail_estimates`, and the result has its `pi`, `psi` and `shock`.

    The counts give pi, but for pi3, which the paper's own (misprinted) relation gives from sigma. The rates
    are then those that come nearest to pi = pi R P(T), and that is repeated. The paper does not say in what
    sense its four rates solve those six equations; here it is least squares. Prefer `fit_counts`.
    """
    given = {"minor": minor, "major": major, "watched": watched, "broken": broken}
    given |= {"inspections": inspections, "broken_inspections": broken_inspections}
    counts = {name: scalar(name, count, POSITIVE) for name, count in given.items()}
    symbols = {name: sp.Symbol(name, positive=True) for name in ("mu", "omega", "sigma", "nu")}
    line = rail_line(**symbols, shock=0, **known)
    R, T = as_array("known", line.inspection_matrix().tolist()), scalar("interval", line.interval, POSITIVE)
    estimates = rail_estimates(
        **counts, shocks=scalar("shocks", shocks, NONNEGATIVE), printed=True, **symbols, **known
    )
    shares = kernel(sp.Matrix([list(each.values()) for each in estimates[:2]]), [symbols["sigma"]])

    cracks = (counts["minor"] + counts["major"]) / counts["inspections"]
    rates = {"mu": cracks / T, "omega": 1 / T, "sigma": 0.5 / T, "nu": 0.5 / T}
    space = Coordinates(line.chain, T, {})
    names = [symbol.name for symbol in space.symbols]
    u = np.log([rates[name] for name in names] / space.unit)
    for _ in range(_MOST_ROUNDS):
        last, u = u, _nearest(line, R, shares(rates["sigma"])[0], space, u)
        rates |= zip(names, space.place(u)[0].tolist(), strict=True)
        if abs(u - last).max() < _SETTLED:
            pi, psi = (Table(zip(line.states, row, strict=True)) for row in shares(rates["sigma"]).tolist())
            return RailRates(rates, pi, psi, float(estimates.shock))
    raise AccuracyError("the paper's iteration does not settle on these counts: use fit_counts")


def _nearest(line: InspectedChain, R: Array, pi: Array, space: Coordinates, start: Array) -> Array:
    """The coordinates of the rates at which pi R P(T) is nearest to pi."""

    def nearness(params: Mapping[sp.Symbol, float]) -> tuple[float, Array]:
        """Minus the sum of squares, and its gradient by differences."""
        point = np.array([*params.values()])
        around = point * (1 + _STEP * np.vstack([np.zeros(4), np.eye(4), -np.eye(4)]))
        P = transition_matrix(line.chain, float(line.interval), dict(zip(params, around.T, strict=True)))
        misfit = (pi @ R @ P - pi)[:, 1:] / (pi[1] * R[1, 2])
        return -misfit[0] @ misfit[0], (misfit[5:] - misfit[1:5]) @ misfit[0] / (_STEP * point)

    return climb(Surface(space, nearness, gradient=True), start, np.arange(4), FINE).u


CLAIMS: list[Claim] = []

YEAR, SCALE = 365.25, 1e7
T, rho = sp.symbols("T rho", positive=True)
SHARES = np.array([0.25, 0.5, 1, 2, 4])
TABLE4 = [1.50, 1.47, 1.42, 1.36, 1.31]
_LABELS = [f"ROCOF1 at {share:.0%} of rho" for share in SHARES]
INTERVALS, NOMINAL = [365, 537, 730], 1.8 / 537
TABLE3 = {"F1": [0.98, 1.42, 1.85], "D2u": [2.98, 3.50, 3.88], "D1u": [5.88] * 3}
_ENTRIES = [f"entries to {state} at T = {days}" for state in TABLE3 for days in INTERVALS]


@claim(CLAIMS, "hokstad.table1", "supported")
def table1() -> Check:
    """Table 1's counts give the printed pi2, pi4, pi5, pi7, psi2, psi4, psi5 and lambda, and pi6 = 7.3e-5."""
    pi, psi, shock = rail_estimates(331, 449, 20, 249, 8 * 365e3, 9.4 * 365e3, shocks=81)
    three = {"pi2": pi["D1u"] * 1e4, "pi4": pi["D2u"] * 1e4, "pi5": pi["D2d"] * 1e6, "pi7": pi["OK*"] * 1e6}
    two = {"psi2": psi["D1u"] * 1e4, "psi4": psi["D2u"] * 1e5, "psi5": psi["D2d"] * 1e7}
    two |= {"lambda": shock * 1e8, "pi6": pi["F1"] * 1e5}
    return every(
        compare(three, list(three.values()), [2.83, 2.20, 2.54, 4.57], decimals=2),
        compare(two, list(two.values()), [1.7, 6.6, 2.5, 4.4, 7.3], decimals=1),
    )


def years(target: str | list[str], start: str = "OK", *, shocks: bool = False) -> float:
    """The mean time to a state with no maintenance, for a km: mu and lambda are 1000 times a metre's."""
    rates = rail_line().chain.transitions
    line = rail_line(mu=1000 * rates["OK", "D1u"], shock=1000 * rates["OK", "F2"] * int(shocks))
    return float(line.chain.time_to(target, start=start).mean()) / YEAR


@claim(CLAIMS, "hokstad.table2", "supported")
def table2() -> Check:
    """Table 2's three sojourn times and its MTTF2 follow from the rates, for a km of rail, in years."""
    stages = {"OK": "D1u", "D1u": "D2u", "D2u": "F1"}
    sojourns = [years(b, start=a) for a, b in stages.items()]
    return every(
        compare([f"time in {state}" for state in stages], sojourns, [4.6, 1.7, 2.9], decimals=1),
        compare(["MTTF2"], years("F2", start="OK*", shocks=True), 62, decimals=0),
    )


@claim(CLAIMS, "hokstad.table2_mttf", "refuted")
def table2_mttf() -> Check:
    """So do its MTTF of 8.0 and MTTF1 of 9.2. (The first adds reciprocals, and the second rounded rows.)"""
    return compare(["MTTF", "MTTF1"], [years(["F1", "F2"], shocks=True), years("F1")], [8.0, 9.2], decimals=1)


@claim(CLAIMS, "hokstad.table2_mttf_corrected", "supported")
def table2_mttf_corrected() -> Check:
    """Ours: they are 8.41 and 9.30 years, by the recursion over the three stages."""
    means = np.zeros(2)
    for rate in 9.3e-4, 1.6e-3, 5.9e-4:
        means = (1 + rate * means) / (rate + np.array([4.4e-5, 0]))
    labels, ours = ["MTTF", "MTTF1"], [years(["F1", "F2"], shocks=True), years("F1")]
    return every(confirm(labels, ours, means / YEAR, "the recursion"), compare(labels, ours, [8.41, 9.30], 2))


def by_matrices(interval: float, extra: float) -> dict[str, float]:
    """Table 3's rates from the paper's Q and R in mpmath. Three more columns of Q count the entries."""
    mu, omega, sigma, nu = 5.9e-7, 1.6e-3, 9.2e-4, 9.3e-4
    Q, R, counters = mpmath.zeros(10), mpmath.eye(7), {5: 7, 3: 8, 1: 9}
    for a, b, rate in (0, 1, mu), (1, 3, omega), (2, 4, sigma), (3, 5, nu), (4, 5, nu), (4, 6, extra):
        Q[a, b], Q[a, a] = rate, Q[a, a] - rate
        if b in counters:
            Q[a, counters[b]] = rate
    for a, b, chance in (1, 2, 0.4), (3, 0, 0.7), (4, 0, 0.9), (5, 0, 1), (6, 0, 1):
        R[a, b], R[a, a] = chance, 1 - chance
    P = np.array(mpmath.expm(Q * interval).tolist(), dtype=float)[:7]
    psi = np.linalg.matrix_power(P[:, :7] @ np.array(R.tolist(), dtype=float), 256)[0]
    return dict(zip(TABLE3, SCALE * psi @ P[:, 7:] / interval, strict=True))


def our_table3() -> Array:
    rates = long_run(rail_line(shock=0, rho=NOMINAL, interval=T), {T: INTERVALS}).entry_rate
    return SCALE * np.ravel([rates[state] for state in TABLE3])


@claim(CLAIMS, "hokstad.table3", "refuted")
def table3() -> Check:
    """Table 3 gives the entry rates in the long run, at T = 365, 537 and 730 days (rho as at 537)."""
    return compare(_ENTRIES, our_table3(), list(TABLE3.values()), decimals=2)


@claim(CLAIMS, "hokstad.table3_corrected", "supported")
def table3_corrected() -> Check:
    """Ours: those rates are what the matrices of section 2 give, applied until psi has settled."""
    columns = [by_matrices(days, NOMINAL) for days in INTERVALS]
    other = [each[state] for state in TABLE3 for each in columns]
    return confirm(_ENTRIES, our_table3(), other, "the matrices")


def our_table4() -> Array:
    nominal = float(rail_line().chain.transitions["D2d", "OK*"])
    return SCALE * long_run(rail_line(shock=0, rho=rho), {rho: SHARES * nominal}).entry_rate["F1"]


@claim(CLAIMS, "hokstad.table4", "refuted")
def table4() -> Check:
    """Table 4 gives ROCOF1 in the long run, as rho varies."""
    return compare(_LABELS, our_table4(), TABLE4, decimals=2)


@claim(CLAIMS, "hokstad.table4_corrected", "supported")
def table4_corrected() -> Check:
    """Ours: that rate is what the same matrices give, with psi found anew for each rho."""
    other = [by_matrices(537, share * NOMINAL)["F1"] for share in SHARES]
    return confirm(_LABELS, our_table4(), other, "the matrices")


@claim(CLAIMS, "hokstad.table4_printed_psi", "supported")
def table4_printed_psi() -> Check:
    """Ours: Table 4 gives ROCOF1 over one interval that starts from the printed psi, whatever rho is."""
    psi = {"D1u": 1.7e-4, "D1d": 1.9e-4, "D2u": 6.6e-5, "D2d": 2.5e-7}
    start = psi | {"OK": 1 - sum(psi.values())}
    run = transient(rail_line(shock=0, rho=rho).chain, 537, {rho: SHARES * NOMINAL}, start=start)
    return compare(_LABELS, SCALE * run.entries["F1"] / 537, TABLE4, decimals=2)
