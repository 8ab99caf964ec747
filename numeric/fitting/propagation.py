"""Carry the uncertainty of parameters through any solver."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
import sympy as sp
from scipy.special import ndtri

from derive.distributions.base import Distribution
from derive.errors import ModelError, suggest
from derive.model import NONNEGATIVE, POSITIVE, REAL, Model, listed, require_count, resolve
from derive.stored import stored
from numeric.core import plotting
from numeric.core.arrays import Array, scalar
from numeric.core.errors import AccuracyError
from numeric.core.progress import run_all
from numeric.distributions.compiled import distribution
from numeric.fitting.covariates import Conditions
from numeric.fitting.result import LEVEL, BySymbol, Fit
from numeric.fitting.sampling import generator, uniforms

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike


class HasQuantiles(Protocol):
    """Such as a frozen SciPy distribution."""

    def ppf(self, q: Array, /) -> Array: ...


Law: TypeAlias = Distribution | HasQuantiles | tuple[float, float]
Source: TypeAlias = Fit | Mapping[sp.Symbol | str, Law]
Reading: TypeAlias = "str | Callable[[Any], ArrayLike]"
Models: TypeAlias = Model | Sequence[Model]


@stored
@dataclass(frozen=True, eq=False)
class Propagation:
    """A solver's result at the estimates, and at each of many draws of the parameters.

    A `quantity` is an attribute of a result, or a function of one. The default is its `value`, or for an
    optimum its decision `at`.
    """

    nominal: Any
    """The result at the estimates, or at the centres of the distributions."""
    draws: BySymbol = field(repr=False)
    """For each symbol, the array of its values."""
    results: list[Any] = field(repr=False)

    def collect(self, quantity: "Reading | None" = None) -> Array:
        """The quantity for each draw, along a first axis."""
        return np.array([_read(quantity, each) for each in self.results], dtype=float)

    def interval(self, quantity: "Reading | None" = None, level: float = 0.95) -> tuple[Array, Array]:
        """The ends of its central interval, each with the quantity's shape. An end may be infinite."""
        tail, values = (1 - scalar("level", level, LEVEL)) / 2, self.collect(quantity)
        if tail * len(values) < 1:
            raise ModelError(
                f"level = {level}: needs {int(np.ceil(1 / tail)):,} draws, and there are {len(values)}"
            )
        with np.errstate(invalid="ignore"):
            between, drawn = (
                np.quantile(values, [tail, 1 - tail], axis=0, method=each) for each in ("hazen", "nearest")
            )
        low, high = np.where(np.isfinite(between), between, drawn)
        return low, high

    @property
    def regret(self) -> Array:
        """For each draw, what acting on the estimates' best decision would cost above that draw's own."""
        if not hasattr(self.nominal, "cost_at"):
            raise ModelError("regret: needs the results of numeric.optimize")
        return self.collect(lambda best: np.maximum(best.cost_at(self.nominal.at) - best.cost, 0))

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        quantity: "Reading | None" = None,
        level: float = 0.95,
        time_unit: str = "",
    ) -> "Axes":
        """A band about a quantity that has a value at each of several times, or else its histogram."""
        ax, (low, high), middle = (
            plotting.axes(ax),
            self.interval(quantity, level),
            _read(quantity, self.nominal),
        )
        name = plotting.label(_caption(quantity, self.nominal))
        words, times = f"{100 * level:g}% interval", getattr(self.nominal, "times", ())
        if not np.ndim(middle):
            values = self.collect(quantity)
            ax.hist(values[np.isfinite(values)], bins=30, alpha=0.5)
            ax.vlines([low, high], 0, ax.get_ylim()[1], colors="k", linestyles="dashed", label=words)
            ax.axvline(float(np.asarray(middle)), color="k", label="estimate")
            ax.set(xlabel=name, ylabel="draws")
        elif np.ndim(times) == 1 and np.shape(middle) == np.shape(times):
            order = np.argsort(times)
            (line,) = ax.plot(np.take(times, order), np.take(middle, order), label="estimate")
            ax.fill_between(
                np.take(times, order), low[order], high[order], alpha=0.2, color=line.get_color(), label=words
            )
            ax.set(xlabel=plotting.label("time", time_unit), ylabel=name)
        else:
            raise ModelError(
                f"the quantity has shape {np.shape(middle)}: must be one number, or one for each time"
            )
        ax.legend()
        return ax


def _default(result: object) -> str:
    return "at" if hasattr(result, "cost_at") else "value"


def _caption(quantity: "Reading | None", result: object) -> str:
    name = "" if callable(quantity) else quantity or _default(result)
    counted = name == "value" and hasattr(result, "times")
    return "expected failures" if counted else "best decision" if name == "at" else name


def _read(quantity: "Reading | None", result: Any) -> "ArrayLike":
    if callable(quantity):
        return quantity(result)
    if quantity in (None, "value") and isinstance(result, np.ndarray | float | int):
        return result
    try:
        return attrgetter(name := quantity or _default(result))(result)
    except AttributeError:
        known = [each for each in dir(result) if not each.startswith("_")]
        raise ModelError(f"quantity = {name!r}: the results have none; {suggest(name, known)}") from None


def propagate(
    solver: Callable[..., object],
    model: Models,
    uncertain: Source | Sequence[Source],
    *args: object,
    covariates: Conditions = None,
    draws: int = 256,
    seed: np.random.Generator | int | None = 0,
    executor: Executor | None = None,
    progress: bool = True,
    **options: object,
) -> Propagation:
    """Call `solver(model, *args, **options)` at the estimates of the model's symbols, and at draws of them.

    Parameters
    ----------
    uncertain
        A `Fit`; or a mapping from symbols to independent distributions; or a list of these, which are taken
        as independent. A distribution is a `Distribution`, one of SciPy's, or a pair (mean, standard
        deviation), which is lognormal for a symbol that is declared positive and otherwise normal.
    covariates
        A value or a category for each covariate of the fits.
    seed
        For the draws. An `rng` among the options is the solver's own.
    executor, progress
        As for `sweep`.

    >>> import derive, numeric
    >>> s = sp.Symbol("s", positive=True)
    >>> model = derive.MinimalRepair(derive.Weibull(2, s))
    >>> band = propagate(numeric.expected_failures, model, {s: (100, 10)}, 200)
    >>> np.round([band.nominal.value, *band.interval()], 1).tolist()
    [4.0, 2.7, 6.0]
    """
    if not callable(solver):
        raise ModelError(f"solver = {solver!r:.80}: must be a function, such as numeric.expected_failures")
    several, size = isinstance(model, list | tuple), require_count("draws", draws, 2, 10**6)
    models = listed("model", model if several else [model])
    if not all(isinstance(each, Model) for each in models):
        raise ModelError(f"model = {model!r:.80}: must be a model from derive, or a list of them")
    sources = listed("uncertain", uncertain if isinstance(uncertain, list | tuple) else [uncertain])
    models = _at(models, [each for each in sources if isinstance(each, Fit)], covariates)
    symbols = {symbol for each in models for symbol in each.free_symbols}
    table = _drawn(sources, symbols, size, generator(seed))
    points = (dict(zip(table, row, strict=True)) for row in np.transpose([*table.values()]).tolist())
    tasks = (partial(_solved, solver, models, several, point, args, options) for point in points)
    nominal, *results = run_all(tasks, size + 1, "propagating", executor, progress)
    return Propagation(nominal, BySymbol({symbol: values[1:] for symbol, values in table.items()}), results)


def _at(models: list[Model], fits: list[Fit], covariates: Conditions) -> list[Model]:
    given = resolve(covariates, {symbol for fit in fits for symbol in fit.covariates})
    for fit in fits:
        own = {symbol: value for symbol, value in given.items() if symbol in fit.covariates}
        models = [fit.apply(each, own) for each in models]
    return models


def _drawn(
    sources: list[Source], symbols: set[sp.Symbol], size: int, rng: np.random.Generator
) -> dict[sp.Symbol, Array]:
    """For each symbol, its nominal value and then its draws."""
    table: dict[sp.Symbol, Array] = {}
    for source in sources:
        if isinstance(source, Fit):
            names, drawn = {symbol.name for symbol in symbols}, source.draws(size, rng)
            found = {s: np.append(source.values[s], drawn[s]) for s in source.symbols if s.name in names}
            if not (found := resolve(found, symbols)):
                raise ModelError(
                    f"the model has none of {', '.join(map(str, source.symbols))}: build it on the model "
                    "that was fitted, with its symbols, and not on fit.model"
                )
        elif isinstance(source, Mapping) and source:
            laws = resolve(source, symbols)
            shares = uniforms(size, len(laws), rng).T
            found = {s: _quantiles(s, law, each) for (s, law), each in zip(laws.items(), shares, strict=True)}
        else:
            raise ModelError(f"uncertain = {source!r:.80}: must be a Fit, or map symbols to distributions")
        for symbol in found.keys() & table.keys():
            raise ModelError(f"{symbol} is given twice in uncertain: use other symbols for each fit")
        order = np.append(0, 1 + rng.permutation(size))  # or two sets of Sobol points would move together
        table |= {symbol: values[order] for symbol, values in found.items()}
    return table


def _quantiles(symbol: sp.Symbol, law: Law, shares: Array) -> Array:
    """After the mean of a pair, or the median of a distribution."""
    name = f"uncertain[{symbol.name!r}]"
    if isinstance(law, tuple | list) and len(law) == 2:
        mean = scalar(f"the mean in {name}", law[0], POSITIVE if symbol.is_positive else REAL)
        deviation, z = scalar(f"the deviation in {name}", law[1], NONNEGATIVE), ndtri(shares)
        if not symbol.is_positive:
            return np.append(mean, mean + deviation * z)
        variance = np.log1p((deviation / mean) ** 2)
        return np.append(mean, mean * np.exp(np.sqrt(variance) * z - variance / 2))
    compiled = distribution(law) if isinstance(law, Distribution) else law
    if not hasattr(compiled, "ppf"):
        raise ModelError(
            f"{name} = {law!r:.80}: must be a distribution, or a pair (mean, standard deviation)"
        )
    return compiled.ppf(np.append(0.5, shares))


def _solved(
    solver: Callable[..., object],
    models: list[Model],
    several: bool,
    point: dict[sp.Symbol, float],
    args: tuple[object, ...],
    options: dict[str, object],
) -> object:
    """No draw is passed over, since those that a solver refuses are apt to be the extreme ones."""
    try:
        filled = [each.subs({s: x for s, x in point.items() if s in each.free_symbols}) for each in models]
        return solver(filled if several else filled[0], *args, **options)
    except (ModelError, AccuracyError) as error:
        values = ", ".join(f"{symbol} = {x:.6g}" for symbol, x in point.items())
        kind = ModelError if isinstance(error, ModelError) else AccuracyError
        raise kind(f"at {values}: {error}") from None
