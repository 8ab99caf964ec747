"""The values of the covariates at which a quantity or a decision is wanted."""

import itertools
import math

import sympy as sp

from derive.errors import ModelError, suggest
from derive.model import Model
from numeric.cli.data.vocabulary import state_named
from numeric.cli.fits.estimation import Fits, Fitted
from numeric.cli.options import constant

Condition = dict[str, float | str]
MOST_CONDITIONS = 50
"""Each takes a profile, or some hundreds of optima."""


def require_covariates(fits: Fits) -> None:
    """Each name under `at` is a covariate of some fit."""
    known = sorted({symbol.name for each in fits.fitted.values() for symbol in each.fit.covariates})
    for fitted in fits.fitted.values():
        for name in fitted.file.document.fit.at.keys() - set(known):
            raise ModelError(f"--at {name}: is not a covariate" + f"; {suggest(name, known)}" * bool(known))
        choices(fitted)


def choices(fitted: Fitted) -> dict[str, list[float | str]]:
    """Those asked for. Otherwise every category, and a number's value in the file or else its median."""
    document, found = fitted.file.document, dict[str, list[float | str]]()
    for symbol, levels in fitted.fit.covariates.items():
        name, asked = symbol.name, document.fit.at.get(symbol.name, [])
        if levels:
            found[name] = [_category(name, word, levels) for word in asked] or list(levels)
        else:
            usual = document.parameters.get(name, fitted.medians[name])
            found[name] = [constant(f"--at {name}", word) for word in asked] or [usual]
    return found


def conditions(fitted: Fitted, subject: Model | sp.Expr) -> list[Condition]:
    """Each combination of the covariates on which a model or an expression depends."""
    apply = fitted.fit.apply
    own = {k: v for k, v in choices(fitted).items() if apply(subject, {k: v[0]}) != apply(subject)}
    if (size := math.prod(map(len, own.values()))) > MOST_CONDITIONS:
        raise ModelError(f"{', '.join(own)} take {size:,} values: choose at most {MOST_CONDITIONS} with --at")
    return [dict(zip(own, values, strict=True)) for values in itertools.product(*own.values())]


def where(name: str, at: Condition) -> str:
    return ", ".join(
        [name, *(f"{k} = {v if isinstance(v, str) else format(v, '.7g')}" for k, v in at.items())]
    )


def _category(name: str, word: str, levels: tuple[str, ...]) -> str:
    if (level := state_named(word, levels)) is None:
        raise ModelError(f"--at {name}={word}: is not in the records; {suggest(word, levels)}")
    return str(level)
