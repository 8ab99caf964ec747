"""Estimate an inspected chain's rates from what its inspections found."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeGuard

import numpy as np
import sympy as sp
from scipy import special

from derive.errors import ModelError, require_choice
from derive.likelihood.ranges import parameters
from derive.markov.inspected import InspectedChain
from derive.markov.states import read_pairs
from derive.model import NONNEGATIVE, POSITIVE, text
from derive.stored import stored
from derive.table import Table
from numeric.core.arrays import Array, as_array
from numeric.core.errors import AccuracyError
from numeric.core.plotting import label
from numeric.fitting.core import complaint, solve
from numeric.fitting.problem import Problem, Setting
from numeric.fitting.result import Fit
from numeric.fitting.surface import Objective
from numeric.kernels.binding import Params, require
from numeric.markov.chains import long_run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Move = tuple[Hashable, ...]
"""A pair of states, (from, to)."""

LEVEL = 0.001
"""A p-value below this is reported as a lack of fit."""


@stored
@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CountFit(Fit):
    """A `Fit`, and how well it fits: the `expected` counts, and the deviance test against the observed."""

    expected: Table
    deviance: float
    degrees_of_freedom: int

    @property
    def p_value(self) -> float:
        """The chance of so great a deviance, were the model true, on one degree of freedom at least."""
        return float(special.chdtrc(max(self.degrees_of_freedom, 1), self.deviance))

    @property
    def notes(self) -> list[str]:
        expected = ", ".join(f"{count:.1f}" for count in self.expected.values())
        verdict = ": THE MODEL DOES NOT FIT THESE COUNTS." if self.p_value < LEVEL else "."
        return [
            *super().notes,
            f"Expected counts {expected}. Deviance {self.deviance:.1f}, p = {self.p_value:.2g}{verdict}",
        ]


def fit_counts(
    line: InspectedChain,
    counts: Mapping[Move, float],
    inspections: float | Mapping[Move, float],
    *,
    law: str = "poisson",
    allow_limits: bool = False,
) -> CountFit:
    """Estimate the free symbols of a line that is in its long run, by maximum likelihood.

    Parameters
    ----------
    counts
        How often inspections made each move (from, to). A tuple of moves is one count for them all.
    inspections
        The number of inspections, times the number of items, or a mapping with one for each count.
    law
        "poisson" for independent counts, or "multinomial" for the outcomes of one set of inspections.
    allow_limits
        Return a fit even if a symbol runs to infinity or is not determined, rather than raise
        `AccuracyError`. It is then named in `limits` or `undetermined`, its estimate is the limit or NaN, and
        `model` holds a finite value that is as likely.
    """
    require("line", line, InspectedChain, "a derive.InspectedChain")
    require("counts", counts, Mapping, "a mapping from (from, to) to a count")
    require_choice("law", law, ("poisson", "multinomial"))
    moves = {pair: None for each in line._moves for pair in each}
    groups: list[list[Move]] = [[key] if key in moves or not _is_group(key) else list(key) for key in counts]
    listed = [pair for group in groups for pair in group]
    if not listed or len(read_pairs("counts", dict.fromkeys(listed), line.chain._index, moves)) < len(listed):
        raise ModelError("counts: must name one or more moves of the inspection, each once")
    given: object = inspections
    if isinstance(inspections, Mapping):
        if law == "multinomial" or inspections.keys() != counts.keys():
            raise ModelError(
                "inspections: must be one number or, for the Poisson law, have the keys of counts"
            )
        given = [inspections[key] for key in counts]
    elif np.ndim(inspections):
        raise ModelError(f"inspections = {inspections!r:.80}: must be one number, or a mapping like counts")
    seen, trials = (
        as_array("counts", list(counts.values()), NONNEGATIVE),
        as_array("inspections", given, POSITIVE),
    )
    if law == "multinomial":
        seen = np.append(seen, as_array("inspections less the counts", trials - seen.sum(), NONNEGATIVE))

    if (length := sp.Add(*line._intervals)).free_symbols:
        raise ModelError(f"interval = {text(line.interval)}: must be known")
    likelihood = _Likelihood(line, groups, seen, trials, float(length))
    found = solve(Counts(*likelihood), allow_limits=True)
    if not allow_limits and (reason := complaint(found)):
        raise AccuracyError(f"{reason}; allow_limits=True gives the other estimates and the goodness of fit")
    expected = likelihood.expected(found.values)
    return CountFit(
        found,
        expected=Table(zip(counts, expected.tolist(), strict=False)),
        deviance=max(likelihood.deviance(expected), 0),
        degrees_of_freedom=len(counts) - len(found.values) + len(found.limits) + len(found.on_bound),
    )


@stored
@dataclass(frozen=True, eq=False)
class Counts(Problem):
    """A line, and how often its inspections made each group of moves."""

    model: InspectedChain
    groups: list[list[Move]]
    seen: Array
    trials: Array
    length: float

    def setting(self) -> Setting:
        # A step could take a probability past 1, so the core is left to difference those.
        rates = self.model.chain.transitions.values()
        quick = all(rate.is_Symbol or rate.is_number for rate in rates)
        quick &= not any(value.free_symbols for value, rule in parameters(self.model) if rule.high < np.inf)
        return Setting(self.length, gradient=quick)

    def likelihood(self) -> Objective:
        found = self._of(self.model)
        return found.with_gradient if self.setting().gradient else found.value

    def draw(self, params: dict[sp.Symbol, float], ax: "Axes") -> None:
        _draw(self._of(self.model), self.model.subs(params), ax)

    def _of(self, line: InspectedChain) -> "_Likelihood":
        return _Likelihood(line, self.groups, self.seen, self.trials, self.length)


class _Likelihood(NamedTuple):
    """Under the multinomial law, `seen` ends with the inspections that made none of the moves."""

    line: InspectedChain
    groups: list[list[Move]]
    seen: Array
    trials: Array
    length: float

    def expected(self, params: Params) -> Array:
        cycle = long_run(self.line, params).inspections
        chances = [
            sum(each.detections.get(pair, 0) for each in cycle for pair in group) / len(cycle)
            for group in self.groups
        ]
        return self.trials * np.transpose([*chances, 1 - sum(chances)][: len(self.seen)])

    def deviance(self, expected: Array) -> float:
        return float(2 * special.kl_div(self.seen, expected).sum())

    def _of(self, expected: Array) -> float:
        """That of a model which predicts each count exactly, less half the deviance."""
        given = _at_its_mean(self.trials) if len(self.seen) > len(self.groups) else 0
        return _at_its_mean(self.seen) - given - self.deviance(expected) / 2

    def value(self, params: dict[sp.Symbol, float]) -> float:
        return self._of(self.expected(params))

    def with_gradient(self, params: dict[sp.Symbol, float]) -> tuple[float, Array]:
        """By central differences, all in one call of the solver."""
        point = np.array(list(params.values()))
        steps = np.diag(1e-5 * np.where(point == 0, 1e-3 / self.length, abs(point)))
        ahead, behind = point + steps, point - steps * (point != 0)
        means = self.expected(dict(zip(params, np.vstack([point, ahead, behind]).T, strict=True)))
        slopes = np.subtract(*np.split(means[1:], 2)) / (ahead - behind).diagonal()[:, None]
        return self._of(means[0]), slopes @ (np.where(self.seen > 0, self.seen / means[0], 0) - 1)


def _at_its_mean(counts: Array) -> float:
    return float(np.sum(special.xlogy(counts, counts) - counts - special.gammaln(counts + 1)))


def _draw(likelihood: _Likelihood, line: InspectedChain, ax: "Axes") -> None:
    names = [label(", ".join(f"{a} to {b}" for a, b in group)) for group in likelihood.groups]
    ax.barh(names, likelihood.seen[: len(names)], alpha=0.5, label="records")
    ax.plot(likelihood._replace(line=line).expected(None)[: len(names)], names, "ko", label="fit")
    ax.set(xlabel="moves at inspections")
    ax.legend()


def _is_group(key: object) -> TypeGuard[tuple[Move, ...]]:
    return isinstance(key, tuple) and all(isinstance(each, tuple) for each in key)
