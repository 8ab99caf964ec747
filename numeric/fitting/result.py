"""What a fit returns."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from scipy import special

from derive.errors import ModelError, require_choice
from derive.model import REAL, Model, Rule, expression, require_count, resolve
from derive.stored import stored
from derive.table import Table
from numeric.core import plotting
from numeric.core.arrays import Array, scalar
from numeric.core.errors import AccuracyError
from numeric.core.moved import released_solution
from numeric.fitting import intervals, sampling
from numeric.fitting.covariates import Conditions, Fitted
from numeric.fitting.problem import LIKELIHOOD
from numeric.fitting.quantities import Quantity
from numeric.fitting.solution import Solution
from numeric.kernels.binding import Params

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVEL = Rule("between 0 and 1, such as 0.95", "positive", low=1e-9, high=1 - 1e-12)


@stored
class BySymbol(Table):
    """A table whose keys are symbols, and which takes their names too."""

    def __missing__(self, key: object) -> Any:
        named = [value for symbol, value in self.items() if symbol.name == str(key)]
        return named[0] if named else super().__missing__(key)

    def __contains__(self, key: object) -> bool:
        return any(symbol.name == str(key) for symbol in self)

    def get(self, key: object, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 (this is that `get`)

    def __reduce__(self) -> tuple[object, ...]:
        return BySymbol, (dict(self),)


def _on_bounds(values: BySymbol) -> list[str]:
    if len(values) > 3:
        return [f"{', '.join(map(str, values))} are on their bounds: only profile intervals apply to them."]
    return [f"{s} is on its bound, {x:g}: only a profile interval applies to it." for s, x in values.items()]


def aligned(rows: list[list[str]]) -> list[str]:
    """The lines of a table, with names to the left and figures to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]


@stored
@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """Estimates of a model's free symbols. Its tables take a symbol or its name, and it prints a summary."""

    _solution: Solution

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """The estimated symbols, in order of name."""
        return tuple(self._solution.values)

    @property
    def observations(self) -> float | None:
        """The size of the sample."""
        return self._solution.setting.observations

    @property
    def method(self) -> str:
        """How the estimates were made, in words."""
        return self._solution.setting.method

    @cached_property
    def params(self) -> BySymbol:
        """The estimates."""
        return BySymbol(self._solution.values | self.limits | dict.fromkeys(self.undetermined, math.nan))

    @property
    def values(self) -> BySymbol:
        """What `model` holds: the estimates, with an equally likely number for any that it would refuse."""
        return BySymbol(self._solution.admitted)

    @property
    def covariates(self) -> BySymbol:
        """Each covariate's categories, of which the first is the baseline, or None if it is a number."""
        columns = self._solution.setting.covariates
        given = dict.fromkeys(map(columns.source, columns.symbols))
        return BySymbol(given | {symbol: tuple(levels) for symbol, levels in columns.levels.items()})

    @cached_property
    def model(self) -> Any:
        """The model with the estimates put in, ready for any solver. Covariates remain as its symbols."""
        return self._filled(self._solution.problem.subject(), self.values)

    def model_at(self, covariates: Conditions) -> Any:
        """The fitted model at a value, or a category, of each covariate."""
        return self._filled(self.model, self._solution.setting.covariates.at(covariates))

    def apply(self, model: Fitted, covariates: Conditions = None) -> Fitted:
        """A model or an expression in the estimated symbols: with any contrasts, and at given covariates."""
        columns = self._solution.setting.covariates
        return self._filled(columns.contrasted(model), columns.at(covariates))

    @cached_property
    def log_likelihood(self) -> float:
        """The log-likelihood at the estimates."""
        return self._solution.height if self.method == LIKELIHOOD else self.log_likelihood_at({})

    def log_likelihood_at(self, params: Params) -> float:
        """The log-likelihood of the same records at other values. A symbol left out keeps its estimate."""
        found, given = self._solution, resolve(params, self.symbols)
        found.problem.model.subs(values := self.values | given)  # for the rules
        likelihood = found.surface.objective if self.method == LIKELIHOOD else found.problem.likelihood()
        with np.errstate(all="ignore"):
            value = likelihood({symbol: np.float64(value) for symbol, value in values.items()})
        return float(value[0] if found.setting.gradient else value)

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 (estimated symbols) - 2 log-likelihood. Lower is better."""
        return 2 * len(self.symbols) - 2 * self.log_likelihood

    @property
    def p_value(self) -> float:
        """Of a test of fit: small if the records contradict the model, and NaN if there is no test."""
        return self._solution.problem.p_value(self._solution.surface, self._solution.peak)

    @property
    def at_bound(self) -> BySymbol:
        """The estimates that lie on a bound of their range."""
        return BySymbol({symbol: self._solution.values[symbol] for symbol in self._solution.on_bound})

    @property
    def limits(self) -> BySymbol:
        """The symbols that run off towards a value that the model cannot take, with that value."""
        return BySymbol(self._solution.limits)

    @property
    def undetermined(self) -> tuple[sp.Symbol, ...]:
        """The symbols for which other values fit as well."""
        return self._solution.undetermined

    @cached_property
    def covariance(self) -> Array:
        """The inverse of the observed information, in the order of `symbols`. NaN for a flagged symbol."""
        found = self._solution
        jacobian = found.surface.coordinates.place(found.peak.u)[1]
        matrix = jacobian @ found.spread @ jacobian.T
        matrix[found.flagged], matrix[:, found.flagged] = np.nan, np.nan
        return matrix

    @property
    def standard_errors(self) -> BySymbol:
        """The square roots of the diagonal of `covariance`."""
        return self._table(np.sqrt(self.covariance.diagonal()).tolist())

    def confidence_intervals(self, level: float = 0.95, method: str = "wald") -> BySymbol:
        """A confidence interval (low, high) for each symbol. See `confidence_interval`."""
        return self._table(self.confidence_interval(symbol, level, method) for symbol in self.symbols)

    def confidence_interval(
        self,
        symbol: sp.Expr | str | Callable[[Any], float],
        level: float = 0.95,
        method: str = "wald",
        *,
        covariates: Conditions = None,
    ) -> tuple[float, float]:
        """A confidence interval for a symbol, an expression in them, or a function of the fitted model.

        "wald" is symmetric in the logarithm of what is positive, or the logit of a probability, and is NaN
        on a bound. "profile" holds the values that a likelihood-ratio test accepts, and serves there too.
        `covariates` gives a value or a category to each covariate that the quantity depends on.
        """
        require_choice("method", method, ("wald", "profile"))
        if method == "profile" and self.method != LIKELIHOOD:
            raise ModelError(f"method = 'profile': needs a fit by {LIKELIHOOD}, not by {self.method}")
        found, z = self._solution, float(special.ndtri((1 + scalar("level", level, LEVEL)) / 2))
        space, flagged = found.surface.coordinates, {self.symbols[i] for i in found.flagged}
        if callable(symbol) and not isinstance(symbol, sp.Basic):
            quantity, wald = self._function(symbol, covariates), intervals.along_gradient
        else:
            expr = self._expression(symbol, covariates)
            if expr in self.symbols and (i := self.symbols.index(expr)) not in space.intercepts:
                return intervals.for_coordinate(found, i, z, method)
            quantity, wald = Quantity.of_expression(expr, space, found.peak.u), intervals.by_wald
            flagged &= expr.free_symbols
        if method == "profile":
            return intervals.by_profile(found, quantity, z)
        return (math.nan, math.nan) if flagged else wald(found, quantity, z)

    def draws(self, size: int = 1000, rng: np.random.Generator | int | None = 0) -> BySymbol:
        """For each symbol an array of values, drawn jointly and as often as the records make them likely."""
        if self.limits or self.undetermined:
            raise ModelError(f"{[*self.limits, *self.undetermined][0]} has no estimate, and so no draws")
        return self._table(sampling.draws(self._solution, require_count("size", size, 1, 10**6), rng).T)

    @property
    def notes(self) -> list[str]:
        """What a reader of the estimates should know."""
        setting = self._solution.setting
        return [
            *_on_bounds(self.at_bound),
            *(f"{s} has no finite estimate: it runs to {x:g}." for s, x in self.limits.items()),
            *(f"The records do not determine {s}." for s in self.undetermined),
            *self._solution.remarks,
            *setting.covariates.notes(),
            *setting.notes,
        ]

    def summary(self, level: float = 0.95, method: str = "wald") -> str:
        """The estimates, their errors and intervals, and the quality of the fit, as text."""
        intervals, errors = self.confidence_intervals(level, method), self.standard_errors
        rows = [["", "estimate", "std. error", f"{100 * level:g}% low", f"{100 * level:g}% high"]]
        for symbol, estimate in self.params.items():
            spread = ("-" if math.isnan(x) else f"{x:.4g}" for x in (errors[symbol], *intervals[symbol]))
            rows.append([symbol.name, f"{estimate:.7g}", *spread])
        size = "" if self.observations is None else f" to {self.observations:,.10g} observations"
        heading = f"{self._solution.problem.title()}\nfitted{size} by {self.method}"
        quality = f"log-likelihood {self.log_likelihood:.9g}, AIC {self.aic:.9g}"
        return "\n".join([heading, *aligned(rows), quality, *self.notes])

    def plot(self, ax: "Axes | None" = None, *, time_unit: str = "") -> "Axes":
        """Draw the fitted model against the records, and return the axes."""
        ax = plotting.axes(ax)
        self._solution.problem.draw(self.values, ax)
        if ax.get_xlabel().startswith("time"):
            ax.set_xlabel(plotting.label(ax.get_xlabel(), time_unit))
        return ax

    def __repr__(self) -> str:
        return self.summary()

    def __getstate__(self) -> dict[str, object]:
        state = {each.name: getattr(self, each.name) for each in fields(self)}
        with suppress(AccuracyError):  # found anew, its last digits would differ
            state["covariance"] = self.covariance
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_solution" not in state:
            state = {**state, "_solution": released_solution(state)}
        names = [*(each.name for each in fields(self)), "covariance"]
        vars(self).update({name: state[name] for name in names if name in state})

    @property
    def _values(self) -> BySymbol:
        return BySymbol(self._solution.values)

    _admitted = values

    def _table(self, values: Iterable[object]) -> BySymbol:
        return BySymbol(zip(self.symbols, values, strict=True))

    @staticmethod
    def _filled(model: Fitted, values: dict[sp.Symbol, Any]) -> Fitted:
        own = {symbol: value for symbol, value in values.items() if symbol in model.free_symbols}
        return model.subs(own) if own else model

    def _expression(self, given: object, covariates: Conditions) -> sp.Expr:
        """In the estimated symbols alone. A name, or a symbol of that name, stands for one."""
        if isinstance(given, str | sp.Symbol):
            return next(iter(resolve({given: None}, self.symbols)))
        expr, columns = self.apply(expression("symbol", given), covariates), self._solution.setting.covariates
        for stranger in sorted(expr.free_symbols - set(self.symbols), key=str):
            if stranger in columns.symbols:
                raise ModelError(f"{columns.source(stranger)} is a covariate: give its value in covariates")
            expr = expr.xreplace({stranger: next(iter(resolve({stranger: None}, self.symbols)))})
        if not expr.free_symbols:
            raise ModelError(
                f"symbol = {given!s:.80}: holds no estimated symbol; take it from the model that was fitted, "
                "and not from fit.model"
            )
        return expr

    def _function(self, function: Callable[[Model], float], covariates: Conditions) -> Quantity:
        model = self.apply(self._solution.problem.subject(), covariates)

        def value(point: Array) -> float:
            found = function(self._filled(model, self._table(point.tolist())))
            return scalar("the function's value", found, REAL)

        return Quantity.of_function(value, np.array([*self.values.values()]))
