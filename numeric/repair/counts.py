"""The expected number of failures."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from derive.errors import ModelError, require_choice
from derive.model import NONNEGATIVE, POSITIVE
from derive.repair.models import FailureModes, RepairModel
from derive.stored import stored
from numeric.core.arrays import Array, as_array, scalar, settings, with_params
from numeric.core.errors import AccuracyError
from numeric.core.sampling import Plan, seed
from numeric.kernels.binding import Params, bind
from numeric.kernels.kernel import TOLERANCE
from numeric.repair import exact, histories
from numeric.repair.exact import NoExactSolver, Solution
from numeric.repair.histories import SimulatedFailures
from numeric.repair.items import Item, items
from numeric.repair.methods.base import Explosion
from numeric.repair.published import solver as published
from numeric.repair.results import draw_counts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_TOL, LOOSEST_TOL = 1e-8, 1e-3
"""No looser one is used, since the error estimates are then no longer safe."""
FALLBACK_TOLS = 1e-6, 1e-4
"""What "auto" may settle for. Each is still far better than a simulation."""
RUNS, STANDARD_ERRORS = 100_000, 4
"""For `method="simulation"`: the histories, and how many standard errors are reported as the error."""
MOST_EVENTS, FEWEST_RUNS = 3e7, 100
"""Where "auto" simulates, it draws fewer histories rather than spend more than seconds on their failures."""
MONTE_CARLO = ("Monte Carlo",)


@stored
@dataclass(frozen=True, eq=False)
class Estimate:
    """Expected failures, and how they were found.

    Attributes
    ----------
    value, error
        The count by each of `times`, and a bound on its error.
    method
        "exact", "published" or "simulation".
    solvers
        The names of the numerical methods that gave it. None is needed where only a first failure can come.
    """

    value: Array
    error: Array
    method: str
    times: Array = field(repr=False)
    solvers: tuple[str, ...] = field(default=(), repr=False)

    def plot(self, ax: "Axes | None" = None, *, time_unit: str = "") -> "Axes":
        """The count over time, on the given matplotlib axes or on new ones, which are returned."""
        band = self.error if self.method == "simulation" else None
        return draw_counts(ax, time_unit, self.times, self.value, self.method, band)


def expected_failures(
    model: RepairModel | list[RepairModel],
    t: ArrayLike,
    params: Params = None,
    *,
    method: str = "auto",
    tol: float | None = None,
    initial_age: ArrayLike = 0,
    step: float | None = None,
) -> Estimate:
    """The expected number of failures by each time in `t`.

    Parameters
    ----------
    model
        A repair model from `derive`, or a list of them as independent failure modes, which are added up.
    t
        Times, in any order and shape. They broadcast with `params`.
    params
        Values for the model's free symbols.
    method
        "exact" solves the process itself. "published" solves `model.equation`, which for most models
        only approximates it. "simulation" takes the mean of 100,000 histories with a fixed seed, and gives
        four standard errors as the error, whatever `tol` is. "auto" is "exact", except that for a
        model with no published equation it may simulate, and if no `tol` is given may settle for a larger
        error, rather than raise. For a life with breakpoints it may then settle for 1e-6. The result's
        `method` and `error` say what was done.
    tol
        The result has `error <= tol * max(1, value)`, or `AccuracyError` is raised. The default is 1e-8.
    initial_age
        The effective age of the item, which is working, at time 0: one number, or one for each mode.
    step
        Run the paper's trapezoid scheme with this step, for `method="published"`. `error` is then the
        scheme's distance from the equation's solution, and may exceed `tol`.

    >>> import derive
    >>> model = derive.RateReduction(derive.Weibull(2, 2), alpha=0.9, repair_time=1, idle_aging=0.1)
    >>> [f"{expected_failures(model, 10, method=m).value:.6f}" for m in ("exact", "published")]
    ['5.309974', '3.043698']
    """
    require_choice("method", method, ("auto", "exact", "published", "simulation"))
    problem = Problem(model, t, params, tol, initial_age)
    if step is not None:
        step = scalar("step", step, POSITIVE)
        if method != "published":
            raise ModelError(f"step = {step:g}: the trapezoid scheme needs method='published'")
    if method == "published":
        found = problem.each_mode(partial(published.solve, tol=problem.tol, step=step), 1)
    elif (solved := problem.solve(method, 1)) is not None:
        method, found = "exact", solved
    else:
        runs = problem.simulate(method)
        error = STANDARD_ERRORS * runs.standard_error
        return Estimate(runs.value, error, "simulation", runs.times, MONTE_CARLO)
    value, error = (each[:, 0].sum(axis=0) for each in found[:2])
    return Estimate(value, error, method, problem.times[()], found.solvers)


class Problem:
    """Failure modes, at times and parameters that have been checked and broadcast."""

    def __init__(
        self, model: object, t: ArrayLike, params: Params, tol: float | None, initial_age: ArrayLike
    ) -> None:
        self.model, self.params, self.initial_age = FailureModes.of(model), params, initial_age
        self.asked = tol = None if tol is None else scalar("tol", tol, POSITIVE)
        tol = tol or DEFAULT_TOL
        if tol < TOLERANCE:
            raise AccuracyError(f"tol = {tol:g} is beyond double precision; ask for 1e-12 or more")
        self.tol = (min(tol, LOOSEST_TOL) - TOLERANCE) / len(self.model.modes)
        """For each mode, beside the error of its first failure."""
        times = as_array("t", t, NONNEGATIVE)
        values, inner = bind(self.model, params)
        self.times = np.broadcast_to(times, with_params(inner, t=times))
        self.parts = [(where, items(self.model, own, initial_age)) for where, own in settings(values, inner)]

    def each_mode(self, solver: Callable[[Item, Array], Solution], rows: int) -> Solution:
        """Values and errors by mode, by row, and by time."""
        found = np.empty((2, len(self.model.modes), rows, *self.times.shape))
        solvers: list[str] = []
        for where, modes in self.parts if self.times.size else ():
            times = self.times[where]
            for i, item in enumerate(modes):
                value, error, names = solver(item, times.ravel())
                found[:, i][where] = np.reshape([value, error], (2, rows, *times.shape))
                solvers += names
        return Solution(found[0], found[1], tuple(dict.fromkeys(solvers)))

    def solve(self, method: str, rows: int) -> Solution | None:
        """`each_mode` by the exact solvers, or None if the method leaves it to simulation."""
        if method == "simulation":
            return None
        may_simulate = method == "auto" and not all(mode.has_published_equation for mode in self.model.modes)
        kinked = method == "auto" and any(
            item.life.breakpoints().size for _, modes in self.parts for item in modes
        )
        fallbacks = () if self.asked else FALLBACK_TOLS if may_simulate else FALLBACK_TOLS[:1] * kinked
        for tries, tol in enumerate([self.tol, *fallbacks]):
            self.tol = tol
            try:
                return self.each_mode(partial(exact.moments, rows=rows, tol=tol), rows)
            except (NoExactSolver, AccuracyError) as error:
                if isinstance(error, Explosion) or (tries == len(fallbacks) and not may_simulate):
                    raise
        return None

    def simulate(self, method: str) -> SimulatedFailures:
        """In place of `solve`. Unless the method asks for a simulation, it must meet any `tol` given."""
        for where, modes in self.parts:
            for item in modes:
                times = self.times[where].ravel()
                exact.require_finite(item, times[item.first_hazard(times) > 0])
        draw, number = (
            partial(histories.simulate, self.model, self.times, self.params, self.initial_age),
            RUNS,
        )
        if method == "auto":
            each = np.max(draw(Plan(2, seed(0))).value) + 1
            number = int(np.clip(MOST_EVENTS / each, FEWEST_RUNS, RUNS))
        runs = draw(Plan(number, seed(0)))
        reached = np.max(STANDARD_ERRORS * runs.standard_error / np.maximum(1, runs.value))
        if method == "auto" and self.asked and reached > self.asked:
            raise AccuracyError(
                f"tol = {self.asked:g} is out of reach of the exact solvers, and a simulation errs by "
                f"{reached:.0e}; leave tol out for the best that can be had"
            )
        return runs
