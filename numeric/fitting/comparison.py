"""Several models on the same records, in one table."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

from derive.errors import ModelError
from derive.model import Model, listed
from derive.stored import stored
from derive.table import Table
from numeric.core.errors import AccuracyError
from numeric.fitting.result import Fit, aligned


@stored
@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """Tables by the name of each model. It prints as one."""

    fits: Table
    """From the lowest AIC to the highest."""
    p_values: Table
    """Of each fit's test against the records."""
    refused: Table
    """Why each of the other models has no fit."""

    @property
    def best(self) -> Fit:
        """The fit with the lowest AIC."""
        return next(iter(self.fits.values()))

    def __repr__(self) -> str:
        rows = [["", "symbols", "log-likelihood", "AIC", "above best", "p of fit"]]
        for name, fit in self.fits.items():
            figures = (f"{x:.2f}" for x in (fit.log_likelihood, fit.aic, fit.aic - self.best.aic))
            chance = "-" if math.isnan(p := self.p_values[name]) else f"{p:.2g}"
            rows.append([str(name), str(len(fit.symbols)), *figures, chance])
        return "\n".join([*aligned(rows), *(f"{name}: {reason}" for name, reason in self.refused.items())])


def compare_models(
    fitter: Callable[..., Fit],
    models: Mapping[Hashable, Model] | Sequence[Model],
    *records: object,
    **options: object,
) -> Comparison:
    """Call `fitter(model, *records, **options)` for each model, and rank the fits by AIC.

    `models` is a list, or a mapping from names. One that has no finite estimate is listed with the reason.
    Each model is given those of the `covariates` that it holds.

    >>> import derive, numeric, sympy as sp
    >>> k, s = sp.symbols("k s", positive=True)
    >>> lives = [derive.Exponential(1 / s), derive.Weibull(k, s)]
    >>> list(compare_models(numeric.fit_lifetimes, lives, [7, 9, 10, 11, 14]).fits)
    ['Weibull', 'Exponential']
    """
    if not callable(fitter):
        raise ModelError(f"fitter = {fitter!r:.80}: must be a function, such as numeric.fit_lifetimes")
    named, fits, refused = _named(models), {}, {}
    for name, own in zip(named, _shared_out(options, list(named.values())), strict=True):
        try:
            fits[name] = fitter(named[name], *records, **own)
        except AccuracyError as error:
            refused[name] = str(error)
    if not fits:
        raise AccuracyError(
            "no model can be fitted: " + "; ".join(f"{k}: {why}" for k, why in refused.items())
        )
    ranked = Table(sorted(fits.items(), key=lambda item: item[1].aic))
    return Comparison(ranked, Table({name: fit.p_value for name, fit in ranked.items()}), Table(refused))


def _named(models: Mapping[Hashable, Model] | Sequence[Model]) -> dict[Hashable, Model]:
    """A list's models go by their kinds, or if two are of one kind, by how they print."""
    given = listed("models", models.values() if isinstance(models, Mapping) else models)
    if isinstance(models, Mapping):
        return dict(models)
    kinds = [type(each).__name__ for each in given]
    return {
        kind if kinds.count(kind) == 1 and repr(each).startswith(kind) else repr(each): each
        for kind, each in zip(kinds, given, strict=True)
    }


def _shared_out(options: dict[str, object], models: list[Model]) -> list[dict[str, object]]:
    columns = options.get("covariates")
    if not hasattr(columns, "items"):
        return [options] * len(models)
    given = dict(columns.items())
    holds = [{str(symbol) for symbol in getattr(each, "free_symbols", ())} for each in models]
    strangers = set(map(str, given)).difference(*holds)  # left in, for the fit to name
    return [
        options | {"covariates": {k: v for k, v in given.items() if str(k) in own | strangers}}
        for own in holds
    ]
