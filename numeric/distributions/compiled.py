"""A distribution's functions on arrays."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution, formula
from derive.distributions.families import Exponential, Gamma, Lognormal, Weibull
from derive.distributions.formulas import AGE, ORDER, POINT
from derive.errors import ModelError, require_choice
from derive.markov.phase_type import PhaseType
from derive.model import FRACTION, NONNEGATIVE
from numeric.core import plotting
from numeric.core.arrays import Array, as_array, as_bound, scalar, with_params
from numeric.core.errors import AccuracyError
from numeric.distributions.phase_type import Phases
from numeric.distributions.quantiles import invert
from numeric.kernels.binding import Params, bind, require
from numeric.kernels.kernel import Kernel, kernel

_AT_INFINITY = {"_sf": 0.0, "_cdf": 1.0, "_stable_cumulative_hazard": np.inf}
# NumPy's own generators are far quicker than inversion.
_GENERATORS: dict[type, Callable[..., Array]] = {
    Exponential: lambda rng, size, rate: rng.exponential(1 / rate, size),
    Gamma: lambda rng, size, shape, rate: rng.gamma(shape, 1 / rate, size),
    Lognormal: lambda rng, size, mu, sigma: rng.lognormal(mu, sigma, size),
    Weibull: lambda rng, size, shape, scale: rng.weibull(shape, size) * scale,
}


def distribution(life: Distribution, params: Params = None) -> "CompiledDistribution":
    """Compile a distribution. Parameters may be arrays, which broadcast with the times.

    >>> import derive
    >>> distribution(derive.Weibull(shape=2, scale=10)).hazard([0, 5, 1e6]).tolist()
    [0.0, 0.1, 20000.0]
    """
    require("life", life, Distribution, "a Distribution, such as derive.Weibull(2, 100)")
    values, _ = bind(life, params)
    return CompiledDistribution(life, values)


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


class _Formulas:
    """The derived formulas of a distribution's template, compiled.

    A search may ask for them to be `quick`: with no error bound, where the family's formulas do not cancel.
    """

    def __init__(self, life: Distribution, quick: bool) -> None:
        self.template, self.quick = life._template[0], quick and type(life) in _GENERATORS

    def _function(self, *which: Any) -> Callable[..., Array]:
        compiled = _compiled(self.template, *which)
        return partial(_quickly, compiled) if self.quick else compiled

    def at(self, name: str, t: Array, values: list[Array]) -> Array:
        return self._function(name, (), (AGE,))(t[()], *(value[()] for value in values))

    def moment(self, order: Array, limit: Array, values: list[Array], whole: int | None) -> Array:
        general = sp.Integer(whole) if whole else ORDER, POINT if np.isfinite(limit).all() else sp.oo
        return self._function("_moment", general, (ORDER, POINT))(order, limit, *values)

    def laplace(self, s: Array, values: list[Array]) -> Array:
        return _compiled(self.template, "_laplace", (POINT,), (POINT,))(s, *values)


class CompiledDistribution:
    """The functions of a `derive.Distribution` on arrays, made by `distribution`.

    Each keeps 1e-12 relative accuracy in both tails. Before time 0 nothing has failed, and NaN gives NaN.
    """

    def __init__(self, life: Distribution, values: list[Array], quick: bool = False) -> None:
        self._life, self._values = life, values
        self._formulas = Phases(life) if isinstance(life, PhaseType) else _Formulas(life, quick)
        self._shape = np.broadcast_shapes(*{value.shape for value in values})

    def sf(self, t: Any) -> Array:
        """The probability of surviving beyond t."""
        return self._at("_sf", t, before=1, most=1)

    def cdf(self, t: Any) -> Array:
        """The probability of failing by t."""
        return self._at("_cdf", t, most=1)

    def pdf(self, t: Any) -> Array:
        """The density."""
        return self._at("_pdf", t)

    def hazard(self, t: Any) -> Array:
        """The failure rate, finite even where `sf` underflows."""
        return self._at("_hazard", t)

    def cumulative_hazard(self, t: Any) -> Array:
        """-ln sf(t), finite even where `sf` underflows."""
        return self._at("_stable_cumulative_hazard", t)

    def mean(self) -> Array:
        """E[X], which may be infinite."""
        return self.moment(1)

    def moment(self, order: Any, kind: str = "raw") -> Array:
        """E[X^order], which may be infinite.

        The kinds "central" and "standardized" take one whole order. They are sums of raw moments, and lose
        digits where the distribution is narrow.
        """
        require_choice("kind", kind, ("raw", "central", "standardized"))
        if kind == "raw":
            return self.curtailed_moment(order, np.inf)
        if (power := scalar("order", order, NONNEGATIVE)) % 1 or power > 100:
            raise ModelError(f"order = {power:g}: must be a whole number up to 100, for a {kind} moment")
        raw, mean = [self.moment(k) for k in range(max(int(power), 2) + 1)], self.mean()
        with np.errstate(invalid="ignore"):
            terms = [
                math.comb(int(power), k) * raw[k] * (-mean) ** (power - k) for k in range(int(power) + 1)
            ]
            size = np.maximum(raw[2] - mean**2, 0) ** (power / 2)
            if np.any(1e-15 * np.abs(terms).sum(axis=0) > 1e-6 * size):
                raise AccuracyError(f"the distribution is too narrow for six digits of this {kind} moment")
            central = np.where(np.isinf(raw[int(power)]) & np.isfinite(mean), np.inf, sum(terms))[()]
            return central if kind == "central" else central / size

    def curtailed_moment(self, order: Any, limit: Any) -> Array:
        """E[min(X, limit)^order]."""
        order, limit = as_array("order", order, NONNEGATIVE), as_bound("limit", limit)
        shape = self._broadcast(order=order, limit=limit)
        whole = int(order) if order.ndim == 0 and order in range(1, 5) else None
        result = np.where(order == 0, 1.0, np.zeros(shape))
        for chosen in limit == np.inf, (limit > 0) & (limit < np.inf):
            chosen = np.broadcast_to(chosen & (order > 0), shape)
            if chosen.any():
                orders, limits = (np.broadcast_to(each, shape)[chosen] for each in (order, limit))
                own = [np.broadcast_to(each, shape)[chosen] if each.ndim else each for each in self._values]
                result[chosen] = self._formulas.moment(orders, limits, own, whole)
        return result[()]

    def laplace(self, s: Any) -> Array:
        """E[exp(-s X)], for s >= 0."""
        s = as_array("s", s, NONNEGATIVE)
        self._broadcast(s=s)
        return self._formulas.laplace(s, self._values)

    def ppf(self, q: Any) -> Array:
        """The quantile: the least t with cdf(t) >= q."""
        missing = np.isnan(q := as_array("q", q))
        q = as_array("q", np.where(missing, 0, q), FRACTION)
        with np.errstate(divide="ignore"):
            return np.where(
                missing, np.nan, self._invert(np.broadcast_to(-np.log1p(-q), self._broadcast(q=q)))
            )[()]

    def sample(
        self, size: int | tuple[int, ...] | None = None, rng: np.random.Generator | int | None = None
    ) -> Array:
        """Random times. `rng` is a NumPy Generator or a seed, and `size` must fit the parameters' shape."""
        try:
            rng = np.random.default_rng(rng)
            shape = np.broadcast_shapes(self._shape if size is None else size)
        except (TypeError, ValueError) as error:
            raise ModelError(f"size = {size!r}, rng = {rng!r}: {error}") from None
        if self._broadcast(size=np.broadcast_to(0.0, shape)) != shape:
            raise ModelError(f"size = {size}: must end in the parameters' shape, {self._shape}")
        if generator := _GENERATORS.get(type(self._life)):
            return generator(rng, shape, *self._values)[()]
        return self._invert(rng.standard_exponential(shape))

    # What `scipy.stats.make_distribution` asks for.
    __make_distribution_version__ = "1.16.0"
    parameters = ()
    support: ClassVar[dict[str, Any]] = {"endpoints": (0, np.inf), "inclusive": (True, False)}
    ccdf, icdf = sf, ppf

    def plot(self, ax: Any = None, *, time_unit: str = "") -> Any:
        """Draw the survival function, for one set of parameters."""
        if self._shape:
            raise ModelError("a plot needs one set of parameters")
        quantiles = self.ppf([1e-9, 0.01, 0.5, 0.99])
        middle, last = quantiles[np.isfinite(quantiles)][-2:]
        ax, times = plotting.axes(ax), np.linspace(0, min(last, 20 * middle), 400)
        ax.plot(times, self.sf(times))
        ax.set(xlabel=plotting.label("time", time_unit), ylabel="survival probability", ylim=(0, 1.02))
        return ax

    def _quick(self) -> "CompiledDistribution":
        return CompiledDistribution(self._life, self._values, quick=True)

    def _broadcast(self, **arrays: Array) -> tuple[int, ...]:
        return with_params(self._shape, **arrays)

    def _at(self, name: str, t: Any, before: float = 0, most: float = np.inf) -> Array:
        t = as_array("t", t)
        if self._shape:
            self._broadcast(t=t)
        if t.size and 0 < t.min() <= t.max() < np.inf:  # the usual case, which needs no patching
            result = self._formulas.at(name, t, self._values)
            if result.size and 0 <= result.min() <= result.max() <= most:
                return result[()]
        known, given = ~(t >= 0), np.where(t <= 0, before, _AT_INFINITY.get(name, np.nan))
        if name in _AT_INFINITY:
            known = known | (t == 0) | ((t == np.inf) & self._life._certain)
        result = np.where(known, given, self._formulas.at(name, np.where(known, 1, t), self._values))
        wrong = ~((result >= -1e-12) & (result <= most + 1e-12) | known)
        if wrong.any():
            time = np.broadcast_to(t, result.shape)[wrong][0]
            label = name.removeprefix("_stable")[1:]
            raise ModelError(f"{self._life!r} is no distribution: {label}({time:g}) = {result[wrong][0]:g}")
        return np.where(np.isnan(t), t, np.clip(result, 0, most))[()] + 0.0

    def _invert(self, levels: Array) -> Array:
        """The times at which the cumulative hazard reaches `levels`."""
        values = [np.broadcast_to(v, levels.shape).ravel() if v.ndim else v for v in self._values]

        def hazards(t: Array, which: Array) -> tuple[Array, Array]:
            own = [v[which] if v.ndim else v for v in values]
            total, rate = (
                self._formulas.at(name, t, own) for name in ("_stable_cumulative_hazard", "_hazard")
            )
            if np.isnan(total).any() or (rate < 0).any():
                raise ModelError(f"{self._life!r} is no distribution: its hazard is negative or undefined")
            return total, rate

        start = np.where(self._life._endless() & (levels == np.inf), np.inf, 1.0 * (levels > 0))
        return invert(hazards, levels.ravel(), start.ravel()).reshape(levels.shape)[()]

    def __repr__(self) -> str:
        return f"distribution({self._life!r})"
