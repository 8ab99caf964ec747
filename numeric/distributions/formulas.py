"""The derived formulas of a life, compiled once for each structure."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache, partial

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution, formula
from derive.distributions.families import Exponential, Gamma, InverseGaussian, Lognormal, Uniform, Weibull
from derive.distributions.formulas import AGE, ORDER, POINT
from derive.distributions.pieces import UnknownBreakpoints
from derive.model import Structure, template_of
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.distributions.facts import Facts
from numeric.kernels.kernel import Kernel, kernel

GENERATORS: dict[type, Callable[..., Array]] = {
    Exponential: lambda rng, size, rate: rng.exponential(1 / rate, size),
    Gamma: lambda rng, size, shape, rate: rng.gamma(shape, 1 / rate, size),
    InverseGaussian: lambda rng, size, mu, shape: rng.wald(mu, shape, size),
    Lognormal: lambda rng, size, mu, sigma: rng.lognormal(mu, sigma, size),
    Uniform: lambda rng, size, low, high: rng.uniform(low, high, size),
    Weibull: lambda rng, size, shape, scale: rng.weibull(shape, size) * scale,
}
"""NumPy's own generators are far quicker than inversion."""
_EVER_LATER = 10.0 ** np.array([-3, 0, 1, 2, 3, 4, 5, 6, 8, 12, 20, 50])
"""S never rises, so if it is 0 at one of these ages it is so in the end."""
_PLAIN = Exponential, Gamma, Lognormal, Weibull
"""The families whose formulas do not cancel."""


def chosen(values: list[Array], mask: Array) -> list[Array]:
    """Each parameter at the points of a mask, or as it is if it is one number."""
    return [np.broadcast_to(each, mask.shape)[mask] if each.ndim else each for each in values]


@lru_cache(maxsize=1024)
def _compiled(
    template: Distribution, name: str, arguments: tuple[sp.Expr, ...], variables: tuple[sp.Symbol, ...]
) -> Kernel:
    slots = [value for _, value, _ in Structure(template).parameters]
    return kernel(formula(template, name, arguments), [*variables, *slots])


@np.errstate(all="ignore")
def _quickly(compiled: Kernel, *values: Array) -> Array:
    found = np.broadcast_arrays(*compiled.unchecked(*values), *values)[0]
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
        self.template, self.quick = template_of(life), quick and type(life) in _PLAIN

    @cached_property
    def smooth(self) -> bool:
        """Whether there is no breakpoint, for any values."""
        return type(self.template) in _PLAIN or _is_smooth(self.template)

    def _function(
        self, name: str, arguments: tuple[sp.Expr, ...], variables: tuple[sp.Symbol, ...]
    ) -> Callable[..., Array]:
        compiled = _compiled(self.template, name, arguments, variables)
        return partial(_quickly, compiled) if self.quick else compiled

    def at(self, name: str, t: Array, values: list[Array]) -> Array:
        if name == "_hazard" and not t.ndim and t == np.inf:
            return self._in_the_end("_final_hazard", name, values)
        return self._function(name, (), (AGE,))(t[()], *(value[()] for value in values))

    def mass_at_infinity(self, values: list[Array]) -> Array:
        if formula(self.template, "_mass_at_infinity").has(sp.Limit):
            for age in _EVER_LATER:
                with suppress(AccuracyError):
                    if not self.at("_sf", np.array(age), values).any():
                        return np.zeros(())
        return self._in_the_end("_mass_at_infinity", "_sf", values)

    def facts(self, values: list[Array], shape: tuple[int, ...]) -> Facts:
        return Facts(self.template, values, shape)

    def _in_the_end(self, limit: str, name: str, values: list[Array]) -> Array:
        """A limit at infinite age: the derived one, or if there is none, what the kernel finds."""
        if (found := formula(self.template, limit)).is_Number:
            return np.asarray(float(found))
        if found.has(sp.Limit):
            return _compiled(self.template, name, (), (AGE,))(np.inf, *values)
        return _compiled(self.template, limit, (), ())(*values)

    def moment(self, order: Array, limit: Array, values: list[Array], whole: int | None) -> Array:
        general = sp.Integer(whole) if whole else ORDER, POINT if np.isfinite(limit).all() else sp.oo
        return self._function("_moment", general, (ORDER, POINT))(order, limit, *values)

    def variance(self, values: list[Array]) -> Array:
        if not formula(self.template, "_variance").has(sp.Integral):
            return _compiled(self.template, "_variance", (), ())(*values)
        forever = np.full(np.broadcast_shapes(*(each.shape for each in values)), np.inf)
        result = np.array(self.moment(np.array(2.0), forever, values, 2))
        if (finite := result < np.inf).any():
            own = chosen(values, finite)
            mean = self.moment(np.array(1.0), forever[finite], own, 1)
            result[finite] = _compiled(self.template, "_spread", (POINT,), (POINT,))(mean, *own)
        return result

    def laplace(self, s: Array, values: list[Array]) -> Array:
        return _compiled(self.template, "_laplace", (POINT,), (POINT,))(s, *values)
