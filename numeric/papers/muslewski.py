"""Tell secondary failures from primary ones in a fleet's log.

After Muslewski, Woropay, Neubauer and Szubartowski, "Method for assessment of transport means failures
repairs". The paper outlines its rule; `docs/semi-markov.md` states ours.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from derive.distributions.base import Distribution
from derive.distributions.families import Exponential, Weibull
from derive.distributions.mixture import Mixture
from derive.errors import ModelError
from derive.model import NONNEGATIVE
from derive.papers.muslewski import mean_and_variance
from derive.stored import stored
from derive.table import Table
from numeric.core.arrays import Array, as_array, scalar
from numeric.core.errors import AccuracyError
from numeric.distributions.compiled import distribution
from numeric.fitting.core import maximise
from numeric.fitting.lifetimes import Likelihood, fit_lifetimes
from numeric.fitting.sample import Sample

FEWEST_GAPS, MOST_SHARE = 20, 0.95
EVIDENCE = 14.0
"""Twice the gain in log-likelihood over a Poisson stream that counts as evidence of secondary failures."""

_share, _shape, _scale, _rate = sp.symbols("share shape scale rate", positive=True)
_GAPS = Mixture([Weibull(_shape, _scale), Exponential(_rate)], [_share, 1 - _share])  # Eq. 2, corrected


@stored
class Tail(NamedTuple):
    """Eq. 1: the line ln R(x) = ln p - rate x, fitted beyond the `cutoff` whose standard error is least."""

    cutoff: float
    p: float
    rate: float
    cutoffs: Array
    errors: Array


@stored
@dataclass(frozen=True, eq=False)
class Subsystem:
    """One subsystem, over all units.

    Attributes
    ----------
    mean_mileage, deviation
        Eqs. 4 and 5: the fleet's mileage per failure, and the scatter of the gaps about it.
    tail
        The tail regression, or None if the gaps are too few.
    share
        The probability that a repair leads to a secondary failure: 0 unless `evidence` reaches 14.
    number
        The mean number of secondary failures per primary one.
    gaps
        The fitted distribution of the mileage between failures.
    notes
        What a reader of `share` should know.
    """

    failures: int
    mean_mileage: float
    deviation: float
    tail: Tail | None
    evidence: float
    share: float
    number: float
    gaps: Distribution
    notes: tuple[str, ...] = ()


@stored
@dataclass(frozen=True, eq=False)
class Classification:
    """For each row of the log, the `probability` that it is secondary, and whether that is above a half."""

    probability: Array
    secondary: Array
    subsystems: Table


def classify_failures(
    unit: object,
    subsystem: object,
    mileage: ArrayLike,
    *,
    ends: float | Mapping[Hashable, float] | None = None,
) -> Classification:
    """Class each failure in a log as primary or secondary.

    Parameters
    ----------
    unit, subsystem, mileage
        Columns with a row for each failure, in any order. Mileage, or time, counts from the start of the log.
    ends
        The mileage at which the log ends: one number, or a mapping with every unit, failed or not. The
        default is each unit's last failure.
    """
    mileage = as_array("mileage", mileage, NONNEGATIVE)
    units, parts = _labels("unit", unit, mileage), _labels("subsystem", subsystem, mileage)
    last: dict[Hashable, float] = {}
    for name, at in zip(units, mileage.tolist(), strict=True):
        last[name] = max(last.get(name, 0), at)
    given = last if ends is None else ends if isinstance(ends, Mapping) else dict.fromkeys(last, ends)
    if np.iterable(ends) and not isinstance(ends, Mapping):
        raise ModelError(f"ends = {ends!r:.80}: must be one number, or map each unit to one")
    closed = {name: scalar(f"ends[{name!r}]", end, NONNEGATIVE) for name, end in given.items()}
    for name, at in last.items():
        if closed.get(name, -1) < at:
            raise ModelError(f"ends: must give unit {name!r} a mileage of at least {at:g}, its last failure")
    if not (total := sum(closed.values())):
        raise ModelError("mileage: must be positive somewhere")
    number = {name: i for i, name in enumerate(closed)}
    who, end = np.array([number[name] for name in units]), np.array([closed[name] for name in units])

    probability, found = np.zeros(len(mileage)), {}
    for part in dict.fromkeys(parts):
        rows = np.flatnonzero([each == part for each in parts])
        rows = rows[np.lexsort((mileage[rows], who[rows]))]
        follows = np.diff(who[rows]) == 0
        gaps, unfinished = np.diff(mileage[rows])[follows], (end - mileage)[rows[np.append(~follows, True)]]
        found[part], probability[rows[1:][follows]] = _analyse(gaps, unfinished, len(rows), total)
    return Classification(probability, probability > 0.5, Table(found))


def _labels(name: str, column: object, mileage: Array) -> list[Hashable]:
    labels = np.asarray(column, dtype=object)
    if mileage.ndim != 1 or not mileage.size or labels.shape not in ((), mileage.shape):
        raise ModelError(f"{name} and mileage: must be columns of one length, with one row or more")
    listed = np.broadcast_to(labels, mileage.shape).tolist()
    if blank := [row for row, label in enumerate(listed, 1) if str(label) in ("None", "nan", "<NA>", "")]:
        raise ModelError(f"{name}: row {blank[0]} is blank")
    return listed


def _tail(gaps: Array) -> Tail | None:
    """Cut-offs run up to the 80th percentile. The last tenth of the gaps is too noisy to regress on."""
    x = np.sort(gaps)[: int(0.9 * len(gaps))]
    y = np.log1p(-(np.arange(len(x)) + 0.5) / len(gaps))
    lines = []
    for cutoff in np.unique(np.quantile(gaps, np.linspace(0, 0.8, 33))):
        beyond = x >= cutoff
        if beyond.sum() >= len(x) / 4 and np.ptp(x[beyond]) > 0:
            slope, level = np.polyfit(x[beyond] / x[-1], y[beyond], 1)
            misses = y[beyond] - level - slope * x[beyond] / x[-1]
            lines.append(
                (cutoff, np.exp(level), -slope / x[-1], np.sqrt(misses @ misses / (len(misses) - 2)))
            )
    if not lines:
        return None
    cutoffs, _, _, errors = np.transpose(lines)
    cutoff, p, rate, _ = map(float, lines[errors.argmin()])
    return Tail(cutoff, p, rate, cutoffs, errors)


def _grid(gaps: Array) -> float:
    """The greatest step of which nearly all short gaps are multiples, or 0 if there is none."""
    gaps = np.sort(gaps[gaps > 0])
    for step in np.quantile(gaps, [0.1, 0.03, 0.01, 0], method="lower"):
        multiples = gaps[gaps < 20 * step] / step
        if len(multiples) >= 10 and np.mean(abs(multiples - np.maximum(multiples.round(), 1)) < 0.05) > 0.9:
            return float(step)
    return 0


def _analyse(gaps: Array, unfinished: Array, failures: int, mileage: float) -> tuple[Subsystem, Array]:
    mean, variance = mean_and_variance(mileage, failures, gaps.tolist())
    found = Subsystem(failures, mean, variance**0.5, None, 0, 0, 0, Exponential(1 / mean))
    none = np.zeros(len(gaps))
    if len(gaps) < FEWEST_GAPS or not gaps.any():
        return found, none
    # Readings on a grid stand for intervals, and so do two failures at one reading.
    grid, plain = _grid(gaps), (gaps.sum() + unfinished.sum()) / len(gaps)
    step = grid or gaps[gaps > 0].min()
    half = step / 2 * ((gaps == 0) | bool(grid))
    spans = np.column_stack([np.maximum(gaps - half, 0), gaps + half])
    sample = Sample.of((), unfinished, spans, (), None, None)
    poisson = fit_lifetimes(Exponential(_rate), censored=unfinished, intervals=spans)
    found = replace(found, tail=_tail(gaps), gaps=poisson.model)
    # Many secondary failures shorten the mean gap, but leave the longest gaps as they were.
    longest = np.sort(gaps)[-max(len(gaps) // 10, 5) - 1 :]
    least, most = step / 4 if half.any() else step, max(plain, longest[1:].mean() - longest[0]) / 3
    if least >= most:
        return found, none
    bounds = {_share: (0, MOST_SHARE), _shape: (0.5, 4), _scale: (least, most), _rate: (0, 2 / plain)}
    likelihood = Likelihood(_GAPS, sample)
    try:
        fit = maximise(_GAPS, likelihood, gradient=True, time=plain, bounds=bounds, allow_limits=True)
    except AccuracyError as error:
        raise AccuracyError(f"the gaps between failures cannot be fitted: {error}") from None
    found = replace(found, evidence=max(2 * (fit.log_likelihood - poisson.log_likelihood), 0))
    if found.evidence < EVIDENCE:
        return found, none
    share = fit.values[_share]
    quick, slow = (
        weight * np.where(half > 0, life.sf(spans[:, 0]) - life.sf(spans[:, 1]), life.pdf(spans[:, 1]))
        for weight, life in zip((share, 1 - share), map(distribution, fit.model.components), strict=True)
    )
    notes = tuple(
        f"The {symbol} of the secondary gaps is at its limit: the two kinds are not well told apart."
        for symbol in (_share, _scale)
        if fit.values[symbol] >= (1 - 1e-6) * bounds[symbol][1]
    )
    found = replace(found, share=share, number=share / (1 - share), gaps=fit.model, notes=notes)
    return found, quick / np.maximum(quick + slow, 1e-300)
