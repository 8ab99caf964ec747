"""What a planner asks beyond the mean: intensity, spread, spares and availability."""

from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from derive.errors import require_choice
from derive.repair.models import RepairModel
from derive.stored import stored
from numeric.core.arrays import Array, as_array, widened
from numeric.core.errors import AccuracyError
from numeric.kernels.binding import Params
from numeric.repair import exact
from numeric.repair.counts import MONTE_CARLO, STANDARD_ERRORS, Problem
from numeric.repair.histories import SimulatedFailures
from numeric.repair.results import LEVEL, Counts, draw_counts
from numeric.repair.rows import DOWN, INTENSITY, MEAN, SQUARE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ERRORS = "error", "variance_error", "intensity_error", "availability_error"


@stored
@dataclass(frozen=True, eq=False)
class FailureProcess(Counts):
    """The number of failures N up to each time, and the item at that time.

    Attributes
    ----------
    value, variance
        The mean and the variance of N.
    intensity
        Expected failures per unit of time: the slope of `value`.
    availability
        The probability that no repair is under way.
    error, variance_error, intensity_error, availability_error
        A bound on the error of `value`, and of each of the others.
    method
        "exact" or "simulation".
    solvers
        The names of the numerical methods that gave the figures.
    """

    times: Array
    value: Array
    variance: Array
    intensity: Array
    availability: Array
    error: Array
    variance_error: Array = field(repr=False)
    intensity_error: Array = field(repr=False)
    availability_error: Array = field(repr=False)
    method: str
    solvers: tuple[str, ...] = field(repr=False)
    _tol: float = field(repr=False)
    _source: dict[str, Any] = field(repr=False)
    """The `probabilities`; or to find them by, the arguments and each mode's mean and variance."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        if stored := state.pop("_distribution", None):  # as first released: a function with its arguments
            first, *spread = stored.args
            source = _source(first, spread) if spread else {"probabilities": first}
            state |= {"solvers": (), "_source": source}
        vars(self).update(state)

    def spares(self, level: ArrayLike = 0.95) -> Array:
        """The fewest spares that cover all failures with probability `level`."""
        if (highest := as_array("level", level, LEVEL).max(initial=0)) > 1 - self._tol:
            raise AccuracyError(f"level = {highest}: the probabilities are known only to {self._tol:.0e}")
        return super().spares(level)

    @cached_property
    def probabilities(self) -> Array:
        """P(N = 0), P(N = 1), ... along the last axis. They are found at first use."""
        source = self._source
        if "probabilities" in source:
            return np.asarray(source["probabilities"])
        problem = Problem(source["modes"], self.times, source["params"], None, source["initial_age"])
        return _probabilities(problem, source["means"], source["variances"], self._tol)

    def plot(self, ax: "Axes | None" = None, *, time_unit: str = "", level: float = 0.95) -> "Axes":
        """The mean count over time, and the spares for a service level."""
        ax = draw_counts(ax, time_unit, self.times, self.value, f"mean ({self.method})")
        draw_counts(ax, time_unit, self.times, self.spares(level), f"spares for {100 * level:g}%", steps=True)
        ax.set(ylabel="failures")
        return ax


def failure_process(
    model: RepairModel | list[RepairModel],
    t: ArrayLike,
    params: Params = None,
    *,
    method: str = "auto",
    tol: float | None = None,
    initial_age: ArrayLike = 0,
) -> FailureProcess:
    """The mean, variance, intensity and distribution of the failures by each time, and the availability.

    The arguments are those of `expected_failures`, without the method "published".

    >>> import derive
    >>> model = derive.AgeReduction(derive.Weibull(2, 2), alpha=0.9, repair_time=1, idle_aging=0.1)
    >>> process = failure_process(model, 10)
    >>> f"{process.value:.4f} +- {process.variance**0.5:.4f}; stock {process.spares(0.95)}"
    '5.4759 +- 0.7717; stock 7'
    """
    require_choice("method", method, ("auto", "exact", "simulation"))
    problem = Problem(model, t, params, tol, initial_age)
    found = problem.solve(method, 4)
    if found is None:
        return _simulated(problem.simulate(method))
    value, error = np.moveaxis(found.value, 1, 0), np.moveaxis(found.error, 1, 0)
    variance = np.maximum(value[SQUARE] - value[MEAN] ** 2, 0)
    errors = error[MEAN], error[SQUARE] + 2 * value[MEAN] * error[MEAN], error[INTENSITY], error[DOWN]
    return FailureProcess(
        problem.times[()],
        value[MEAN].sum(axis=0),
        variance.sum(axis=0),
        value[INTENSITY].sum(axis=0),
        (1 - np.minimum(value[DOWN], 1)).prod(axis=0),
        **{name: each.sum(axis=0) for name, each in zip(_ERRORS, errors, strict=True)},
        method="exact",
        solvers=found.solvers,
        _tol=problem.tol,
        _source=_source(problem, [value[MEAN], variance]),
    )


def _source(problem: Problem, spread: list[Array]) -> dict[str, Any]:
    params = None if problem.params is None else {key: deepcopy(each) for key, each in problem.params.items()}
    given = {
        "modes": list(problem.model.modes),
        "params": params,
        "initial_age": np.array(problem.initial_age, float),
    }
    return given | {"means": spread[0], "variances": spread[1]}


def _probabilities(problem: Problem, means: Array, variances: Array, tol: float) -> Array:
    """The distribution of a sum of independent counts is the convolution of theirs."""
    parts = []
    for where, modes in problem.parts if problem.times.size else ():
        times, each = problem.times[where], []
        for item, mean, variance in zip(modes, means, variances, strict=True):
            tails = exact.tails(item, times.ravel(), mean[where].ravel(), variance[where].ravel(), tol / 2)
            tails = tails[:, : (tails > 1e-3 * tol).sum(axis=1).max() + 1]
            each.append(abs(np.diff(tails, prepend=1, append=0)))
        total = reduce(lambda a, b: np.maximum(signal.fftconvolve(a, b, axes=1), 0), each)
        parts.append((where, total.reshape(*times.shape, -1)))
    whole = np.empty((*problem.times.shape, max((part.shape[-1] for _, part in parts), default=1)))
    for where, part in parts:
        whole[(*where, slice(None))] = widened(part, whole.shape[-1])
    return whole


def _simulated(runs: SimulatedFailures) -> FailureProcess:
    squares = (np.arange(runs.probabilities.shape[-1]) - np.asarray(runs.value)[..., None]) ** 2
    spread = (runs.probabilities * (squares - np.asarray(runs.variance)[..., None]) ** 2).sum(axis=-1)
    errors = (
        runs.standard_error,
        np.sqrt(spread / runs.runs),
        runs.intensity_standard_error,
        runs.availability_standard_error,
    )
    return FailureProcess(
        runs.times,
        runs.value,
        runs.variance,
        runs.intensity,
        runs.availability,
        **{name: STANDARD_ERRORS * each for name, each in zip(_ERRORS, errors, strict=True)},
        method="simulation",
        solvers=MONTE_CARLO,
        _tol=1 / runs.runs,
        _source={"probabilities": runs.probabilities},
    )
