"""The terms that a distribution gives to a likelihood, each with its gradient in the free symbols."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution
from derive.distributions.formulas import AGE
from derive.likelihood.ranges import parameters
from derive.likelihood.terms import slots, term
from derive.markov.phase_type import PhaseType
from numeric.core.arrays import Array
from numeric.core.chebyshev import gauss
from numeric.fitting.compiled import Filled, Numbers, Slots, Smooth, Symbols, smooth
from numeric.fitting.phases import FilledPhases, Phases

_NODES, _WEIGHTS = gauss(12)
_BELOW = np.expm1(np.arange(48) / 8)
"""How far in ln t the edges of panels lie below an age, for an integral from 0."""
_UNASKED = np.array(np.nan)

Columns = Sequence[Array] | Array
"""The value of each covariate, for each age."""
Parts = tuple[Array, Sequence[Numbers], Numbers]
"""Values, their slopes in each parameter that varies, and if it was asked for their slope in age."""


class Term(NamedTuple):
    """Values at some ages."""

    value: Array
    pull: Callable[[Array], Array]
    """From weights to the gradient of the weighted sum of the values."""
    in_age: Numbers = _UNASKED


class Terms(Protocol):
    """From the name of a `derive.likelihood.terms.term` and ages."""

    def __call__(self, name: str, t: Array, covariates: Columns = ..., /) -> Term: ...


class Life:
    """A distribution compiled for fitting. With `ageing`, its terms have derivatives in age too."""

    def __init__(
        self, life: Distribution, symbols: Symbols, ageing: bool = False, covariates: Symbols = ()
    ) -> None:
        self._life, self._slots, self._ageing = life, Slots(parameters(life), symbols, covariates), ageing
        self._compiled: dict[str, Smooth] = {}
        self._phases = Phases(life, self._slots.varying) if isinstance(life, PhaseType) else None
        self._summed = not self._phases and _only_the_hazard_is_closed(life)

    def __call__(self, point: Array) -> Terms:
        common = None if self._slots.by_record else self._slots(point, np.zeros(self._slots.columns))
        shared = FilledPhases(self._phases, common) if self._phases and common else None

        def terms(name: str, t: Array, covariates: Columns = ()) -> Term:
            filled = common or self._slots(point, covariates)
            if self._phases:
                return Term(*(shared or FilledPhases(self._phases, filled))(name, t))
            value, slopes, in_age = self._parts(name, t, filled)
            return Term(value, partial(filled.pull, slopes), in_age)

        return terms

    def _parts(self, name: str, t: Array, filled: Filled) -> Parts:
        if self._summed and name != "log_hazard":
            return self._integrated(name, t, filled.values)
        return self._closed(name, t, filled.values)

    def _closed(self, name: str, t: Array, values: Columns) -> Parts:
        if name not in self._compiled:
            symbols = slots(self._life)
            wrt = *(symbols[i] for i in self._slots.varying), *[AGE] * self._ageing
            self._compiled[name] = smooth(term(self._life, name), (AGE, *symbols), wrt)
        value, *slopes = self._compiled[name](t, *values)
        value = value if np.shape(value) == t.shape else np.full(t.shape, value)
        if name == "cumulative_hazard" and not (t.all() and value.max(initial=0) < np.inf):
            value = np.where(t > 0, value, 0.0)
            slopes = [np.where((t > 0) & (value < np.inf), each, 0.0) for each in slopes]
        return value, slopes[: len(self._slots.varying)], slopes[-1] if self._ageing else _UNASKED

    def _integrated(self, name: str, t: Array, values: Columns) -> Parts:
        """For a hazard whose integral has no closed form."""
        logs, in_logs, _ = self._closed("log_hazard", t, values)
        ages, weights, gather = _own_panels(t) if self._slots.by_record else _running_panels(t)
        inner, slopes, _ = self._closed("log_hazard", ages, values)
        parts = np.exp(inner) * weights
        total, *slopes = (gather(parts * each) for each in (1, *slopes))
        if name == "cumulative_hazard":
            return total, slopes, np.exp(logs)
        return logs - total, [a - b for a, b in zip(in_logs, slopes, strict=True)], _UNASKED


def _only_the_hazard_is_closed(life: Distribution) -> bool:
    """And is one smooth formula, as fixed panels need. Any other integral is left to the kernel."""
    total, hazard = term(life, "cumulative_hazard"), term(life, "log_hazard")
    return bool(total.has(sp.Integral) and not hazard.has(sp.Integral) and not life.breakpoints())


def panels(edges: Array) -> tuple[Array, Array]:
    """Gauss's ages and weights for an integral over time, with a row for each panel between edges in ln t."""
    halves = np.diff(edges)[:, None] / 2
    ages = np.exp(edges[:-1, None] + 2 * halves * _NODES)
    return ages, 2 * ages * halves * _WEIGHTS


def _running_panels(t: Array) -> tuple[Array, Array, Callable[[Array], Array]]:
    """Ages and weights, and how to sum over them up to each t. One running sum serves every age."""
    logs = np.log(t[t > 0]) if t.any() else np.zeros(1)
    below = logs.min() - _BELOW
    edges = np.unique([*below[below > -700], *np.arange(logs.min(), logs.max(), 0.125), *logs])
    places = np.searchsorted(edges, np.log(t))
    return *panels(edges), lambda parts: np.insert(parts.sum(axis=1).cumsum(), 0, 0)[places]


def _own_panels(t: Array) -> tuple[Array, Array, Callable[[Array], Array]]:
    """The same where each age has a hazard of its own."""
    ages, weights = (each.reshape(-1, 1) * t for each in panels(-_BELOW[::-1]))
    return ages, weights, lambda parts: np.where(t > 0, parts.sum(axis=0), 0)
