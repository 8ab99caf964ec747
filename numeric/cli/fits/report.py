"""What `maintmath fit` prints: the estimates, and what follows from them."""

import math
from collections.abc import Iterator
from typing import TypedDict

from rich.console import RenderableType

from derive.errors import ModelError
from derive.likelihood.readings import Readings
from numeric.cli.fits import conditions, decisions, quantities
from numeric.cli.fits.conditions import where
from numeric.cli.fits.estimation import Fits, Fitted
from numeric.cli.model_file import ModelFile, about
from numeric.cli.output import table
from numeric.core.errors import AccuracyError
from numeric.fitting.problem import LIKELIHOOD


class Estimate(TypedDict):
    estimate: float | None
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
    notes: list[str]
    quantities: list[quantities.Quantity]
    decisions: list[decisions.Decision]


class Rank(TypedDict):
    name: str
    parameters: int
    log_likelihood: float
    aic: float
    above_best: float
    p_value: float | None


class Report(TypedDict):
    title: str
    time_unit: str
    notes: list[str]
    level: float
    intervals: str
    models: list[ModelReport]
    comparison: list[Rank]


def describe(file: ModelFile, fits: Fits, level: float = 0.95, intervals: str = "wald") -> Report:
    """The fits, with the quantities that the file asks for and the decisions of its policies."""
    conditions.require_covariates(fits)
    models = {name: _model(name, fitted, level, intervals) for name, fitted in fits.fitted.items()}
    for text in file.document.fit.quantities:
        for name, found in _quantities(fits, text, level, intervals).items():
            models[name]["quantities"] += found
    for name, fitted in fits.fitted.items():
        for policy, model in decisions.policies(fitted).items():
            try:
                models[name]["decisions"] += decisions.decide(fitted, policy, model, level)
            except (ModelError, AccuracyError) as error:  # the estimates stand without it
                models[name]["notes"].append(f"No decision for {policy!r}: {error}")
    return {
        "title": file.document.title,
        "time_unit": list(fits.fitted.values())[-1].time_unit,
        "notes": list(fits.notes),
        "level": level,
        "intervals": intervals,
        "models": list(models.values()),
        "comparison": _ranks(fits),
    }


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _model(name: str, fitted: Fitted, level: float, intervals: str) -> ModelReport:
    fit = fitted.fit
    with about(name):
        errors, ends = fit.standard_errors, fit.confidence_intervals(level, intervals)
    parameters: dict[str, Estimate] = {
        symbol.name: {
            "estimate": _known(estimate),
            "standard_error": _known(errors[symbol]),
            "low": _known(ends[symbol][0]),
            "high": _known(ends[symbol][1]),
            "at_bound": symbol in fit.at_bound,
        }
        for symbol, estimate in fit.params.items()
    }
    started = isinstance(fitted.model, Readings) and bool(fitted.model.start)
    return {
        "name": name,
        "kind": type(fit.model).__name__,
        "method": fit.method,
        "observations": fit.observations,
        "parameters": parameters,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "notes": fit.notes + ["At its first inspection, each unit is taken to be at the start."] * started,
        "quantities": [],
        "decisions": [],
    }


def _quantities(fits: Fits, text: str, level: float, method: str) -> dict[str, list[quantities.Quantity]]:
    """For each model that has the quantity, as one at least must."""
    found, reason = {}, ""
    for name, fitted in fits.fitted.items():
        try:
            found[name] = list(quantities.estimates(fitted, text, level, method))
        except quantities.UnknownName as error:
            reason = str(error)
        except (ModelError, AccuracyError) as error:
            raise type(error)(f"--quantity {text}, for {name!r}: {error}") from None
    if not found:
        raise ModelError(f"--quantity {text}: {reason}")
    return found


def _ranks(fits: Fits) -> list[Rank]:
    """The largest set of fits by likelihood to the same records, from the lowest AIC."""
    likely = {name: each for name, each in fits.fitted.items() if each.fit.method == LIKELIHOOD}
    sets = ([name for name in likely if likely[name].records == each.records] for each in likely.values())
    ranked = sorted(
        ((name, likely[name].fit) for name in max(sets, key=len, default=[])), key=lambda x: x[1].aic
    )
    return [
        {
            "name": name,
            "parameters": len(fit.symbols),
            "log_likelihood": fit.log_likelihood,
            "aic": fit.aic,
            "above_best": fit.aic - ranked[0][1].aic,
            "p_value": _known(fit.p_value),
        }
        for name, fit in ranked
        if len(ranked) > 1
    ]


def render(report: Report) -> Iterator[RenderableType]:
    yield from filter(None, [report["title"], *report["notes"]])
    ends = [f"{100 * report['level']:g}% {end}" for end in ("low", "high")]
    for model in report["models"]:
        yield from _estimates(model, [f"{end} ({report['intervals']})" for end in ends])
        yield from _decisions(model["decisions"], ends, report["time_unit"])
    if report["comparison"]:
        yield "\nModels compared\n"
        rows = [
            [
                each["name"],
                str(each["parameters"]),
                *(f"{x:.2f}" for x in (each["log_likelihood"], each["aic"], each["above_best"])),
                *figures(each["p_value"], digits=2),
            ]
            for each in report["comparison"]
        ]
        yield table(["model", "parameters", "log-likelihood", "AIC", "above best", "p of fit"], rows)


def figures(*values: float | None, digits: int = 4) -> list[str]:
    return ["-" if x is None or math.isnan(x) else f"{x:.{digits}g}" for x in values]


def _estimates(model: ModelReport, ends: list[str]) -> Iterator[RenderableType]:
    yield f"\n{model['name']}, by {model['method']}\n"
    rows = [
        [name, *figures(p["estimate"], digits=7), *figures(p["standard_error"], p["low"], p["high"])]
        for name, p in model["parameters"].items()
    ]
    yield table(["parameter", "estimate", "std. error", *ends], rows)
    yield f"\nlog-likelihood {model['log_likelihood']:.9g}, AIC {model['aic']:.9g}"
    yield from model["notes"]
    if model["quantities"]:
        yield ""
        rows = [
            [where(q["quantity"], q["covariates"]), *figures(q["estimate"], q["low"], q["high"], digits=5)]
            for q in model["quantities"]
        ]
        yield table(["quantity", "estimate", *ends], rows)


def _decisions(found: list[decisions.Decision], ends: list[str], unit: str) -> Iterator[RenderableType]:
    for each in found:
        yield f"\n{where(each['policy'], each['covariates'])}: {each['decision']}\n"
        named = {"best" + f" ({unit})" * bool(unit): each["at"], each["objective"]: each["cost"]}
        rows = [[name, *figures(x["estimate"], x["low"], x["high"], digits=5)] for name, x in named.items()]
        rows.append(["lost by acting on the estimates", *figures(each["regret"], digits=2), "", ""])
        yield table(["figure", "estimate", *ends], rows)
