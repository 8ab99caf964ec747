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
from derive.markov.states import is_state, read_states
from derive.model import REAL, listed
from numeric.core.arrays import Array
from numeric.fitting import plots
from numeric.fitting.compiled import Slots
from numeric.fitting.core import maximise
from numeric.fitting.result import Fit
from numeric.fitting.sample import column
from numeric.kernels.binding import require
from numeric.linalg.passage import NUDGE, Passage, nudged, rate_matrices

_MANY = 400
"""From this many distinct moves on, the search runs on pooled ones."""


def fit_panel(chain: MarkovChain, unit: Any, time: Any, state: Any, exact_entry: Any = ()) -> Fit:
    """Estimate the free symbols of a chain from inspections, at any times and in any order.

    Each inspection after a unit's first adds ln P(t)[i, j], for the state i seen t earlier. An entry into j
    that is timed exactly adds ln(sum over k of P(t)[i, k] Q[k, j]). Every entry into such a state is taken
    to be in the records, so P counts only the paths that make none.

    Parameters
    ----------
    unit, time, state
        One entry for each inspection: what was inspected, when, and the state in which it was found.
    exact_entry
        The states, such as failure, whose entry is timed exactly. Where two rows running could show one
        stay or two entries, give a column of booleans instead, which is true at each entry.
    """
    require("chain", chain, MarkovChain, "a derive.MarkovChain")
    visits = Visits.of(chain, unit, time, state)
    timed, flags = _timed(chain, visits, exact_entry)
    pairs = np.flatnonzero(np.diff(visits.unit) == 0)
    before, after, gaps = visits.state[pairs], visits.state[pairs + 1], np.diff(visits.time)[pairs]
    linked = np.zeros((len(chain.states),) * 2, dtype=bool)
    for edge, rate in zip(chain._edges, chain.transitions.values(), strict=True):
        linked[edge] = not rate.is_zero
    unseen = np.isfinite(csgraph.shortest_path(linked & ~timed))
    entering = unseen @ linked
    exact = timed[after] & (before != after) if flags is None else flags[pairs + 1] & (gaps > 0)
    if flags is None and (twice := pairs[timed[after] & ~exact & (gaps > 0) & entering[before, after]]).size:
        name, then, now = visits.names[visits.unit[twice[0]]], *visits.time[twice[0] :][:2]
        raise ModelError(
            f"unit {name!r} is in {chain.states[visits.state[twice[0]]]!r} at {then:g} and at {now:g}, and "
            "may have stayed or entered again: give exact_entry as a column that is true at each entry"
        )
    possible = np.where(exact, entering[before, after], unseen[before, after])
    if (wrong := pairs[~possible | ((gaps == 0) & (before != after))]).size:
        i = wrong[0]
        (first, second), (then, now) = (
            (chain.states[j] for j in visits.state[i : i + 2]),
            visits.time[i : i + 2],
        )
        rule = "it must have one state at a time" if then == now else "the chain has no such path"
        rule += " without an entry that would have been timed" * bool(timed.any() and then != now)
        name = visits.names[visits.unit[i]]
        raise ModelError(f"unit {name!r} is in {first!r} at {then:g} and in {second!r} at {now:g}: {rule}")
    if not gaps.any():
        raise ModelError("no unit was inspected at two times: the rates need at least one that was")
    moves = np.column_stack([before, after, exact, gaps])[gaps > 0]
    rows, counts = np.unique(moves, axis=0, return_counts=True)
    return maximise(
        chain,
        Likelihood(chain, timed, rows, counts),
        gradient=True,
        time=float(gaps.sum() / max((before != after).sum(), 1)),
        observations=len(moves),
        sketch=Likelihood(chain, timed, *_pooled(rows, counts)) if len(rows) > _MANY else None,
        draw=partial(plots.panel, visits.unit, visits.time, visits.state),
    )


@dataclass(frozen=True)
class Visits:
    """Inspections in order of unit and then of time, with units and states as indices."""

    unit: Array
    time: Array
    state: Array
    names: list[Any]
    order: Array
    """The row that each came from."""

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
        return cls(units[order], times[order], index[states[order]], names, order)


def _timed(chain: MarkovChain, visits: Visits, given: Any) -> tuple[Array, Array | None]:
    """Whether the entry into each state is timed, and if a column says so, whether each visit is an entry."""
    indices = np.arange(len(chain.states))
    if given is None or (isinstance(given, Sized) and not len(given)):
        return indices < 0, None
    if np.iterable(given) and not is_state(given, chain._index) and not isinstance(given, str):
        given = list(given)
        if len(given) > len(chain.states) and not isinstance(given[0], bool | np.bool_):
            raise ModelError("exact_entry: must name each state once, or be a column of booleans")
    if isinstance(given, list) and all(isinstance(each, bool | np.bool_) for each in given):
        flags = np.array(listed("exact_entry", given, len(visits.order)))[visits.order]
        return np.isin(indices, visits.state[flags]), flags
    return np.isin(indices, [chain._index[s] for s in read_states("exact_entry", given, chain._index)]), None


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

    def __init__(self, chain: MarkovChain, timed: Array, rows: Array, counts: Array) -> None:
        self._chain, self._timed, self._slots = chain, timed, Slots(chain)
        self._groups = [
            (int(i), rows[own, 3], (rows[own, 1] + len(chain.states) * rows[own, 2]).astype(int), counts[own])
            for i in np.unique(rows[:, 0])
            for own in [rows[:, 0] == i]
        ]

    def __call__(self, params: dict[sp.Symbol, float]) -> tuple[float, Array]:
        rates, jacobian = self._slots(np.array([*params.values()]))
        moves, size = (
            rate_matrices(self._chain, nudged(rates, self._slots.varying, jacobian)),
            len(self._timed),
        )
        # An entry that would have been timed leads instead to one more state, which is never seen.
        unseen = np.zeros((len(moves), size + 1, size + 1), dtype=complex)
        unseen[:, :-1, :-1], unseen[:, :-1, -1] = moves * ~self._timed, moves @ self._timed
        endings = np.zeros((len(moves), 2 * size, size + 1), dtype=complex)
        endings[:, :size, :-1], endings[:, size:, :-1] = np.eye(size), moves.transpose(0, 2, 1)
        passage = Passage(unseen)
        value, gradient = 0.0, np.zeros(len(params))
        for start, gaps, ends, counts in self._groups:
            chances = np.einsum("ptj,ptj->pt", passage.at(gaps, endings[:, start]), endings[:, ends])
            value += np.log(chances[0].real) @ counts
            gradient += (chances.imag / chances.real) @ counts / NUDGE
        return value, gradient
