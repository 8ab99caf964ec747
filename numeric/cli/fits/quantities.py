"""`--quantity`: an interval for a formula in the estimates, such as S(720), B10 or 1/rate."""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, TypedDict

import sympy as sp

import numeric
from derive import Distribution, ModelError
from derive.errors import suggest
from derive.model import Model
from derive.repair.models import RepairModel
from numeric.cli.fits.candidates import filled
from numeric.cli.fits.conditions import Condition, conditions
from numeric.cli.fits.estimation import Fitted
from numeric.cli.formula import parse
from numeric.cli.options import constant

_OF_AGE = {"S": "sf", "R": "sf", "F": "cdf", "f": "pdf", "h": "hazard", "H": "cumulative_hazard"}
_FIGURE = re.compile(rf"\b([{''.join(_OF_AGE)}M]) *\(((?:[^()]|\([^()]*\))*)\)|\b(B\d+(?:\.\d+)?|mean)\b")
_FIGURES = "S(t), F(t), f(t), h(t), H(t), M(t), B10 and mean"


class Quantity(TypedDict):
    quantity: str
    covariates: Condition
    estimate: float
    low: float
    high: float


class UnknownName(ModelError):
    """A quantity that is about some other model."""


class _Figure(NamedTuple):
    """A function of a model, such as S at an age."""

    name: str
    age: float | None

    def formula(self, model: Model) -> sp.Expr:
        return getattr(_life(model), _OF_AGE[self.name])(self.age)

    def value(self, model: Model) -> float:
        if self.name == "M":
            return float(numeric.expected_failures(model, self.age).value)
        life = numeric.distribution(_life(model))
        if self.name in _OF_AGE:
            return float(getattr(life, _OF_AGE[self.name])(self.age))
        return float(life.mean() if self.name == "mean" else life.ppf(float(self.name[1:]) / 100))


def estimates(fitted: Fitted, text: str, level: float, method: str) -> Iterator[Quantity]:
    """One for each condition. A formula keeps its range, so it is preferred to a function of the model."""
    fit, model = fitted.fit, filled(fitted.model, fitted.fixed)
    expr, figures = _read(text, fitted)
    if closed := all(figure.name in _OF_AGE for figure in figures.values()):
        expr = expr.xreplace({key: each.formula(model) for key, each in figures.items()})
    elif not expr.free_symbols <= figures.keys():
        raise ModelError("may have M(t), B10 or mean, or estimated names, but not both")
    for at in conditions(fitted, expr if closed else model):
        if closed:
            quantity = fit.apply(expr, at)
            estimate = float(numeric.kernel(quantity, fit.symbols)(*fit.values.values()))
        else:
            quantity = partial(_value, expr, figures)
            estimate = quantity(fit.model_at(at))
        low, high = fit.confidence_interval(quantity, level, method, covariates=at)
        yield {"quantity": text, "covariates": at, "estimate": estimate, "low": low, "high": high}


def _value(expr: sp.Expr, figures: dict[sp.Symbol, _Figure], model: Model) -> float:
    value = expr.xreplace({key: sp.Float(each.value(model)) for key, each in figures.items()})
    if not value.is_extended_real:
        raise ModelError("has no real value")
    return float(value)


def _life(model: Model) -> Distribution:
    return model.life if isinstance(model, RepairModel) else model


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
        age = constant(match[0], match[2]) if match[1] else None
        if (age or 0) < 0 or (match[0][0] == "B" and not 0 < float(match[0][1:]) < 100):
            raise ModelError(f"{match[0]} is out of range")
        key = known[f"_{len(figures)}"] = sp.Dummy(real=True)
        figures[key] = _Figure(match[1] or match[3], age)
        return f" _{len(figures) - 1} "

    expr = parse(_FIGURE.sub(lifted, text), lambda name: known.get(name, sp.Symbol(name)))
    for stranger in sorted(map(str, expr.free_symbols - set(known.values()))):
        estimated = [symbol.name for symbol in fitted.fit.symbols]
        raise UnknownName(f"{stranger!r} is not estimated; {suggest(stranger, estimated)} Or use {_FIGURES}")
    if not expr.free_symbols:
        raise UnknownName("does not depend on the estimates")
    return expr, figures
