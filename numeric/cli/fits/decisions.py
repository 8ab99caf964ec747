"""Carry a fit through each policy of the file that is built on its model."""

import math
from collections.abc import Iterator
from typing import TypedDict, cast

import numpy as np

import numeric
from derive.errors import ModelError
from derive.model import Model, Structure
from derive.policies.base import Policy
from numeric.cli.fits.candidates import filled, is_policy, names, parts
from numeric.cli.fits.conditions import Condition, conditions
from numeric.cli.fits.estimation import Fitted
from numeric.core.arrays import Array

DRAWS = 256
_BEYOND = 4
"""The fewest draws that must lie beyond each end of an interval."""
_MOST_DRAWS = 2048


class Interval(TypedDict):
    estimate: float
    low: float
    high: float


class Decision(TypedDict):
    """`regret` is the mean cost of acting on the estimates, above that of knowing the parameters."""

    policy: str
    covariates: Condition
    decision: str
    objective: str
    at: Interval
    cost: Interval
    regret: float


def policies(fitted: Fitted) -> dict[str, Model]:
    """The chosen policies that hold the fitted model, or an estimated part of it."""
    own = [each for each in (fitted.model, *parts(fitted.model)) if names(each) - fitted.fixed.keys()]
    return {
        name: model
        for name, model in fitted.file.models.items()
        if is_policy(model) and any(each in own for each in parts(model))
    }


def decide(fitted: Fitted, name: str, model: Model, level: float) -> Iterator[Decision]:
    """One for each condition. The draws of the parameters are solved together, as a fleet."""
    for missing in sorted(names(model) - names(fitted.model) - fitted.fixed.keys()):
        raise ModelError(f"{missing} has no value under [parameters]")
    choose = getattr(model, "choose", None)
    chosen = {symbol.name for symbol in choose or ()}
    policy = filled(
        cast(Policy, Structure(model).subject), {k: v for k, v in fitted.fixed.items() if k not in chosen}
    )
    fit, tail = fitted.fit, (1 - level) / 2
    if (size := max(DRAWS, 2 ** math.ceil(math.log2(_BEYOND / tail)))) > _MOST_DRAWS:
        raise ModelError(f"--level {level:g} would need {size:,} optima")
    draws = fit.draws(size)
    for at in conditions(fitted, policy):
        own = fit.apply(policy, at)
        best, drawn = (
            numeric.optimize(own, {s: values[s] for s in own.free_symbols if s in values}, choose=choose)
            for values in (fit.values, draws)
        )
        yield {
            "policy": name,
            "covariates": at,
            "decision": str(best.decision),
            "objective": policy.wording.objective,
            "at": _interval(best.at, drawn.at, tail),
            "cost": _interval(best.cost, drawn.cost, tail),
            "regret": float(np.maximum(drawn.cost_at(best.at) - drawn.cost, 0).mean()),
        }


def _interval(estimate: Array, drawn: Array, tail: float) -> Interval:
    """The ends are among the draws, since some of those may be infinite."""
    low, high = np.quantile(drawn, [tail, 1 - tail], method="nearest").tolist()
    return {"estimate": float(estimate), "low": low, "high": high}
