"""Estimate an inspected chain's rates from what its inspections found."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy import special

from derive.errors import ModelError, require_choice
from derive.markov.inspected import InspectedChain
from derive.markov.states import read_pairs
from derive.model import NONNEGATIVE, POSITIVE, text
from derive.table import Table
from numeric.core.arrays import Array, as_array
from numeric.core.errors import AccuracyError
from numeric.core.plotting import label
from numeric.fitting.core import complaint, maximise
from numeric.fitting.result import Fit
from numeric.kernels.binding import require
from numeric.markov.chains import long_run

LEVEL = 0.001
"""A p-value below this is reported as a lack of fit."""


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
    counts: Mapping[Any, float],
    inspections: Any,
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
    groups = [[key] if key in moves or not _is_group(key) else list(key) for key in counts]
    listed = [pair for group in groups for pair in group]
    if not listed or len(read_pairs("counts", dict.fromkeys(listed), line.chain._index, moves)) < len(listed):
        raise ModelError("counts: must name one or more moves of the inspection, each once")
    if isinstance(inspections, Mapping):
        if law == "multinomial" or inspections.keys() != counts.keys():
            raise ModelError(
                "inspections: must be one number or, for the Poisson law, have the keys of counts"
            )
        inspections = [inspections[key] for key in counts]
    elif np.ndim(inspections):
        raise ModelError(f"inspections = {inspections!r:.80}: must be one number, or a mapping like counts")
    seen, trials = (
        as_array("counts", list(counts.values()), NONNEGATIVE),
        as_array("inspections", inspections, POSITIVE),
    )
    if law == "multinomial":
        seen = np.append(seen, as_array("inspections less the counts", trials - seen.sum(), NONNEGATIVE))

    if (length := sp.Add(*line._intervals)).free_symbols:
        raise ModelError(f"interval = {text(line.interval)}: must be known")
    likelihood = _Likelihood(line, groups, seen, trials, float(length))
    # A step could take a probability past 1, so the core is left to difference those.
    quick = all(rate.is_Symbol or rate.is_number for rate in line.chain.transitions.values())
    quick &= not any(chance.free_symbols for each in line._cycle for chance in each.values())
    objective = likelihood.with_gradient if quick else likelihood.value
    fit = maximise(
        line,
        objective,
        gradient=quick,
        time=float(length),
        allow_limits=True,
        draw=partial(_draw, likelihood),
    )
    if not allow_limits and (reason := complaint(fit, "")):
        raise AccuracyError(f"{reason}; allow_limits=True gives the other estimates and the goodness of fit")
    expected = likelihood.expected(fit._values)
    return CountFit(
        **{each.name: getattr(fit, each.name) for each in fields(fit)},
        expected=Table(zip(counts, expected.tolist(), strict=False)),
        deviance=max(likelihood.deviance(expected), 0),
        degrees_of_freedom=len(counts) - len(fit.symbols) + len(fit.limits) + len(fit.at_bound),
    )


class _Likelihood(NamedTuple):
    """Under the multinomial law, `seen` ends with the inspections that made none of the moves."""

    line: InspectedChain
    groups: list[list[Any]]
    seen: Array
    trials: Array
    length: float

    def expected(self, params: Any) -> Array:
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

    def value(self, params: Any) -> float:
        return self._of(self.expected(params))

    def with_gradient(self, params: Any) -> tuple[float, Array]:
        """By central differences, all in one call of the solver."""
        point = np.array(list(params.values()))
        steps = np.diag(1e-5 * np.where(point == 0, 1e-3 / self.length, abs(point)))
        ahead, behind = point + steps, point - steps * (point != 0)
        means = self.expected(dict(zip(params, np.vstack([point, ahead, behind]).T, strict=True)))
        slopes = np.subtract(*np.split(means[1:], 2)) / (ahead - behind).diagonal()[:, None]
        return self._of(means[0]), slopes @ (np.where(self.seen > 0, self.seen / means[0], 0) - 1)


def _at_its_mean(counts: Array) -> float:
    return float(np.sum(special.xlogy(counts, counts) - counts - special.gammaln(counts + 1)))


def _draw(likelihood: _Likelihood, line: InspectedChain, ax: Any) -> None:
    names = [label(", ".join(f"{a} to {b}" for a, b in group)) for group in likelihood.groups]
    ax.barh(names, likelihood.seen[: len(names)], alpha=0.5, label="records")
    ax.plot(likelihood._replace(line=line).expected(None)[: len(names)], names, "ko", label="fit")
    ax.set(xlabel="moves at inspections")
    ax.legend()


def _is_group(key: Any) -> bool:
    return isinstance(key, tuple) and all(isinstance(each, tuple) for each in key)
