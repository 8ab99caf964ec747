"""`maintmath fit`: choose the models of a file, fit each to the records, and report."""

import gc
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
import sympy as sp
from rich.console import RenderableType

import numeric
from derive import Distribution, MarkovChain, ModelError, SemiMarkov
from derive.errors import suggest
from derive.model import REAL, Model
from derive.repair.models import RepairModel
from numeric.cli.data import histories, inspections, lifetimes, roles, saving, units, vocabulary
from numeric.cli.data.reading import Reading
from numeric.cli.data.records import Records, Understood
from numeric.cli.model_file import ModelFile
from numeric.cli.output import table
from numeric.fitting.result import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Estimate(TypedDict):
    estimate: float
    standard_error: float | None
    low: float | None
    high: float | None
    at_bound: bool


class ModelReport(TypedDict):
    name: str
    kind: str
    method: str
    observations: float | None
    parameters: dict[str, Estimate]
    log_likelihood: float
    aic: float
    notes: Sequence[str]


class Report(TypedDict):
    title: str
    time_unit: str
    notes: list[str]
    level: float
    intervals: str
    models: list[ModelReport]


@dataclass(frozen=True)
class Fitted:
    fit: Fit
    time_unit: str
    horizon: float

    def plot(self, ax: "Axes") -> "Axes":
        return self.fit.plot(ax, time_unit=self.time_unit)


def candidates(
    file: ModelFile, free: tuple[str, ...], chosen: tuple[str, ...]
) -> tuple[dict[str, Model], list[str]]:
    """The models to fit, with the file's values put in, and the names of their unchosen rivals."""
    given, names = file.document.parameters, {s.name for m in file.models.values() for s in m.free_symbols}
    for name in set(free) - names:
        raise ModelError(f"--free {name}: is not a parameter of a model; {suggest(name, sorted(names))}")
    fixed, found = given.keys() - set(free), dict[str, Model]()
    for name, model in file.builder.models.items():
        subject: Any = model._subject
        if not isinstance(subject, Distribution | RepairModel | MarkovChain):  # a policy's life may be fitted
            own = [each for each in subject._inner() if isinstance(each, Distribution | RepairModel)]
            subject = own[0] if len(own) == 1 and not isinstance(subject, SemiMarkov) else None
        if subject and any(symbol.name not in fixed for symbol in subject.free_symbols):
            found[name] = subject
    if not found or set(chosen) - found.keys():
        raise ModelError(
            "nothing to estimate: a distribution, a repair model or a MarkovChain must use a name that has "
            "no value under [parameters], or one that is released with --free NAME"
        )
    wanted = {name: found[name] for name in chosen}
    for name, model in () if chosen else found.items():
        if model not in wanted.values() and not any(model in _parts(other) for other in found.values()):
            wanted[name] = model
    within = [part for model in wanted.values() for part in (model, *_parts(model))]
    rivals = [name for name, model in found.items() if model not in within]
    return {
        name: _prepared(model, {key: given[key] for key in fixed}) for name, model in wanted.items()
    }, rivals


def _parts(model: Model) -> list[Model]:
    return [each for part in model._inner() for each in (part, *_parts(part))]


def unused(file: ModelFile, fitted: dict[str, Model]) -> list[str]:
    """A value under a misspelt name leaves the parameter to be estimated."""
    used = {symbol.name for model in file.builder.models.values() for symbol in model.free_symbols}
    estimated = sorted({symbol.name for model in fitted.values() for symbol in model.free_symbols})
    idle = [name for name in file.document.parameters if name not in used]
    return [f"No model uses the parameter {name!r}: {suggest(name, estimated)}" for name in idle]


def _prepared(model: Model, values: dict[str, float]) -> Model:
    """A file's names are positive, but one that stands for a real parameter, as mu does, has any sign."""
    signed = {
        value: sp.Symbol(value.name, real=True)
        for _, value, rule in model._parameters
        if rule is REAL and value.is_Symbol
    }
    return model.subs(signed | {s: values[s.name] for s in model.free_symbols if s.name in values})


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows make no cycles, and yet they would have the collector search all of SymPy again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_collector_paused()
def read(path: Path, model: Model, options: Reading, unit: str) -> tuple[Records, Understood]:
    """The records, and the arguments that they give the model's fit."""
    if isinstance(model, MarkovChain):
        data = Records(path, roles.panel(model.states), options, unit, map(str, model.states))
        return data, inspections.understand(data, model.states)
    if isinstance(model, RepairModel):
        data = Records(path, roles.RECURRENT, options, unit)
        return data, histories.understand(data)
    data = Records(path, roles.LIFETIMES, options, unit)
    return data, lifetimes.understand(data)


def time_unit(given: str | None, own: str) -> str:
    """The unit of the fit, from the flag and from the model file."""
    if given and units.symbol(own) and units.named(given).per(units.named(own)) != 1:
        raise ModelError(f"--time-unit {given}: must agree with the model's time_unit, {own}")
    return given or own


def run(model: Any, given: dict[str, Any], unit: str, exact_entry: tuple[str, ...], **how: Any) -> Fitted:
    if exact_entry and not isinstance(model, MarkovChain):
        raise ModelError("--exact-entry: is only for a MarkovChain")
    if isinstance(model, Distribution):
        return Fitted(numeric.fit_lifetimes(model, **given, **how), unit, 0)
    if how != {"method": "likelihood", "limit": None, "orders": None}:
        raise ModelError("--method, --limit and --order: are only for a distribution")
    if isinstance(model, MarkovChain):
        states = [vocabulary.state_named(name, model.states) or name for name in exact_entry]
        return Fitted(numeric.fit_panel(model, **given, exact_entry=states), unit, 0)
    horizon = np.nanmax(np.concatenate([given["ends"], *given["histories"].values()]))
    return Fitted(numeric.fit_recurrent(model, **given), unit, float(horizon))


def describe(name: str, fit: Fit, level: float, intervals: str) -> ModelReport:
    def known(value: float) -> float | None:
        return None if math.isnan(value) else value

    errors, ends = fit.standard_errors, fit.confidence_intervals(level, intervals)
    parameters: dict[str, Estimate] = {
        symbol.name: {
            "estimate": estimate,
            "standard_error": known(errors[symbol]),
            "low": known(ends[symbol][0]),
            "high": known(ends[symbol][1]),
            "at_bound": symbol in fit.at_bound,
        }
        for symbol, estimate in fit.params.items()
    }
    return {
        "name": name,
        "kind": type(fit.model).__name__,
        "method": fit.method,
        "observations": fit.observations,
        "parameters": parameters,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "notes": fit.notes,
    }


def save(path: Path, file: ModelFile, results: dict[str, Fitted], rivals: list[str]) -> str:
    values: dict[str, float] = {}
    for result in results.values():
        if shared := sorted(values.keys() & map(str, result.fit.symbols)):
            raise ModelError(f"--save: several models estimate {', '.join(shared)}; choose one with --model")
        values |= {symbol.name: value for symbol, value in result.fit._admitted.items()}
    changes: dict[str, object] = {"parameters": file.document.parameters | values}
    if unit := next(iter(results.values())).time_unit:
        changes["time_unit"] = unit
    if (horizon := max(each.horizon for each in results.values())) and not file.document.solve.times:
        changes["solve"] = file.document.solve.model_dump(exclude_defaults=True) | {"times": [horizon]}
    dropped = saving.save(path, file, changes, rivals)
    return f"Saved as {path}" + (f", without {', '.join(map(repr, dropped))}." if dropped else ".")


def render(report: Report) -> Iterator[RenderableType]:
    yield from filter(None, [report["title"], *report["notes"]])
    ends = [f"{100 * report['level']:g}% {end} ({report['intervals']})" for end in ("low", "high")]
    for model in report["models"]:
        yield f"\n{model['name']}, by {model['method']}\n"
        rows = [
            [
                name,
                f"{p['estimate']:.7g}",
                *("-" if x is None else f"{x:.4g}" for x in (p["standard_error"], p["low"], p["high"])),
            ]
            for name, p in model["parameters"].items()
        ]
        yield table(["parameter", "estimate", "std. error", *ends], rows)
        yield f"\nlog-likelihood {model['log_likelihood']:.9g}, AIC {model['aic']:.9g}"
        yield from model["notes"]
