"""Repair models."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

import derive
import numeric
from derive.model import NONNEGATIVE, Value, parameter
from derive.repair.models import FailureModes, RepairModel
from numeric.cli.builder import Builder, Key, kind, list_of
from numeric.cli.family import Answer, Job, Question, answer
from numeric.cli.phrases import percent, within
from numeric.cli.tables import LEGENDS
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.core.plotting import label
from numeric.kernels.binding import bind
from numeric.repair.results import LEVEL

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class FailureProcess(Question):
    """A request for `numeric.failure_process`: one repair model, or several as failure modes."""

    model: Any
    initial_age: Value = parameter(NONNEGATIVE, 0)
    service_level: Value = parameter(LEVEL, 0.95)

    def __post_init__(self) -> None:
        self._set(model=FailureModes.of(self.model))
        super().__post_init__()


def _fixed_or_random(builder: Builder, value: object, key: Key) -> object:
    named = isinstance(value, str) and value in builder.models and value not in builder.parameters
    return (builder.model if named or isinstance(value, dict) else builder.number)(value, key)


def _modes(builder: Builder, value: object, key: Key) -> object:
    return (list_of(Builder.model) if isinstance(value, list) else Builder.model)(builder, value, key)


for _name in "MinimalRepair", "Replacement", "RateReduction", "AgeReduction", "AgeSetback":
    kind(
        _name,
        getattr(derive, _name),
        life=Builder.model,
        kijima=Builder.literal,
        repair_time=_fixed_or_random,
        alpha=_fixed_or_random,
    )
kind("FailureProcess", FailureProcess, model=_modes)

_SIMULATED = "The error of a simulation is four standard errors."


@answer.register
def _(model: RepairModel, job: Job) -> Answer:
    solve = partial(numeric.expected_failures, model, job.times, job.params, tol=job.tol)
    found, notes = [solve()], [LEGENDS["Expected failures"]]
    try:
        found += [solve(method="published")] if model.has_published_equation else []
    except AccuracyError as error:
        notes.append(f"The published equation is left out: {error}.")
    rows: list[dict[str, Any]] = [
        {"time": t, "exact": None, "published": None, "error": 0} for t in job.times
    ]
    for each in found:
        if each.method == "simulation":
            tables = {"Simulated failures": _rows(time=job.times, mean=each.value, error=each.error)}
            plot = partial(_plot, model, job, [], each.value.max())
            return Answer(tables, [_SIMULATED], plot, [_expect(each, job)], _leading(tables, job))
        for row, value, bound in zip(rows, each.value.tolist(), each.error.tolist(), strict=True):
            row |= {each.method: value, "error": max(row["error"], bound)}
    tables = {"Expected failures": rows}
    plot = partial(_plot, model, job, [m.method for m in found], found[0].value.max())
    return Answer(tables, notes, plot, [_expect(found[0], job)], _leading(tables, job))


@answer.register
def _(model: FailureProcess, job: Job) -> Answer:
    age, level = bind(model, job.params)[0][-2:]
    params = {symbol.name: job.params[symbol.name] for symbol in model.model.free_symbols}
    solve = partial(numeric.failure_process, list(model.model.modes), params=params, initial_age=age)
    found, notes = solve(job.times, tol=job.tol), []
    try:
        spares = found.spares(level)
    except AccuracyError as error:
        spares = None
        notes.append(f"The spares are left out: {error}.")
    rows = _rows(
        time=job.times,
        mean=found.value,
        error=found.error,
        sd=np.sqrt(found.variance),
        intensity=np.where(np.isfinite(found.intensity), found.intensity, np.array(None)),
        availability=found.availability,
        level=level,
        spares=spares,
        method=found.method,
    )

    def plot(ax: "Axes") -> None:
        solve(_grid(job), tol=1e-4 if found.method == "exact" else None, method=found.method).plot(
            ax, time_unit=job.time_unit, level=float(level)
        )

    last, headline = rows[np.argmax(job.times)], [_expect(found, job)]
    if spares is not None:
        headline.append(
            f"To be {100 * level:.12g}% sure of having enough spares until then, stock {last['spares']}."
        )
    if last["availability"] < 1:
        headline.append(f"The chance that it is working at that time is {percent(last['availability'])}.")
    tables, notes = {"Failure process": rows}, notes + [_SIMULATED] * (found.method == "simulation")
    return Answer(tables, notes, plot, headline, _leading(tables, job))


def _expect(count: "numeric.Estimate | numeric.FailureProcess", job: Job) -> str:
    last = np.argmax(job.times)
    how = ", from a simulation" * (count.method == "simulation")
    number = within(count.value[last], count.error[last])
    return f"Expect {number} failure{'s' * (number != '1')} by {job.unit.moment(job.times[last])}{how}."


def _leading(titles: Iterable[str], job: Job) -> tuple[str, ...]:
    """The sentences give the last time, and a table the others."""
    return tuple(titles) if len(job.times) > 1 else ()


def _rows(**columns: Any) -> list[dict[str, Any]]:
    cells = zip(*(each.tolist() for each in np.broadcast_arrays(*columns.values())), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]


def _grid(job: Job) -> Array:
    return np.linspace(0, max(job.times), 81)


def _plot(model: RepairModel, job: Job, methods: list[str], most: float, ax: "Axes") -> None:
    for method in methods:
        numeric.expected_failures(model, _grid(job), job.params, method=method, tol=1e-4).plot(ax)
    with suppress(AccuracyError):  # too many failures to simulate
        runs = int(np.clip(2e6 / (1 + most), 20, 20_000))
        numeric.simulate(model, _grid(job), job.params, runs=runs, rng=0).plot(ax)
    ax.set(xlabel=label("time", job.time_unit))
