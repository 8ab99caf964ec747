"""What a fit returns."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from derive.errors import ModelError, require_choice
from derive.model import Rule, resolve
from derive.table import Table
from numeric.core import plotting
from numeric.core.arrays import Array, scalar
from numeric.fitting.edges import Summit
from numeric.fitting.profile import crossing
from numeric.fitting.surface import Surface
from numeric.kernels.binding import Params

LIKELIHOOD = "maximum likelihood"
_LEVEL = Rule("between 0 and 1, such as 0.95", "positive", low=1e-9, high=1 - 1e-12)


class BySymbol(Table):
    """A table whose keys are symbols, and which takes their names too."""

    def __missing__(self, key: object) -> Any:
        named = [value for symbol, value in self.items() if symbol.name == str(key)]
        return named[0] if named else super().__missing__(key)

    def __contains__(self, key: object) -> bool:
        return any(symbol.name == str(key) for symbol in self)

    def get(self, key: object, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 (this is that `get`)

    def __reduce__(self) -> tuple[Any, ...]:
        return BySymbol, (dict(self),)


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """Estimates of a model's free symbols. Its tables take a symbol or its name, and it prints a summary."""

    _surface: Surface
    _summit: Summit
    observations: float | None = None
    _draw: Callable[..., None] | None = None
    _remarks: tuple[str, ...] = ()
    method: str = LIKELIHOOD
    _likelihood: Surface | None = None
    """The log-likelihood, where that is not what was maximised."""
    _scatter: Callable[[], Array] | None = None
    """And there, the covariance of the objective's gradient in the symbols."""

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """The estimated symbols, in order of name."""
        return self._surface.coordinates.symbols

    @cached_property
    def params(self) -> BySymbol:
        """The estimates."""
        return BySymbol(self._values | self.limits | dict.fromkeys(self.undetermined, math.nan))

    @cached_property
    def model(self) -> Any:
        """The model with the estimates put in, ready for any solver."""
        return self._surface.coordinates.model.subs(self._admitted)

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood at the estimates."""
        return self._likelihood.value(self._summit.peak.u) if self._likelihood else self._summit.peak.value

    def log_likelihood_at(self, params: Params) -> float:
        """The log-likelihood of the same records at other values. A symbol left out keeps its estimate."""
        surface, given = self._likelihood or self._surface, resolve(params, self.symbols)
        self._surface.coordinates.model.subs(values := self._admitted | given)  # for the rules
        with np.errstate(all="ignore"):
            found = surface.objective({symbol: np.float64(value) for symbol, value in values.items()})
        return float(found[0] if surface.derived else found)

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 (estimated symbols) - 2 log-likelihood. Lower is better."""
        return 2 * len(self.symbols) - 2 * self.log_likelihood

    @cached_property
    def at_bound(self) -> BySymbol:
        """The estimates that lie on a bound of their range."""
        on_bound = np.isinf(self._summit.peak.u)
        return BySymbol(item for item, on in zip(self._values.items(), on_bound, strict=True) if on)

    @cached_property
    def limits(self) -> BySymbol:
        """The symbols that run off towards a value that the model cannot take, with that value."""
        space = self._surface.coordinates
        ends = {i: space.high[i] if side > 0 else space.low[i] for i, side in self._summit.runaway.items()}
        return BySymbol({self.symbols[i]: float(ends[i]) for i in sorted(ends)})

    @property
    def undetermined(self) -> tuple[sp.Symbol, ...]:
        """The symbols for which other values fit as well."""
        return tuple(self.symbols[i] for i in sorted(self._summit.level))

    @cached_property
    def covariance(self) -> Array:
        """The inverse of the observed information, in the order of `symbols`. NaN for a flagged symbol."""
        peak, flagged = self._summit.peak, [*self._summit.runaway, *self._summit.level]
        slope = self._surface.coordinates.place(peak.u)[1]
        matrix = peak.covariance(1e-3 if flagged else 1e-12) * np.outer(slope, slope)
        if self._scatter:
            matrix = matrix @ self._scatter() @ matrix
        flagged += np.flatnonzero(np.isinf(peak.u)).tolist()
        matrix[flagged], matrix[:, flagged] = np.nan, np.nan
        return matrix

    @property
    def standard_errors(self) -> BySymbol:
        """The square roots of the diagonal of `covariance`."""
        return self._table(np.sqrt(self.covariance.diagonal()).tolist())

    def confidence_intervals(self, level: float = 0.95, method: str = "wald") -> BySymbol:
        """A confidence interval (low, high) for each symbol. See `confidence_interval`."""
        return self._table(self.confidence_interval(symbol, level, method) for symbol in self.symbols)

    def confidence_interval(
        self, symbol: sp.Symbol | str, level: float = 0.95, method: str = "wald"
    ) -> tuple[float, float]:
        """A confidence interval for one symbol.

        "wald" is symmetric in the logarithm of a positive symbol, or the logit of a fraction, and is NaN on a
        bound. "profile" holds the values that a likelihood-ratio test accepts, and serves on a bound too.
        """
        require_choice("method", method, ("wald", "profile"))
        i = self.symbols.index(next(iter(resolve({symbol: None}, self.symbols))))
        z = float(special.ndtri((1 + scalar("level", level, _LEVEL)) / 2))
        space, peak = self._surface.coordinates, self._summit.peak
        if method == "profile":
            if self.method != LIKELIHOOD:
                raise ModelError(f"method = 'profile': needs a fit by {LIKELIHOOD}, not by {self.method}")
            ends = [crossing(self._surface, peak, i, side, z) for side in (-1, 1)]
        else:
            reach = z * math.sqrt(self.covariance[i, i])
            if space.real[i] or math.isnan(reach):
                centre = self._values[self.symbols[i]]
                return centre - reach, centre + reach
            ends = [peak.u[i] + side * reach / space.place(peak.u)[1][i] for side in (-1, 1)]
        low, high = (float(space.place(np.full(len(peak.u), end))[0][i]) for end in ends)
        return low, high

    @property
    def notes(self) -> list[str]:
        """What a reader of the estimates should know."""
        return [
            *(
                f"{s} is on its bound, {x:g}: only a profile interval applies to it."
                for s, x in self.at_bound.items()
            ),
            *(f"{s} has no finite estimate: it runs to {x:g}." for s, x in self.limits.items()),
            *(f"The records do not determine {s}." for s in self.undetermined),
            *self._remarks,
        ]

    def summary(self, level: float = 0.95, method: str = "wald") -> str:
        """The estimates, their errors and intervals, and the quality of the fit, as text."""
        intervals, errors = self.confidence_intervals(level, method), self.standard_errors
        rows = [["", "estimate", "std. error", f"{100 * level:g}% low", f"{100 * level:g}% high"]]
        for symbol, estimate in self.params.items():
            spread = ("-" if math.isnan(x) else f"{x:.4g}" for x in (errors[symbol], *intervals[symbol]))
            rows.append([symbol.name, f"{estimate:.7g}", *spread])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
        size = "" if self.observations is None else f" to {self.observations:,.10g} observations"
        heading = f"{self._surface.coordinates.model!r}\nfitted{size} by {self.method}"
        quality = f"log-likelihood {self.log_likelihood:.9g}, AIC {self.aic:.9g}"
        return "\n".join([heading, *table, quality, *self.notes])

    def plot(self, ax: Any = None, *, time_unit: str = "") -> Any:
        """Draw the fitted model against the records, and return the axes."""
        if self._draw is None:
            raise ModelError("this fit holds no records to plot")
        ax = plotting.axes(ax)
        self._draw(self.model, ax)
        if ax.get_xlabel().startswith("time"):
            ax.set_xlabel(plotting.label(ax.get_xlabel(), time_unit))
        return ax

    def __repr__(self) -> str:
        return self.summary()

    @cached_property
    def _values(self) -> BySymbol:
        return self._table(self._surface.coordinates.place(self._summit.peak.u)[0].tolist())

    @property
    def _admitted(self) -> BySymbol:
        return self._table(self._surface.coordinates.admitted(self._summit.peak.u)[0].tolist())

    def _table(self, values: Iterable[Any]) -> BySymbol:
        return BySymbol(zip(self.symbols, values, strict=True))
