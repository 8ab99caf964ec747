"""The terms that a distribution gives to a likelihood, each with its gradient in the free symbols."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution, FromHazard
from derive.distributions.formulas import AGE
from derive.likelihood.terms import term
from derive.markov.phase_type import PhaseType
from numeric.core.arrays import Array
from numeric.core.chebyshev import gauss
from numeric.fitting.compiled import Slots, Smooth, smooth
from numeric.linalg.passage import NUDGE, Passage, nudged, rate_matrices

_NODES, _WEIGHTS = gauss(12)


class Term(NamedTuple):
    """Values at some ages. Their gradient in the symbols is `slopes` times `jacobian`."""

    value: Array
    slopes: list[Any]
    jacobian: Array
    in_age: Any = None

    def pull(self, weights: Array) -> Array:
        """The gradient of the weighted sum of the values."""
        sums = [weights.dot(s) if getattr(s, "ndim", 0) else weights.sum() * s for s in self.slopes]
        return np.dot(sums, self.jacobian)


Terms = Callable[[str, Array], Term]
"""From the name of a `derive.likelihood.terms.term` and ages."""


class Life:
    """A distribution compiled for fitting. With `ageing`, its terms have derivatives in age too."""

    def __init__(self, life: Distribution, symbols: tuple[sp.Symbol, ...], ageing: bool = False) -> None:
        self._life, self._slots, self._ageing = life, Slots(life, symbols), ageing
        self._compiled: dict[str, Smooth] = {}
        self._summed = isinstance(life, FromHazard) and term(life, "cumulative_hazard").has(sp.Integral)

    def __call__(self, point: Array) -> Terms:
        values, jacobian = self._slots(point)
        if isinstance(self._life, PhaseType):
            return _phases(self._life, nudged(values, self._slots.varying, jacobian))

        def terms(name: str, t: Array) -> Term:
            value, *slopes = self._formula(name)(t, *values)
            if name == "cumulative_hazard" and not t.all():
                begun = t > 0
                value, *slopes = [np.where(begun, each, 0.0) for each in (value, *slopes)]
            in_age = slopes.pop() if self._ageing else None
            return Term(value if np.ndim(value) else np.full(t.shape, value), slopes, jacobian, in_age)

        return partial(_summed, terms) if self._summed else terms

    def _formula(self, name: str) -> Smooth:
        if name not in self._compiled:
            slots = tuple(self._life._template[1])
            wrt = *(slots[i] for i in self._slots.varying), *[AGE] * self._ageing
            self._compiled[name] = smooth(term(self._life, name), (AGE, *slots), wrt)
        return self._compiled[name]


def panels(edges: Array) -> tuple[Array, Array]:
    """Gauss's ages and weights for an integral over time, with a row for each panel between edges in ln t."""
    halves = np.diff(edges)[:, None] / 2
    ages = np.exp(edges[:-1, None] + 2 * halves * _NODES)
    return ages, 2 * ages * halves * _WEIGHTS


def _summed(terms: Terms, name: str, t: Array) -> Term:
    """For a hazard whose integral has no closed form: one running sum serves every age."""
    here = terms("log_hazard", t)
    if name == "log_hazard":
        return here
    logs = np.log(t[t > 0]) if t.any() else np.zeros(1)
    below = logs.min() - np.expm1(np.arange(48) / 8)
    edges = np.unique([*below[below > -700], *np.arange(logs.min(), logs.max(), 0.125), *logs])
    ages, weights = panels(edges)
    inner, places = terms("log_hazard", ages.ravel()), np.searchsorted(edges, np.log(t))
    parts = np.exp(inner.value) * weights.ravel()
    total, *slopes = (
        np.insert((parts * each).reshape(ages.shape).sum(axis=1).cumsum(), 0, 0)[places]
        for each in (1, *inner.slopes)
    )
    if name == "cumulative_hazard":
        return Term(total, slopes, here.jacobian, np.exp(here.value))
    return Term(here.value - total, [a - b for a, b in zip(here.slopes, slopes, strict=True)], here.jacobian)


def _phases(life: PhaseType, values: Array) -> Terms:
    """On the chain itself, since a closed form may be long or out of reach."""
    rates, chances = np.split(values, [len(life._chain.transitions)], axis=1)
    passage, start = (
        Passage(rate_matrices(life._chain, rates)),
        np.zeros((len(values), len(life._chain.states)), complex),
    )
    start[:, list(life._start)] = chances
    ending = passage.moves[:, :, -1:]
    change = passage.moves @ ending - passage.moves.sum(axis=2, keepdims=True) * ending

    def terms(name: str, t: Array) -> Term:
        state, scale = passage.at(t, start), np.zeros(len(t))
        if (far := np.flatnonzero(state[0, :, :-1].real.sum(axis=1) < 1e-200)).size:
            state[:, far, :-1], scale[far] = passage.surviving(t[far], start)
        sf, cdf, pdf = state[..., :-1].sum(axis=2), state[..., -1], (state @ ending)[..., 0]
        early, hazard = cdf[0].real < 0.5, pdf[0].real / sf[0].real
        if name == "cumulative_hazard":
            value = np.where(early, -np.log1p(-cdf[0].real), -np.log(sf[0].real) - scale)
            slopes, in_age = np.where(early, cdf.imag, -sf.imag) / sf.real, hazard
        else:
            found, in_age = pdf, (state[0] @ change[0, :, 0]).real / pdf[0].real
            if name == "log_hazard":
                found, in_age = pdf / sf, in_age + hazard
            value, slopes = np.log(found[0].real) + scale * (name == "log_density"), found.imag / found.real
        return Term(value, list(slopes / NUDGE), np.eye(len(values)), in_age)

    return terms
