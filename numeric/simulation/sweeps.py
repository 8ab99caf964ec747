"""Run any solver over a grid of values for any parameters."""

import inspect
import itertools
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, fields, replace
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from derive.errors import ModelError, suggest
from derive.model import REAL, Model, listed
from numeric.core.arrays import Array, as_array
from numeric.core.plotting import axes, label
from numeric.core.progress import run_all
from numeric.simulation.runner import seed

Quantity = str | Callable[[Any], Any]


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

    def plot(self, ax: Any = None, *, quantity: Quantity = "value") -> Any:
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


def _attribute(name: str, result: Any) -> Any:
    if name == "value" and isinstance(result, np.ndarray | float | int):
        return result
    try:
        return attrgetter(name)(result)
    except AttributeError:
        known = [each for each in dir(result) if not each.startswith("_")]
        raise ModelError(f"quantity = {name!r}: the results have none; {suggest(name, known)}") from None


def sweep(
    solver: Callable[..., Any],
    model: Any,
    over: Mapping[Any, Any],
    *args: Any,
    executor: Executor | None = None,
    progress: bool = True,
    **options: Any,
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
    if not isinstance(over, Mapping) or not over:
        raise ModelError(f"over = {over!r:.80}: must map one or more parameters to lists of values")
    names = [f"transitions[{key!r}]" if isinstance(key, tuple) else str(key) for key in over]
    grids = [listed(f"over[{name!r}]", each) for name, each in zip(names, over.values(), strict=True)]
    arrays = {name: as_array(name, grid, REAL) for name, grid in zip(names, grids, strict=True)}
    keywords = dict(list(inspect.signature(solver).parameters.items())[1 + len(args) :])
    if "params" in keywords and isinstance(keywords["params"].default, Mapping):  # as a partial's are
        options.setdefault("params", keywords["params"].default)
    if "rng" in options:
        options["rng"] = seed(options["rng"])
    if isinstance(options.get("params"), Mapping):  # a swept symbol's usual value gives way
        options["params"] = {key: each for key, each in options["params"].items() if str(key) not in names}

    several = isinstance(model, list | tuple)
    given = listed("model", model) if several else [model]
    if not all(isinstance(each, Model) for each in given):
        raise ModelError(f"model = {model!r:.80}: must be a model from derive, or a list of them")
    tasks, bound = [], {str(s) for each in given for s in each.free_symbols if "params" in keywords}
    for point in itertools.product(*grids):
        models, own = given, dict(options)
        for name, value in zip(names, point, strict=True):
            if name in bound:  # so that the model is derived and compiled once
                own["params"] = {**(own.get("params") or {}), name: value}
                continue
            changed = [_changed(each, name, value) for each in models]
            if any(each is not None for each in changed):
                models = [old if new is None else new for old, new in zip(models, changed, strict=True)]
            elif name in keywords or name == "initial_age":  # which a wrapper may pass on unnamed
                own[name] = value
            else:
                known = [str(n) for m in given for n in (*m.free_symbols, *(p[0] for p in m._parameters))]
                raise ModelError(
                    f"over has {name!r}, which is no parameter: {suggest(name, sorted(set(known)))}"
                )
        tasks.append(partial(solver, models if several else models[0], *args, **own))
    results = np.empty(len(tasks), dtype=object)
    for i, result in enumerate(run_all(tasks, len(tasks), "sweeping", executor, progress)):
        results[i] = result
    return Sweep(arrays, results.reshape([len(grid) for grid in grids]))


def _changed(model: Model, name: str, value: Any) -> Model | None:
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
