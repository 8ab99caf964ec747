"""Methods that belong to one paper, kept so that its results can be reproduced."""

from typing import Any

import numpy as np
import sympy as sp
from scipy import optimize

from derive.model import POSITIVE
from derive.papers import rail_line
from derive.table import Table
from numeric.arrays import Array, as_array
from numeric.errors import AccuracyError
from numeric.markov.chains import transition_matrix

__all__ = ["rail_rates"]


def rail_rates(
    minor: float,
    major: float,
    watched: float,
    broken: float,
    inspections: float,
    broken_inspections: float,
    **known: Any,
) -> Table:
    """mu, omega, sigma and nu of `derive.papers.rail_line`, by the iteration of Hokstad et al. (section 3.2).

    The counts are of D1, of D2 not known and known to be cracked, and of F1. The cracks were sought in
    `inspections` metres inspected, and the breaks in `broken_inspections`. `known` goes to `rail_line`.

    The counts give pi, but for pi3, which the paper's own (misprinted) relation gives from sigma. The rates
    are then those that come nearest to pi = pi R P(T), and that is repeated. The paper does not say in what
    sense its four rates solve those six equations; here it is least squares. Prefer `fit_counts`.
    """
    given = {"minor": minor, "major": major, "watched": watched, "broken": broken}
    counts = [float(as_array(name, count, POSITIVE)) for name, count in given.items()]
    sought = as_array("inspections", [inspections] * 3 + [broken_inspections], POSITIVE)
    symbols = sp.symbols("mu omega sigma nu", positive=True)
    line = rail_line(**{symbol.name: symbol for symbol in symbols}, shock=0, **known)
    R, T = as_array("known", line.inspection_matrix().tolist()), float(line.interval)
    found, major, watched, broken = counts / sought
    rates = np.array([found + major, 1, 0.5, 0.5]) / T
    for _ in range(200):
        pi = np.array(
            [
                0,
                found / R[1, 2],
                found * np.expm1(rates[2] * T),
                major / R[3, 0],
                watched / 3 / R[4, 0],
                broken,
                2 * watched / 3,
            ]
        )
        pi[0] = 1 - pi.sum()

        def misfit(logs: Array, pi: Array = pi) -> Array:
            P = transition_matrix(line.chain, T, dict(zip(symbols, np.exp(logs), strict=True)))
            return (pi @ R @ P - pi)[1:] / found

        last, rates = (
            rates,
            np.exp(optimize.least_squares(misfit, np.log(rates), xtol=1e-14, ftol=1e-14, gtol=1e-14).x),
        )
        if np.allclose(rates, last, rtol=1e-6, atol=0):
            return Table(zip(map(str, symbols), rates.tolist(), strict=True))
    raise AccuracyError("the paper's iteration does not settle on these counts: use fit_counts")
