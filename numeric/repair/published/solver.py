"""The solution of a model's published equation, adaptively or by the paper's own scheme."""

from functools import partial

import numpy as np

from derive.errors import ModelError
from derive.repair.conditioning import Terms, terms
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.kernels.kernel import TOLERANCE
from numeric.repair import exact
from numeric.repair.exact import Solution
from numeric.repair.items import Item, coefficients
from numeric.repair.methods.base import converge
from numeric.repair.published import trapezoid, volterra


def solve(item: Item, times: Array, tol: float, step: float | None) -> Solution:
    """As one row. With a `step`, the error is the trapezoid scheme's distance from the solution."""
    if item.age or not item.model.has_published_equation:
        raise ModelError(
            "method = 'published': the paper has no equation for an initial_age, a random repair_time or "
            "alpha, AgeSetback or a rule that is not linear"
        )
    found = _adaptive(item, times, tol)
    if step is None:
        return found
    rough = trapezoid.solve(item.life.cdf, item.life.pdf, _terms(item, times), times, step)
    return Solution(rough[None], abs(rough - found.value) + found.error, ("trapezoidal rule",))


def _adaptive(item: Item, times: Array, tol: float) -> Solution:
    if item.poisson or item.renews or not item.cycle.factor:  # the equation is exact
        return exact.moments(item, times, 1, tol)
    value = exact.first_failure(item, times, 1)
    error, later = TOLERANCE * value, exact.may_fail_again(item, times, value[0], tol)
    if not later.any():
        return Solution(value, error)
    solver = partial(volterra.solve, item.life, _terms(item, times), times[later])
    whole, error[0, later] = converge(solver, tol, lambda value: np.maximum(1, value))
    value[0, later] = np.maximum(whole, value[0, later])
    return Solution(value, error, ("collocation of the published equation",))


def _terms(item: Item, times: Array) -> Terms:
    found = Terms(*coefficients(item.model, item.values, terms))
    if found.lost < 0 or found.paused < 0:
        raise AccuracyError("with repairs that add age, the published equation needs M at later times")
    if item.masses(float(times.max())).size:
        raise AccuracyError("the published equation is for a life with a density, not one with point masses")
    if found.factor > 1 and found.factor * item.life.cdf(times.max() - found.repair_time) >= 1 > bool(
        found.paused
    ):
        raise AccuracyError(f"the solution of the published equation explodes before t = {times.max():g}")
    return found
