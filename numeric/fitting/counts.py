"""Estimate an inspected chain's rates from what its inspections found."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from derive.errors import ModelError, require_choice
from derive.markov.inspected import InspectedChain
from derive.markov.states import read_pairs
from derive.model import NONNEGATIVE, POSITIVE, text
from derive.table import Table
from numeric.arrays import Array, as_array
from numeric.binding import require
from numeric.fitting.core import maximise
from numeric.fitting.result import Fit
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
    line: InspectedChain, counts: Mapping[Any, float], inspections: Any, *, law: str = "poisson"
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

    A rate that runs to infinity is reported in `limits`, beside the other estimates and the lack of fit.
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
    seen, trials = (
        as_array("counts", list(counts.values()), NONNEGATIVE),
        as_array("inspections", inspections, POSITIVE),
    )
    if law == "multinomial":
        seen = np.append(seen, as_array("inspections less the counts", trials - seen.sum(), NONNEGATIVE))

    def expected(params: Any) -> Array:
        cycle = long_run(line, params).inspections
        chances = [
            sum(each.detections.get(pair, 0) for each in cycle for pair in group) / len(cycle)
            for group in groups
        ]
        return trials * np.transpose([*chances, 1 - sum(chances)][: len(seen)])

    def deviance(params: Any) -> float:
        return float(2 * special.kl_div(seen, expected(params)).sum())

    # The log-likelihood of a model that predicts each count exactly.
    perfect = (special.xlogy(seen, seen) - seen - special.gammaln(seen + 1)).sum()
    if law == "multinomial":
        perfect -= special.xlogy(trials, trials) - trials - special.gammaln(trials + 1)
    if (length := sp.Add(*line._intervals)).free_symbols:
        raise ModelError(f"interval = {text(line.interval)}: must be known")

    def with_gradient(params: Any) -> tuple[float, Array]:
        """By central differences, all in one call of the solver."""
        point = np.array(list(params.values()))
        steps = np.diag(1e-5 * np.where(point == 0, 1e-3 / float(length), abs(point)))
        ahead, behind = point + steps, point - steps * (point != 0)
        means = expected(dict(zip(params, np.vstack([point, ahead, behind]).T, strict=True)))
        slopes = np.subtract(*np.split(means[1:], 2)) / (ahead - behind).diagonal()[:, None]
        return perfect - special.kl_div(seen, means[0]).sum(), slopes @ (
            np.where(seen > 0, seen / means[0], 0) - 1
        )

    def plain(params: Any) -> float:
        return perfect - deviance(params) / 2

    # A step could take a probability past 1, so the core is left to difference those.
    quick = all(rate.is_Symbol or rate.is_number for rate in line.chain.transitions.values())
    quick &= not any(chance.free_symbols for each in line._cycle for chance in each.values())
    fit = maximise(
        line, with_gradient if quick else plain, gradient=quick, time=float(length), allow_limits=True
    )
    return CountFit(
        **{each.name: getattr(fit, each.name) for each in fields(fit)},
        expected=Table(zip(counts, expected(fit._values).tolist(), strict=False)),
        deviance=max(deviance(fit._values), 0),
        degrees_of_freedom=len(counts) - len(fit.symbols) + len(fit.limits) + len(fit.at_bound),
    )


def _is_group(key: Any) -> bool:
    return isinstance(key, tuple) and all(isinstance(each, tuple) for each in key)
