"""Fit a chain's rates to the states seen at inspections."""

from collections.abc import Hashable, Sized
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from scipy.sparse import csgraph

from derive.errors import ModelError, suggest
from derive.markov.chain import MarkovChain
from derive.markov.states import read_states
from derive.model import REAL, listed
from numeric.arrays import Array
from numeric.binding import require
from numeric.fitting import plots
from numeric.fitting.compiled import Slots
from numeric.fitting.core import maximise
from numeric.fitting.result import Fit
from numeric.fitting.sample import column
from numeric.markov.passage import NUDGE, Passage, nudged

_MANY = 400
"""From this many distinct moves on, the search runs on pooled ones."""


def fit_panel(chain: MarkovChain, unit: Any, time: Any, state: Any, exact_entry: Any = ()) -> Fit:
    """Estimate the free symbols of a chain from inspections, at any times and in any order.

    Each inspection after a unit's first adds ln P(t)[i, j], for the state i seen t earlier. If j is in
    `exact_entry`, the time is that of entering it, and the term is ln(sum over k of P(t)[i, k] Q[k, j]).

    Parameters
    ----------
    unit, time, state
        One entry for each inspection: what was inspected, when, and the state in which it was found.
    exact_entry
        The states, such as failure, whose entry is timed exactly.
    """
    require("chain", chain, MarkovChain, "a derive.MarkovChain")
    none = exact_entry is None or (isinstance(exact_entry, Sized) and not len(exact_entry))
    timed = [] if none else read_states("exact_entry", exact_entry, chain._index)
    visits = Visits.of(chain, unit, time, state)
    pairs = np.flatnonzero(np.diff(visits.unit) == 0)
    before, after, gaps = visits.state[pairs], visits.state[pairs + 1], np.diff(visits.time)[pairs]
    linked = np.zeros((len(chain.states),) * 2, dtype=bool)
    for edge, rate in zip(chain._edges, chain.transitions.values(), strict=True):
        linked[edge] = not rate.is_zero
    possible = np.isfinite(csgraph.shortest_path(linked))
    if (wrong := pairs[~possible[before, after] | ((gaps == 0) & (before != after))]).size:
        i = wrong[0]
        (first, second), (then, now) = (
            (chain.states[j] for j in visits.state[i : i + 2]),
            visits.time[i : i + 2],
        )
        rule = "it must have one state at a time" if then == now else "the chain has no such path"
        name = visits.names[visits.unit[i]]
        raise ModelError(f"unit {name!r} is in {first!r} at {then:g} and in {second!r} at {now:g}: {rule}")
    if not gaps.any():
        raise ModelError("no unit was inspected at two times: the rates need at least one that was")
    exact = np.isin(after, [chain._index[each] for each in timed]) & (before != after)
    moves = np.column_stack([before, after, exact, gaps])[gaps > 0]
    rows, counts = np.unique(moves, axis=0, return_counts=True)
    return maximise(
        chain,
        Likelihood(chain, rows, counts),
        gradient=True,
        time=float(gaps.sum() / max((before != after).sum(), 1)),
        observations=len(moves),
        sketch=Likelihood(chain, *_pooled(rows, counts)) if len(rows) > _MANY else None,
        draw=partial(plots.panel, visits.unit, visits.time, visits.state),
    )


@dataclass(frozen=True)
class Visits:
    """Inspections in order of unit and then of time, with units and states as indices."""

    unit: Array
    time: Array
    state: Array
    names: list[Any]

    @classmethod
    def of(cls, chain: MarkovChain, unit: Any, time: Any, state: Any) -> "Visits":
        times = column("time", time, REAL)
        if not len(times):
            raise ModelError("time is empty: there must be inspections")
        units, names = _coded("unit", unit, len(times))
        states, labels = _coded("state", state, len(times))
        known = {str(each): i for each, i in chain._index.items()} | chain._index
        for label in labels:
            if label not in known and str(label) not in known:
                raise ModelError(f"state = {label!r}: is not in the chain; {suggest(label, chain.states)}")
        index = np.array([known[label if label in known else str(label)] for label in labels])
        order = np.lexsort((times, units))
        return cls(units[order], times[order], index[states[order]], names)


def _coded(name: str, values: Any, length: int) -> tuple[Array, list[Any]]:
    """A code for each label, and the labels."""
    labels, codes = listed(name, values.tolist() if hasattr(values, "tolist") else values), dict[Any, int]()
    if len(labels) != length:
        raise ModelError(f"{name} has {len(labels)} entries for {length} times: needs one each")
    for label in labels:
        if not isinstance(label, Hashable) or label is None or (label != label) is not False:
            raise ModelError(f"{name} = {label!r:.80}: must be a name or a number")
        codes.setdefault(label, len(codes))
    return np.array([codes[label] for label in labels]), list(codes)


def _pooled(rows: Array, counts: Array) -> tuple[Array, Array]:
    """Like moves over like gaps, merged at their mean gap."""
    bins = np.column_stack([rows[:, :3], np.floor(2 * np.log(rows[:, 3] / rows[:, 3].max()))])
    merged, where = np.unique(bins, axis=0, return_inverse=True)
    totals = np.bincount(where.ravel(), counts)
    merged[:, 3] = np.bincount(where.ravel(), counts * rows[:, 3]) / totals
    return merged, totals


class Likelihood:
    """The log-likelihood of rows (from, to, whether timed exactly, gap), and its gradient."""

    def __init__(self, chain: MarkovChain, rows: Array, counts: Array) -> None:
        self._chain, self._slots = chain, Slots(chain)
        self._groups = [
            (int(i), rows[own, 3], (rows[own, 1] + len(chain.states) * rows[own, 2]).astype(int), counts[own])
            for i in np.unique(rows[:, 0])
            for own in [rows[:, 0] == i]
        ]

    def __call__(self, params: dict[sp.Symbol, float]) -> tuple[float, Array]:
        rates, jacobian = self._slots(np.array([*params.values()]))
        passage = Passage(self._chain, nudged(rates, self._slots.varying, jacobian))
        seen = np.broadcast_to(np.eye(len(self._chain.states)), passage.moves.shape)
        endings = np.concatenate([seen, passage.moves.transpose(0, 2, 1)], axis=1)
        value, gradient = 0.0, np.zeros(len(params))
        for start, gaps, ends, counts in self._groups:
            chances = np.einsum("ptj,ptj->pt", passage.at(gaps, seen[:, start]), endings[:, ends])
            value += np.log(chances[0].real) @ counts
            gradient += (chances.imag / chances.real) @ counts / NUDGE
        return value, gradient
