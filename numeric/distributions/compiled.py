"""A distribution's functions on arrays."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from derive.distributions.altered import Given
from derive.distributions.base import Distribution, as_distribution
from derive.errors import ModelError, require_choice
from derive.markov.phase_type import PhaseType
from derive.model import FRACTION, NONNEGATIVE, fresh
from derive.stored import stored
from numeric.core import plotting
from numeric.core.arrays import Array, as_array, as_bound, scalar, with_params
from numeric.core.errors import AccuracyError
from numeric.distributions.evaluation import Engine, Evaluation
from numeric.distributions.formulas import GENERATORS, Formulas, chosen
from numeric.distributions.phase_type import Phases, RemainingPhases
from numeric.distributions.remaining import Remaining
from numeric.kernels.binding import Params, bind


def distribution(life: Distribution, params: Params = None) -> "CompiledDistribution":
    """Compile a distribution. Parameters may be arrays, which broadcast with the times.

    >>> import derive
    >>> distribution(derive.Weibull(shape=2, scale=10)).hazard([0, 5, 1e6]).tolist()
    [0.0, 0.1, 20000.0]
    """
    life = as_distribution("life", life)
    values, _ = bind(life, params)
    return CompiledDistribution(life, values)


def _engine(life: Distribution, quick: bool) -> Engine:
    """A phase-type life runs on its chain, a system on its diagram, and any other on its formulas."""
    if hasattr(type(life), "cut_sets"):
        from derive.systems.system import System  # most runs need not load these
        from numeric.distributions.systems import Assembled

        if isinstance(life, System):
            return Assembled(life, CompiledDistribution)
    if isinstance(life, Given) and isinstance(life.life, PhaseType):
        return RemainingPhases(life.life)
    if isinstance(life, Given) and not isinstance(inner := _engine(life.life, quick), Formulas):
        return Remaining(inner)
    return Phases(life) if isinstance(life, PhaseType) else Formulas(life, quick)


@stored
class CompiledDistribution:
    """The functions of a `derive.Distribution` on arrays, made by `distribution`.

    Each keeps 1e-12 relative accuracy in both tails. Before time 0 nothing has failed, and NaN gives NaN.
    """

    def __init__(self, life: Distribution, values: list[Array], quick: bool = False) -> None:
        self._life, self._values = life, values
        self._formulas = _engine(life, quick)
        self._evaluation = Evaluation(life, self._formulas, values)
        self._shape = self._evaluation.shape

    @property
    def life(self) -> Distribution:
        """The distribution that was compiled."""
        return self._life

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that its parameters broadcast to."""
        return self._shape

    def sf(self, t: ArrayLike) -> Array:
        """The probability of surviving beyond t."""
        return self._at("_sf", t)

    def cdf(self, t: ArrayLike) -> Array:
        """The probability of failing by t."""
        return self._at("_cdf", t)

    def pdf(self, t: ArrayLike) -> Array:
        """The density."""
        return self._at("_pdf", t)

    def hazard(self, t: ArrayLike) -> Array:
        """The failure rate, finite even where `sf` underflows."""
        return self._at("_hazard", t)

    def cumulative_hazard(self, t: ArrayLike) -> Array:
        """-ln sf(t), finite even where `sf` underflows."""
        return self._at("_stable_cumulative_hazard", t)

    def breakpoints(self) -> Array:
        """The ages above 0 at which S or the hazard may jump or bend, in order along the first axis.

        The other axes are the parameters'. A set of parameters that has fewer than another ends in `inf`.
        """
        return self._evaluation.facts.breakpoints.copy()

    def point_masses(self) -> tuple[Array, Array]:
        """The ages at which S jumps, laid out as `breakpoints` are, and the probability of each."""
        ages, masses = self._evaluation.facts.point_masses
        return ages.copy(), masses.copy()

    def endpoints(self) -> tuple[Array, Array]:
        """The first and the last age at which failure can come. The last is `inf` if any outlive all ages."""
        first, last = self._evaluation.facts.endpoints
        return first.copy(), last.copy()

    def mass_at_infinity(self) -> Array:
        """The probability of never failing."""
        return self._evaluation.never[()]

    def mean(self) -> Array:
        """E[X], which may be infinite."""
        return self.moment(1)

    def variance(self) -> Array:
        """E[(X - mean)^2], which may be infinite. It keeps its digits however narrow the life is."""
        return np.broadcast_to(self._formulas.variance(self._values), self._shape)[()]

    def given(self, age: ArrayLike) -> "CompiledDistribution":
        """The life that remains to an item which has reached `age`. An array is one more parameter."""
        age = as_array("age", age, NONNEGATIVE)
        self._broadcast(age=age)
        if (dead := age >= self.endpoints()[1]).any():
            first = np.broadcast_to(age, dead.shape)[dead][0]
            raise ModelError(f"age = {first:.15g}: must be below the age by which all have failed")
        return self._given(age, self._values)

    def _given(self, age: Array, values: list[Array]) -> "CompiledDistribution":
        symbol = fresh("age", self._life.free_symbols, nonnegative=True)
        return CompiledDistribution(Given(self._life, symbol), [*values, age])

    def mean_residual(self, t: ArrayLike) -> Array:
        """The mean of the life that remains at age t. It is 0 once all have failed."""
        t = as_array("t", t)
        t = np.broadcast_to(t, self._broadcast(t=t))
        result, alive = np.where(np.isnan(t), t, 0.0), (t > 0) & (t < self.endpoints()[1])
        if alive.any():  # where even H overflows, what remains underflows
            alive = alive & (self.cumulative_hazard(np.where(alive, t, 0)) < np.inf)
        if alive.any():
            result[alive] = self._given(t[alive], chosen(self._values, alive)).mean()
        if (t <= 0).any():
            result = np.where(t <= 0, self.mean() - t, result)
        if (t == np.inf).any():
            with np.errstate(divide="ignore"):
                result = np.where(t == np.inf, 1 / self.hazard(np.inf), result)
        return result[()]

    def moment(self, order: ArrayLike, kind: str = "raw") -> Array:
        """E[X^order], which may be infinite.

        The kinds "central" and "standardized" take one whole order. They are sums of raw moments, and lose
        digits where the distribution is narrow.
        """
        require_choice("kind", kind, ("raw", "central", "standardized"))
        if kind == "raw":
            return self.curtailed_moment(order, np.inf)
        if (power := scalar("order", order, NONNEGATIVE)) % 1 or power > 100:
            raise ModelError(f"order = {power:g}: must be a whole number up to 100, for a {kind} moment")
        if (power, kind) == (2, "central"):
            return self.variance()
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

    def curtailed_moment(self, order: ArrayLike, limit: ArrayLike) -> Array:
        """E[min(X, limit)^order]."""
        order, limit = as_array("order", order, NONNEGATIVE), as_bound("limit", limit)
        shape = self._broadcast(order=order, limit=limit)
        whole = int(order) if order.ndim == 0 and order in range(1, 5) else None
        result = np.where(order == 0, 1.0, np.zeros(shape))
        for asked in limit == np.inf, (limit > 0) & (limit < np.inf):
            asked = np.broadcast_to(asked & (order > 0), shape)
            if asked.any():
                orders, limits = (np.broadcast_to(each, shape)[asked] for each in (order, limit))
                result[asked] = self._formulas.moment(orders, limits, chosen(self._values, asked), whole)
        return self._defined("moment", result)

    def laplace(self, s: ArrayLike) -> Array:
        """E[exp(-s X)], for s >= 0."""
        s = as_array("s", s, NONNEGATIVE)
        self._broadcast(s=s)
        if s.all():
            return self._defined("Laplace transform", self._formulas.laplace(s, self._values))
        result = np.array(np.broadcast_to(1 - self.mass_at_infinity(), self._broadcast(s=s)))
        if (asked := np.broadcast_to(s > 0, result.shape)).any():
            rates = np.broadcast_to(s, result.shape)[asked]
            result[asked] = self._formulas.laplace(rates, chosen(self._values, asked))
        return self._defined("Laplace transform", result)

    def ppf(self, q: ArrayLike) -> Array:
        """The quantile: the least t with cdf(t) >= q."""
        return self._quantile(q, lambda q: -np.log1p(-q))

    def isf(self, q: ArrayLike) -> Array:
        """The least t with sf(t) <= q. Unlike ppf(1 - q), it keeps its digits for a small q."""
        return self._quantile(q, lambda q: -np.log(q))

    def _quantile(self, q: ArrayLike, level: Callable[[Array], Array]) -> Array:
        q = as_array("q", q)
        as_array("q", q[~np.isnan(q)], FRACTION)
        self._broadcast(q=q)
        with np.errstate(divide="ignore"):
            levels = level(q)
        return self.inverse_cumulative_hazard(levels)

    def inverse_cumulative_hazard(self, levels: ArrayLike) -> Array:
        """The least ages at which the cumulative hazard reaches `levels`, or `inf` where it never does."""
        levels = as_array("levels", levels)
        levels = np.broadcast_to(levels, self._broadcast(levels=levels))
        return np.where(np.isnan(levels), levels, self._evaluation.ages(levels))[()]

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
        if generator := GENERATORS.get(type(self._life)):
            return generator(rng, shape, *self._values)[()]
        return self.inverse_cumulative_hazard(rng.standard_exponential(shape))

    # What `scipy.stats.make_distribution` asks for.
    __make_distribution_version__ = "1.16.0"
    parameters = ()
    support: ClassVar[dict[str, Any]] = {"endpoints": (0, np.inf), "inclusive": (True, False)}
    ccdf, icdf, iccdf = sf, ppf, isf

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

    def unchecked(self) -> "CompiledDistribution":
        """The same for a search: quicker, with no error bound, if the family's formulas do not cancel."""
        return CompiledDistribution(self._life, self._values, quick=True)

    def _broadcast(self, **arrays: Array) -> tuple[int, ...]:
        return with_params(self._shape, **arrays)

    def _at(self, name: str, t: ArrayLike) -> Array:
        t = as_array("t", t)
        if self._shape:
            self._broadcast(t=t)
        return self._evaluation.at(name, t)

    def _defined(self, name: str, result: Array) -> Array:
        if np.isnan(result).any():
            raise ModelError(f"{self._life!r} has no {name}: its formula has no value at some ages")
        return result[()]

    def __getstate__(self) -> dict[str, object]:
        return {"_life": self._life, "_values": self._values}

    def __setstate__(self, state: dict[str, Any]) -> None:
        CompiledDistribution.__init__(self, state["_life"], state["_values"])

    def __repr__(self) -> str:
        return f"distribution({self._life!r})"
