"""Inspections as they were recorded, checked against the chain."""

from collections.abc import Hashable, Iterable, Mapping, Sized
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csgraph

from derive.errors import ModelError, suggest
from derive.likelihood.terms import moves
from derive.markov.chain import MarkovChain
from derive.markov.states import is_state, read_states
from derive.model import REAL, listed
from derive.stored import stored
from numeric.core.arrays import Array
from numeric.fitting.covariates import NONE, Covariates
from numeric.fitting.sample import column

Labels = Iterable[Hashable]
UNTOUCHED = -1


@stored
@dataclass(frozen=True, eq=False)
class Visits:
    """Inspections in order of unit and then of time, with units and states as indices."""

    unit: Array
    time: Array
    state: Array
    repaired: Array
    """The state that a repair left the unit in, or `UNTOUCHED`."""
    exact: Array
    """Whether the time is that of an entry into the state."""
    timed: Array
    """For each state of the chain, whether every entry into it is in the records."""
    names: list[Hashable]
    covariates: Covariates = NONE

    @classmethod
    def of(
        cls,
        chain: MarkovChain,
        unit: Labels,
        time: ArrayLike,
        state: Labels,
        exact_entry: object,
        repairs: Mapping[Hashable, Hashable] | Labels | None,
        covariates: Covariates,
    ) -> "Visits":
        times = column("time", time, REAL)
        units, names = _coded("unit", unit, len(times))
        states, order = _states("state", state, chain, len(times)), np.lexsort((times, units))
        timed, flags = _timed(chain, states, exact_entry)
        left = _repaired(chain, states, repairs)[order]
        visits = cls(
            units[order], times[order], states[order], left, order < 0, timed, names, covariates[order]
        )
        later = visits.gaps > 0
        if flags is not None:
            return replace(visits, exact=flags[order] & later)
        entered = timed[visits.state] & later
        stayed = entered & (np.roll(visits.left, 1) == visits.state)
        linked, reached = paths(chain, timed)
        for i in np.flatnonzero(stayed & (reached @ linked).diagonal()[visits.state]):
            raise ModelError(
                f"unit {names[visits.unit[i]]!r} is in {chain.states[visits.state[i]]!r} at "
                f"{visits.time[i - 1]:g} and at {visits.time[i]:g}, and may have stayed or entered again: "
                "give exact_entry as a column that is true at each entry"
            )
        return replace(visits, exact=entered & ~stayed)

    @property
    def first(self) -> Array:
        """Whether each is its unit's first."""
        return np.diff(self.unit, prepend=-1) != 0

    @property
    def gaps(self) -> Array:
        """The time since the unit's last inspection, or 0 at its first."""
        return np.where(self.first, 0, np.diff(self.time, prepend=0))

    @property
    def left(self) -> Array:
        """The state in which, by the records, each left its unit."""
        return np.where(self.repaired == UNTOUCHED, self.state, self.repaired)


def paths(chain: MarkovChain, timed: Array) -> tuple[Array, Array]:
    """Whether each state leads to each other in one move, and in any number that make no timed entry."""
    linked = np.zeros((len(chain.states),) * 2, dtype=bool)
    for edge, rate in zip(moves(chain), chain.transitions.values(), strict=True):
        linked[edge] = not rate.is_zero
    return linked, np.isfinite(csgraph.shortest_path(linked & ~timed))


def _timed(chain: MarkovChain, states: Array, given: object) -> tuple[Array, Array | None]:
    """Whether the entry into each state is timed, and if a column says so, whether each row is an entry."""
    index = {state: i for i, state in enumerate(chain.states)}
    indices = np.arange(len(index))
    if given is None or (isinstance(given, Sized) and not len(given)):
        return indices < 0, None
    if isinstance(given, Iterable) and not is_state(given, index) and not isinstance(given, str):
        given = list(given)
        if len(given) > len(index) and not isinstance(given[0], bool | np.bool_):
            raise ModelError("exact_entry: must name each state once, or be a column of booleans")
    if isinstance(given, list) and all(isinstance(each, bool | np.bool_) for each in given):
        flags = np.array(listed("exact_entry", given, len(states)))
        return np.isin(indices, states[flags]), flags
    return np.isin(indices, [index[s] for s in read_states("exact_entry", given, index)]), None


def _repaired(chain: MarkovChain, states: Array, given: Mapping[Hashable, Hashable] | Labels | None) -> Array:
    found = np.full(len(states), UNTOUCHED)
    if isinstance(given, Mapping):
        for pair in given.items():
            seen, left = _states("repairs", pair, chain, 2)
            found[states == seen] = left
    elif given is not None:
        labels = listed("repairs", given, len(states))
        if rows := [i for i, each in enumerate(labels) if not _missing(each) and each != ""]:
            found[rows] = _states("repairs", [labels[i] for i in rows], chain, len(rows))
    return found


def _states(name: str, values: Labels, chain: MarkovChain, length: int) -> Array:
    codes, labels = _coded(name, values, length)
    known = {str(state): i for i, state in enumerate(chain.states)}
    known |= {state: i for i, state in enumerate(chain.states)}
    for label in labels:
        if label not in known and str(label) not in known:
            raise ModelError(f"{name} = {label!r}: is not in the chain; {suggest(label, chain.states)}")
    return np.array([known[label if label in known else str(label)] for label in labels])[codes]


def _coded(name: str, values: Labels, length: int) -> tuple[Array, list[Hashable]]:
    """A code for each label, and the labels."""
    labels = listed(name, values.tolist() if hasattr(values, "tolist") else values)
    if len(labels) != length:
        raise ModelError(f"{name} has {len(labels)} entries for {length} times: needs one each")
    try:
        codes = {label: i for i, label in enumerate(dict.fromkeys(labels))}
    except TypeError:
        raise ModelError(f"{name} = {values!r:.80}: each must be a name or a number") from None
    for label in filter(_missing, codes):
        raise ModelError(f"{name} = {label!r:.80}: must be a name or a number")
    return np.array([codes[label] for label in labels]), list(codes)


def _missing(label: object) -> bool:
    """None, NaN, or the NA of pandas."""
    return label is None or not isinstance(same := label == label, bool | np.bool_) or not same
