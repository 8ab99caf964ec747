"""The expected number of failures."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from derive.errors import ModelError, require_choice
from derive.model import NONNEGATIVE, POSITIVE
from derive.repair.conditioning import Terms, terms
from derive.repair.models import FailureModes, RepairModel
from numeric.core.arrays import Array, as_array, scalar, settings, with_params
from numeric.core.errors import AccuracyError
from numeric.kernels.binding import Params, bind
from numeric.kernels.kernel import TOLERANCE
from numeric.repair import exact, trapezoid
from numeric.repair.exact import Found, NoExactSolver
from numeric.repair.items import Item, items
from numeric.repair.results import draw_counts
from numeric.simulation.runner import simulate

DEFAULT_TOL = 1e-8
RUNS, STANDARD_ERRORS = 100_000, 4
"""For `method="simulation"`: the histories, and how many standard errors are reported as the error."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Expected failures, a bound on the error of each, and the method that found them."""

    value: Array
    error: Array
    method: str
    times: Array = field(repr=False)

    def plot(self, ax: Any = None, *, time_unit: str = "") -> Any:
        """The count over time, on the given matplotlib axes or on new ones, which are returned."""
        band = self.error if self.method == "simulation" else None
        return draw_counts(ax, time_unit, self.times, self.value, self.method, band)


def expected_failures(
    model: RepairModel | list[RepairModel],
    t: Any,
    params: Params = None,
    *,
    method: str = "auto",
    tol: float | None = None,
    initial_age: Any = 0,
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
        four standard errors as the error, whatever `tol` is. "auto" is "exact", except that for an
        `AgeSetback` or a random repair time it may simulate, and if no `tol` is given may settle for a
        larger error, rather than raise. The result's `method` and `error` say what was done.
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
        found = problem.each_mode(lambda item, times: _published(item, times, problem.tol, step), 1)
    elif (solved := problem.solve(method, 1)) is not None:
        method, found = "exact", solved
    else:
        runs = problem.simulate(method)
        return Estimate(runs.value, STANDARD_ERRORS * runs.standard_error, "simulation", runs.times)
    value, error = found[:, :, 0].sum(axis=1)
    return Estimate(value, error, method, problem.times[()])


def _published(item: Item, times: Array, tol: float, step: float | None) -> Found:
    if item.age or not item.model._in_paper:
        raise ModelError(
            "method = 'published': the paper has no equation for an initial_age, "
            "a random repair_time or AgeSetback"
        )
    value, error = exact.published(item, times, tol)
    if step is None:
        return value, error
    rough = trapezoid.solve(item.life.cdf, item.life.pdf, Terms(*item.coefficients(terms)), times, step)
    return rough[None], abs(rough - value) + error


class Problem:
    """Failure modes, at times and parameters that have been checked and broadcast."""

    def __init__(self, model: Any, t: Any, params: Params, tol: float | None, initial_age: Any) -> None:
        self.model, self.params, self.initial_age = FailureModes.of(model), params, initial_age
        self.asked = tol = None if tol is None else scalar("tol", tol, POSITIVE)
        tol = tol or DEFAULT_TOL
        if tol < TOLERANCE:
            raise AccuracyError(f"tol = {tol:g} is beyond double precision; ask for 1e-12 or more")
        self.tol = (min(tol, 1e-3) - TOLERANCE) / len(self.model.modes)
        """For each mode, beside the error of its first failure."""
        times = as_array("t", t, NONNEGATIVE)
        values, inner = bind(self.model, params)
        self.times = np.broadcast_to(times, with_params(inner, t=times))
        self.parts = [(where, items(self.model, own, initial_age)) for where, own in settings(values, inner)]

    def each_mode(self, solver: Callable[[Item, Array], Found], rows: int) -> Array:
        """Values and errors, by mode, by row, and by time."""
        found = np.empty((2, len(self.model.modes), rows, *self.times.shape))
        for where, modes in self.parts if self.times.size else ():
            times = self.times[where]
            for i, item in enumerate(modes):
                found[:, i][where] = np.reshape(solver(item, times.ravel()), (2, rows, *times.shape))
        return found

    def solve(self, method: str, rows: int) -> Array | None:
        """`each_mode` by the exact solvers, or None if the method leaves it to simulation."""
        rescue = method == "auto" and not all(mode._in_paper for mode in self.model.modes)
        while method != "simulation":
            try:
                return self.each_mode(lambda item, times: exact.moments(item, times, rows, self.tol), rows)
            except (NoExactSolver, AccuracyError) as error:
                if not rescue:
                    raise
                if isinstance(error, NoExactSolver) or self.asked or self.tol > 1e-5:
                    break
                self.tol = max(100 * self.tol, 1e-6)  # still far better than a simulation
        return None

    def simulate(self, method: str) -> Any:
        """In place of `solve`. Unless the method asks for a simulation, it must meet any `tol` given."""
        runs = simulate(self.model, self.times, self.params, runs=RUNS, rng=0, initial_age=self.initial_age)
        reached = np.max(STANDARD_ERRORS * runs.standard_error / np.maximum(1, runs.value))
        if method == "auto" and self.asked and reached > self.asked:
            raise AccuracyError(
                f"tol = {self.asked:g} is out of reach of the exact solvers, and a simulation errs by "
                f"{reached:.0e}; leave tol out for the best that can be had"
            )
        return runs
