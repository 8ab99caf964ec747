"""The expected number of failures: choose a solver, and run it until the error is within the tolerance."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from derive.errors import ModelError, require_choice
from derive.model import NONNEGATIVE, POSITIVE
from derive.repair.conditioning import Terms, terms
from derive.repair.models import RepairModel
from numeric.arrays import Array, as_array, with_params
from numeric.binding import Params, bind, require
from numeric.distributions import CompiledDistribution
from numeric.errors import AccuracyError
from numeric.kernels.kernel import TOLERANCE, Kernel, kernel
from numeric.repair import ages, trapezoid, volterra

_FINEST = 1e-15
"""The least error that a solver is asked to make in one panel."""


@dataclass(frozen=True)
class Estimate:
    """Values, and a bound on the error of each."""

    value: Array
    error: Array
    method: str


class NoExactSolver(ModelError):
    """The process of this model is not one that can be solved exactly."""


def expected_failures(
    model: RepairModel,
    t: Any,
    params: Params = None,
    *,
    method: str = "exact",
    tol: float = 1e-8,
    step: float | None = None,
) -> Estimate:
    """The expected number of failures by each time in `t`, for an item that starts new.

    Parameters
    ----------
    model
        A repair model from `derive`.
    t
        Times, in any order and shape. They broadcast with `params`.
    params
        Values for the model's free symbols.
    method
        "exact" solves the process itself. "published" solves `model.equation`, which for most models
        only approximates it.
    tol
        The result has `error <= tol * max(1, value)`, or `AccuracyError` is raised.
    step
        Run the paper's trapezoid scheme with this step, for `method="published"`. `error` is then the
        scheme's distance from the equation's solution, and may exceed `tol`.

    >>> import derive
    >>> model = derive.RateReduction(derive.Weibull(2, 2), alpha=0.9, repair_time=1, idle_aging=0.1)
    >>> [f"{expected_failures(model, 10, method=m).value:.6f}" for m in ("exact", "published")]
    ['5.309974', '3.043698']
    """
    require("model", model, RepairModel, "a repair model, such as derive.MinimalRepair(life)")
    require_choice("method", method, ("exact", "published"))
    tol = _scalar("tol", tol)
    if step is not None:
        step = _scalar("step", step)
        if method != "published":
            raise ModelError(f"step = {step:g}: the trapezoid scheme needs method='published'")
    times = as_array("t", t, NONNEGATIVE)
    values, inner = bind(model, params)
    shape = with_params(inner, t=times)
    times = np.broadcast_to(times, shape)
    value, error = np.empty(shape), np.empty(shape)

    for index in np.ndindex(inner) if times.size else ():
        # The times that go with this set of parameters lie along the axes that it does not vary on.
        where = (..., *(i if size > 1 else slice(None) for i, size in zip(index, inner, strict=True)))
        own = [np.broadcast_to(each, inner)[index] for each in values]
        found = Terms(*_coefficients(model._template[0])(*own).tolist())
        life = CompiledDistribution(
            model.life, own[: len(model.life._parameters)]
        )  # the life is the first field
        flat = times[where].ravel()
        result = _solve(life, found, flat, method, tol)
        if step is not None:
            rough = trapezoid.solve(life.cdf, life.pdf, found, flat, step)
            result = rough, abs(rough - result[0]) + result[1]
        value[where], error[where] = (each.reshape(times[where].shape) for each in result)
    return Estimate(value[()], error[()], method)


def _scalar(name: str, value: Any) -> float:
    array = as_array(name, value, POSITIVE)
    if array.ndim:
        raise ModelError(f"{name} = {value!r}: must be one number")
    return float(array)


@lru_cache(maxsize=256)
def _coefficients(template: RepairModel) -> Kernel:
    return kernel(list(terms(template)), [value for _, value, _ in template._parameters])


def _solve(
    life: CompiledDistribution, found: Terms, times: Array, method: str, tol: float
) -> tuple[Array, Array]:
    # Until the first repair can end, the count is F. Instant minimal repair gives H (Eq. 3).
    minimal = found.factor == 1 and found.repair_time == found.lost == 0
    value = np.array(life.cumulative_hazard(times) if minimal else life.cdf(times))
    error = TOLERANCE * value
    later = (times > found.repair_time) & (value > 0) & (found.factor > 0 and not minimal)
    if np.isinf(value).any():
        raise AccuracyError(f"the count explodes: it is infinite by t = {times[np.isinf(value)].min():g}")
    if (error > tol * np.maximum(1, value)).any() or (later.any() and tol < 1e-13):
        raise AccuracyError(f"tol = {tol:g} is beyond double precision; ask for 1e-12 or more")

    if method == "published" or found.kept == 0:
        solver = partial(volterra.solve, life.sf)
    elif found.lost == 0:
        solver = partial(ages.solve, life.cumulative_hazard)
    else:
        raise NoExactSolver("method = 'exact': AgeReduction with 0 < alpha < 1 has only method='published'")
    if later.any():
        count, error[later] = _converge(partial(solver, found, times[later]), tol)
        value[later] = np.maximum(count, value[later])
    return value, error


def _converge(solver: Callable[[int, float], tuple[Array, Array]], tol: float) -> tuple[Array, Array]:
    """Solve on unrelated meshes, each finer than the last, until two agree. The coarser bounds the finer."""
    local = min(tol, 1e-5) / 10
    previous, _ = solver(11, max(local, _FINEST))
    for degree in 14, 16, 18:
        local = max(local / 30, _FINEST)
        value, interpolation = solver(degree, local)
        scale = np.maximum(1, value)
        # Two errors may cross at one time, so each time answers for the drift at all of them.
        drift = np.max(np.maximum(abs(value - previous) - interpolation, 0) / scale)
        error = np.maximum(2 * abs(value - previous), 2 * drift * scale) + interpolation
        error += (10 * local + 1e-13) * scale
        if (error <= tol * scale).all():
            return value, error
        previous = value
    raise AccuracyError(f"tol = {tol:g} is out of reach: the error stays at {np.max(error / scale):.1e}")
