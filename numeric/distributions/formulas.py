"""The derived formulas of a life, compiled once for each structure."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution, formula
from derive.distributions.families import Exponential, Gamma, Lognormal, Weibull
from derive.distributions.formulas import AGE, ORDER, POINT
from derive.distributions.pieces import UnknownBreakpoints
from numeric.core.arrays import Array
from numeric.kernels.kernel import Kernel, kernel

GENERATORS: dict[type, Callable[..., Array]] = {
    Exponential: lambda rng, size, rate: rng.exponential(1 / rate, size),
    Gamma: lambda rng, size, shape, rate: rng.gamma(shape, 1 / rate, size),
    Lognormal: lambda rng, size, mu, sigma: rng.lognormal(mu, sigma, size),
    Weibull: lambda rng, size, shape, scale: rng.weibull(shape, size) * scale,
}
"""NumPy's own generators are far quicker than inversion."""


def chosen(values: list[Array], mask: Array) -> list[Array]:
    """Each parameter at the points of a mask, or as it is if it is one number."""
    return [np.broadcast_to(each, mask.shape)[mask] if each.ndim else each for each in values]


@lru_cache(maxsize=1024)
def _compiled(
    template: Distribution, name: str, arguments: tuple[sp.Expr, ...], variables: tuple[sp.Symbol, ...]
) -> Kernel:
    slots = [value for _, value, _ in template._parameters]
    return kernel(formula(template, name, arguments), [*variables, *slots])


@np.errstate(all="ignore")
def _quickly(compiled: Kernel, *values: Array) -> Array:
    found = np.broadcast_arrays(*compiled._unchecked(*values), *values)[0]
    return found if np.isfinite(found).all() else compiled(*values)


@lru_cache(maxsize=1024)
def _is_smooth(template: Distribution) -> bool:
    try:
        return not formula(template, "_breakpoints")
    except UnknownBreakpoints:
        return False


class Formulas:
    """The formulas of a distribution's template, each a function of the values of its parameters.

    A search may ask for them to be `quick`: with no error bound, where the family's formulas do not cancel.
    """

    def __init__(self, life: Distribution, quick: bool) -> None:
        self.template, self.quick = life._template[0], quick and type(life) in GENERATORS

    @cached_property
    def smooth(self) -> bool:
        """Whether there is no breakpoint, for any values."""
        return type(self.template) in GENERATORS or _is_smooth(self.template)

    def _function(
        self, name: str, arguments: tuple[sp.Expr, ...], variables: tuple[sp.Symbol, ...]
    ) -> Callable[..., Array]:
        compiled = _compiled(self.template, name, arguments, variables)
        return partial(_quickly, compiled) if self.quick else compiled

    def at(self, name: str, t: Array, values: list[Array]) -> Array:
        return self._function(name, (), (AGE,))(t[()], *(value[()] for value in values))

    def hazards(self, t: Array, values: list[Array]) -> tuple[Array, Array]:
        """H and its slope, for a search that may stray far beyond the ages of interest."""
        return self.at("_stable_cumulative_hazard", t, values), self.at("_hazard", t, values)

    def mass_at_infinity(self, values: list[Array]) -> Array:
        mass = formula(self.template, "_mass_at_infinity")
        if mass == 0:
            return np.zeros(())
        if mass.has(sp.Limit):
            return self.at("_sf", np.array(np.inf), values)
        return _compiled(self.template, "_mass_at_infinity", (), ())(*values)

    def moment(self, order: Array, limit: Array, values: list[Array], whole: int | None) -> Array:
        general = sp.Integer(whole) if whole else ORDER, POINT if np.isfinite(limit).all() else sp.oo
        return self._function("_moment", general, (ORDER, POINT))(order, limit, *values)

    def laplace(self, s: Array, values: list[Array]) -> Array:
        return _compiled(self.template, "_laplace", (POINT,), (POINT,))(s, *values)
