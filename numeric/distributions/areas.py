"""Moments and transforms of a life that has a cumulative hazard on arrays, but no formula."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import sympy as sp

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.kernels.integrals.callables import GIVEN, quadrature
from numeric.kernels.kernel import QUADRATURE_TOLERANCE, kernel

_AGE, _POINT, _ORDER = sp.symbols("_age _point _order", positive=True)
_S = sp.exp(-GIVEN(_AGE))
_MOMENT = sp.Integral(_ORDER * _AGE ** (_ORDER - 1) * _S, (_AGE, 0, _POINT))
_LAPLACE = sp.Integral(_POINT * sp.exp(-_POINT * _AGE) * (1 - _S), (_AGE, 0, sp.oo))
_BELOW_MEAN = sp.Integral(2 * (_POINT - _AGE) * (1 - _S), (_AGE, 0, _POINT))
_ABOVE_MEAN = sp.Integral(2 * (_AGE - _POINT) * _S, (_AGE, _POINT, sp.oo))


class Areas:
    """`total(t, values)` is the cumulative hazard, for values of the parameters that broadcast with t."""

    def __init__(self, total: Callable[[Array, list[Array]], Array], values: Sequence[Array]) -> None:
        self.total, self.values = total, values

    def moment(self, order: Array, limit: Array) -> Array:
        return self._integral(_MOMENT, limit, order)

    def laplace(self, s: Array) -> Array:
        ever = -np.expm1(-self.total(np.array(np.inf), list(self.values))) if np.any(s == 0) else 0
        return np.where(s == 0, ever, self._integral(_LAPLACE, np.where(s == 0, 1, s)))[()]

    def variance(self) -> Array:
        """By two integrals of positive terms, on either side of the mean."""
        mean = self.moment(np.array(1.0), np.array(np.inf))
        centre = np.where(mean < np.inf, mean, 0)
        return self._integral(_BELOW_MEAN, centre) + self._integral(_ABOVE_MEAN, centre)

    def _integral(self, integral: sp.Integral, point: Array, order: Array | float = 1.0) -> Array:
        varied = [i for i, each in enumerate(self.values) if np.size(each) > 1]
        symbols = sp.symbols(f"_value:{len(varied)}", real=True)

        def total(t: Array, *own: Array) -> Array:
            given = dict(zip(varied, own, strict=True))
            values = [given[i] if i in given else np.reshape(each, ()) for i, each in enumerate(self.values)]
            return np.minimum(self.total(np.asarray(t), values), 1e300)

        integral = integral.xreplace({GIVEN(_AGE): GIVEN(_AGE, *symbols)})
        rule = quadrature(integral, [_POINT, _ORDER, *symbols], kernel, total)
        value, error = rule(point, np.asarray(order), *(self.values[i] for i in varied))
        if not np.all(error <= QUADRATURE_TOLERANCE * value + 1e-300):
            raise AccuracyError("the integral of this life's survival function does not converge")
        return np.broadcast_to(value, np.broadcast_shapes(value.shape, *map(np.shape, self.values)))[()]


class ByAreas(ABC):
    """An engine that states its functions of time, and takes the rest from those."""

    @abstractmethod
    def at(self, name: str, t: Array, values: list[Array]) -> Array: ...

    def mass_at_infinity(self, values: list[Array]) -> Array:
        return self.at("_sf", np.array(np.inf), values)

    def _areas(self, values: list[Array]) -> Areas:
        return Areas(partial(self.at, "_stable_cumulative_hazard"), values)

    def moment(self, order: Array, limit: Array, values: list[Array], whole: int | None) -> Array:
        return self._areas(values).moment(order, limit)

    def variance(self, values: list[Array]) -> Array:
        return self._areas(values).variance()

    def laplace(self, s: Array, values: list[Array]) -> Array:
        return self._areas(values).laplace(s)
