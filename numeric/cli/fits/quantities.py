"""`--quantity`: an interval for a formula in the estimates, such as S(720), B10 or 1/rate."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypedDict, cast

import sympy as sp
from scipy.optimize import brentq

import numeric
from derive import Distribution, ModelError
from derive.errors import suggest
from derive.model import Model, Structure
from derive.repair.models import RepairModel
from numeric.cli.fits.candidates import filled
from numeric.cli.fits.conditions import Condition, conditions
from numeric.cli.fits.estimation import Fitted
from numeric.cli.formula import parse
from numeric.cli.options import constant

_OF_AGE = {"S": "sf", "R": "sf", "F": "cdf", "f": "pdf", "h": "hazard", "H": "cumulative_hazard"}
_FIGURE = re.compile(rf"\b([{''.join(_OF_AGE)}M]) *\(((?:[^()]|\([^()]*\))*)\)|\b(B\d+(?:\.\d+)?|mean)\b")
_FIGURES = "S(t), F(t), f(t), h(t), H(t), M(t), B10 and mean"
_STEPS, _SHARPNESS = (0.5, 2, 8, 32), 1e-6
"""In the logarithm of age: where an end of a quantile's interval is sought, and how closely it is found."""


class Quantity(TypedDict):
    quantity: str
    covariates: Condition
    estimate: float
    low: float
    high: float


class UnknownName(ModelError):
    """A quantity that is about some other model."""


class _Figure(NamedTuple):
    """A function of a model, such as S at an age, or B at a fraction that has failed."""

    name: str
    argument: float

    def formula(self, life: Distribution) -> sp.Expr | None:
        """A family's mean is better found as a number, which need not be finite."""
        if self.name in _OF_AGE:
            return getattr(life, _OF_AGE[self.name])(self.argument)
        return life.mean() if self.name == "mean" and Structure(life).probed else None

    def value(self, model: Model) -> float:
        if self.name == "M":
            return float(numeric.expected_failures(cast(RepairModel, model), self.argument).value)
        life = numeric.distribution(_life(model))
        method = getattr(life, (_OF_AGE | {"B": "ppf", "mean": "mean"})[self.name])
        return float(method() if self.name == "mean" else method(self.argument))


def estimates(fitted: Fitted, text: str, level: float, method: str) -> Iterator[Quantity]:
    """One for each condition. A formula keeps its range, so it is preferred to a function of the model."""
    fit, model = fitted.fit, filled(fitted.model, fitted.fixed)
    expr, figures = _read(text, fitted)
    formulas = {key: each.formula(_life(model)) for key, each in figures.items()}
    if closed := None not in formulas.values():
        expr = expr.xreplace(formulas)
    elif not expr.free_symbols <= figures.keys():
        raise ModelError("may have M(t), B10 or mean, or estimated names, but not both")
    for at in conditions(fitted, expr if closed else model):
        interval = partial(fit.confidence_interval, level=level, method=method, covariates=at)
        if closed:
            estimate = float(numeric.kernel(fit.apply(expr, at), fit.symbols)(*fit.values.values()))
            low, high = interval(fit.apply(expr, at))
        else:
            estimate = _value(expr, figures, fit.model_at(at))
            if method == "wald" or not Structure(model).probed:
                low, high = interval(partial(_value, expr, figures))
            elif expr in figures and figures[expr].name == "B" and math.isfinite(estimate):
                low, high = _inverted(interval, _life(model), figures[expr].argument, estimate)
            else:
                raise ModelError("has no profile interval with a Custom life: use --intervals wald")
        yield {"quantity": text, "covariates": at, "estimate": estimate, "low": low, "high": high}


def _inverted(
    interval: Callable[[sp.Expr], tuple[float, float]], life: Distribution, share: float, age: float
) -> list[float]:
    """A quantile's profile interval holds the ages at which that of F holds its share.

    A user's formula would be checked anew at each point of the quantile's own profile.
    """

    def beyond(side: int, step: float) -> float:
        return side * (interval(life.cdf(age * math.exp(side * step)))[side < 0] - share)

    def end(side: int) -> float:
        short = 0.0
        for step in _STEPS:
            if beyond(side, step) > 0:
                return age * math.exp(side * brentq(partial(beyond, side), short, step, xtol=_SHARPNESS))
            short = step
        return math.inf if side > 0 else 0.0

    return [end(-1), end(1)]


def _value(expr: sp.Expr, figures: dict[sp.Symbol, _Figure], model: Model) -> float:
    value = expr.xreplace({key: sp.Float(each.value(model)) for key, each in figures.items()})
    if not value.is_extended_real:
        raise ModelError("has no real value")
    return float(value)


def _life(model: Model) -> Distribution:
    return model.life if isinstance(model, RepairModel) else cast(Distribution, model)


def _read(text: str, fitted: Fitted) -> tuple[sp.Expr, dict[sp.Symbol, _Figure]]:
    """The formula, with a symbol for each figure of the model."""
    known: dict[str, sp.Expr] = {s.name: s for s in (*fitted.model.free_symbols, *fitted.fit.symbols)}
    known = {"pi": sp.pi} | known | {name: sp.Float(value) for name, value in fitted.fixed.items()}
    figures: dict[sp.Symbol, _Figure] = {}

    def lifted(match: re.Match[str]) -> str:
        if match[3] in known:
            return match[3]
        if not isinstance(fitted.model, RepairModel if match[1] == "M" else RepairModel | Distribution):
            raise UnknownName(
                f"{match[0]} is only for a {'distribution or a ' * (match[1] != 'M')}repair model"
            )
        if match[0].startswith("B"):
            figure = _Figure("B", float(match[0][1:]) / 100)
        else:
            figure = _Figure(match[1] or match[3], constant(match[0], match[2]) if match[1] else 0)
        if figure.argument < 0 or (figure.name == "B" and not 0 < figure.argument < 1):
            raise ModelError(f"{match[0]} is out of range")
        key = known[f"_{len(figures)}"] = sp.Dummy(real=True)
        figures[key] = figure
        return f" _{len(figures) - 1} "

    expr = parse(_FIGURE.sub(lifted, text), lambda name: known.get(name, sp.Symbol(name)))
    for stranger in sorted(map(str, expr.free_symbols - set(known.values()))):
        estimated = [symbol.name for symbol in fitted.fit.symbols]
        raise UnknownName(f"{stranger!r} is not estimated; {suggest(stranger, estimated)} Or use {_FIGURES}")
    if not expr.free_symbols:
        raise UnknownName("does not depend on the estimates")
    return expr, figures
