"""Methods that belong to one paper, kept so that its results can be reproduced."""

from typing import Any

import numpy as np
import sympy as sp

from derive.model import POSITIVE
from derive.papers.hokstad import PRINTED_PI3
from derive.papers.models import rail_line
from derive.table import Table
from numeric.core.arrays import Array, as_array
from numeric.core.errors import AccuracyError
from numeric.fitting.climb import FINE, climb
from numeric.fitting.surface import Coordinates, Surface
from numeric.kernels.kernel import kernel
from numeric.markov.chains import transition_matrix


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
    rates = {"mu": (found + major) / T, "omega": 1 / T, "sigma": 0.5 / T, "nu": 0.5 / T}
    pi = np.array([0, found / R[1, 2], 0, major / R[3, 0], watched / 3 / R[4, 0], broken, 2 * watched / 3])
    printed = kernel(PRINTED_PI3, ["pi2", "q1", "sigma", "T"])

    def nearness(params: Any) -> tuple[float, Array]:
        """Minus the sum of squares, and its gradient by differences."""
        point = np.array([*params.values()])
        around = point * (1 + 1e-5 * np.vstack([np.zeros(4), np.eye(4), -np.eye(4)]))
        P = transition_matrix(line.chain, T, dict(zip(params, around.T, strict=True)))
        misfit = (pi @ R @ P - pi)[:, 1:] / found
        return -misfit[0] @ misfit[0], (misfit[5:] - misfit[1:5]) @ misfit[0] / (1e-5 * point)

    space = Coordinates(line.chain, T, {})
    names = [symbol.name for symbol in space.symbols]
    u = np.log([rates[name] for name in names] / space.unit)
    for _ in range(200):
        pi[2] = printed(pi[1], R[1, 2], rates["sigma"], T)
        pi[0] = 1 - pi[1:].sum()
        last, u = u, climb(Surface(space, nearness, gradient=True), u, np.arange(4), FINE).u
        rates |= zip(names, space.place(u)[0].tolist(), strict=True)
        if abs(u - last).max() < 1e-6:
            return Table(rates)
    raise AccuracyError("the paper's iteration does not settle on these counts: use fit_counts")
