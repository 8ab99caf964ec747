"""Run any solver over a grid of values for any parameters."""

import inspect
import itertools
from collections.abc import Callable, Container, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, fields, replace
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from derive.errors import ModelError, suggest
from derive.model import REAL, Model, Value, listed
from derive.stored import stored
from numeric.core.arrays import Array, as_array
from numeric.core.plotting import axes, label
from numeric.core.progress import run_all
from numeric.core.sampling import seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Quantity = str | Callable[[Any], Any]


@stored
@dataclass(frozen=True, eq=False)
class Sweep:
    """A solver's `results`, in an array with one axis for each parameter in `over`."""

    over: dict[str, Array]
    results: Array = field(repr=False)

    def collect(self, quantity: Quantity = "value") -> Array:
        """An attribute of each result, or a function of it, as one array. The sweep's axes come first.

        Results that are arrays already are their own "value".
        """
        read = quantity if callable(quantity) else partial(_attribute, quantity)
        stacked = np.array([read(each) for each in self.results.flat])
        return stacked.reshape(self.results.shape + stacked.shape[1:])

    @property
    def value(self) -> Array:
        """The `value` of each result."""
        return self.collect()

    def plot(self, ax: "Axes | None" = None, *, quantity: Quantity = "value") -> "Axes":
        """A quantity against the first parameter, with a curve for each time and each value of the others."""
        (name, x), *others = self.over.items()
        values, ax, order = self.collect(quantity), axes(ax), np.argsort(x)
        times = np.asarray(getattr(self.results.flat[0], "times", np.nan))
        for index in np.ndindex(values.shape[1:]):
            words = [f"{key} = {grid[i]:g}" for (key, grid), i in zip(others, index, strict=False)]
            if inner := index[len(others) :]:
                words.append(f"t = {times[inner]:g}" if times.ndim == len(inner) else str(list(inner)))
            ax.plot(x[order], values[(order, *index)], marker=".", label=label(", ".join(words)))
        counts = quantity == "value" and not np.isnan(times).all()
        title = "expected failures" if counts else quantity if isinstance(quantity, str) else ""
        ax.set(xlabel=label(name), ylabel=label(title))
        if values.ndim > 1:
            ax.legend()
        return ax


def _attribute(name: str, result: object) -> object:
    if name == "value" and isinstance(result, np.ndarray | float | int):
        return result
    try:
        return attrgetter(name)(result)
    except AttributeError:
        known = [each for each in dir(result) if not each.startswith("_")]
        raise ModelError(f"quantity = {name!r}: the results have none; {suggest(name, known)}") from None


def sweep(
    solver: Callable[..., object],
    model: Model | Sequence[Model],
    over: Mapping[Any, Any],
    *args: object,
    executor: Executor | None = None,
    progress: bool = True,
    **options: object,
) -> Sweep:
    """Call `solver(model, *args, **options)` at every combination of the values in `over`.

    Parameters
    ----------
    over
        Each key is a free symbol; or a parameter of the model, such as "alpha", "shape", "life.shape" or a
        chain's pair of states; or a keyword of the solver. It changes every mode that has it.
    executor
        A `concurrent.futures.Executor` for the calls. The result does not depend on it: an `rng` among the
        options is turned into one seed, which every call gets.
    progress
        Whether a long sweep shows its progress, if standard error is a terminal.

    >>> import derive, numeric
    >>> model = derive.MinimalRepair(derive.Weibull(2, 2))
    >>> sweep(numeric.expected_failures, model, {"shape": [1, 2, 3]}, 10).value.round(9).tolist()
    [5.0, 25.0, 125.0]
    """
    if not callable(solver):
        raise ModelError(f"solver = {solver!r:.80}: must be a function, such as numeric.expected_failures")
    grids = _grids(over)
    arrays = {name: as_array(name, grid, REAL) for name, grid in grids.items()}
    call = _Call.of(solver, model, args, options, swept=grids)
    tasks = [call.at(dict(zip(grids, point, strict=True))) for point in itertools.product(*grids.values())]
    results = np.empty(len(tasks), dtype=object)
    for i, result in enumerate(run_all(tasks, len(tasks), "sweeping", executor, progress)):
        results[i] = result
    return Sweep(arrays, results.reshape([len(grid) for grid in grids.values()]))


def _grids(over: object) -> dict[str, list[Value]]:
    """The values of each swept parameter, by its name."""
    if not isinstance(over, Mapping) or not over:
        raise ModelError(f"over = {over!r:.80}: must map one or more parameters to lists of values")
    named = {
        f"transitions[{key!r}]" if isinstance(key, tuple) else str(key): each for key, each in over.items()
    }
    if len(named) < len(over):
        raise ModelError(f"over = {over!r:.80}: names a parameter twice")
    return {name: listed(f"over[{name!r}]", each) for name, each in named.items()}


@dataclass(frozen=True)
class _Call:
    """What all calls of a sweep share. `keywords` are those of the solver that `args` leave free."""

    solver: Callable[..., object]
    models: list[Model]
    several: bool
    args: tuple[object, ...]
    options: dict[str, Any]
    keywords: frozenset[str]

    @classmethod
    def of(
        cls,
        solver: Callable[..., object],
        model: object,
        args: tuple[object, ...],
        options: dict[str, Any],
        swept: Container[str],
    ) -> "_Call":
        keywords = dict(list(inspect.signature(solver).parameters.items())[1 + len(args) :])
        if "params" in keywords and isinstance(keywords["params"].default, Mapping):  # as a partial's are
            options.setdefault("params", keywords["params"].default)
        if "rng" in options:
            options["rng"] = seed(options["rng"])
        if isinstance(options.get("params"), Mapping):  # a swept symbol's usual value gives way
            options["params"] = {
                key: each for key, each in options["params"].items() if str(key) not in swept
            }
        several = isinstance(model, list | tuple)
        models = listed("model", model if several else [model])
        if not all(isinstance(each, Model) for each in models):
            raise ModelError(f"model = {model!r:.80}: must be a model from derive, or a list of them")
        return cls(solver, models, several, args, options, frozenset(keywords))

    def at(self, point: dict[str, Value]) -> Callable[[], object]:
        """The call with these values of symbols, of the models' parameters and of the solver's keywords."""
        models, options = self.models, dict(self.options)
        symbols = {str(symbol) for each in models for symbol in each.free_symbols}
        for name, value in point.items():
            if (
                name in symbols and "params" in self.keywords
            ):  # so that the model is derived and compiled once
                options["params"] = {**(options.get("params") or {}), name: value}
            elif any(changed := [_changed(each, name, value) for each in models]):
                models = [new or old for old, new in zip(models, changed, strict=True)]
            elif name in self.keywords or name == "initial_age":  # which a wrapper may pass on unnamed
                options[name] = value
            else:
                known = sorted(symbols.union(own for each in self.models for own, _, _ in each._parameters))
                raise ModelError(f"over has {name!r}, which is no parameter: {suggest(name, known)}")
        return partial(self.solver, models if self.several else models[0], *self.args, **options)


def _changed(model: Model, name: str, value: Value) -> Model | None:
    """The model with a new value for the symbol or parameter of that name, or None if it has none."""
    if name in map(str, model.free_symbols):
        return model.subs({name: value})
    head, dot, rest = name.partition(".")
    if head in (each.name for each in fields(model)):
        part = getattr(model, head)
        new = value if not dot else _changed(part, rest, value) if isinstance(part, Model) else None
        return None if new is None else replace(model, **{head: new})
    count = [each[0] for each in model._parameters].count(name)
    if count > 1:
        raise ModelError(
            f"over has {name!r}, which names {count} parameters: use a symbol, or a path: 'life.{name}'"
        )
    return (
        model._map(lambda own, old, rule: rule.apply(own, value) if own == name else old) if count else None
    )
