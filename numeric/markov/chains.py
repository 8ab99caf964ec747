"""The public functions for Markov models."""

from functools import singledispatch
from typing import Any

import numpy as np

from derive.errors import ModelError
from derive.markov.chain import MarkovChain
from derive.markov.results import LongRun, Transient, flows
from derive.markov.states import read_start
from derive.model import FRACTION, NONNEGATIVE
from numeric.arrays import Array, as_array, flatten, with_params
from numeric.binding import Params, bind, require
from numeric.errors import AccuracyError
from numeric.markov import balance, propagation, squaring
from numeric.markov.rates import Rates, labelled


def transition_matrix(chain: MarkovChain, t: Any, params: Params = None) -> Array:
    """P(t), of shape (..., n, n), where the times and parameters broadcast to (...).

    Each entry is right to 1e-12 of itself, however small, at any rates.

    >>> chain = MarkovChain({("OK", "D"): 0.1 + 0.2, ("D", "F"): 0.3})
    >>> f"{transition_matrix(chain, 30)[0, 1]:.12e}"
    '1.110688236780e-03'
    """
    require("chain", chain, MarkovChain, "a derive.MarkovChain")
    rates, times, shape = _over_time(chain, t, params)
    return propagation.matrices(rates, times)[0].reshape(*shape, rates.size, rates.size)


@singledispatch
def transient(model: Any, t: Any, params: Params = None, *, start: Any = None) -> Transient:
    """The state of a `MarkovChain` or an `InspectedChain` at t, and its times and transitions up to t.

    `start` is a state or a mapping from states to probabilities, and is the first state by default. The
    result's tables hold arrays. A large sparse `MarkovChain` is solved without dense matrices.
    """
    raise ModelError(f"model = {model!r:.80}: must be a derive.MarkovChain or InspectedChain")


@singledispatch
def long_run(model: Any, params: Params = None, *, start: Any = None) -> LongRun:
    """Time shares and transition rates of a `MarkovChain`, `InspectedChain` or `SemiMarkov` in the long run.

    A `start` is needed only if they depend on it. The result's tables hold arrays.
    """
    raise ModelError(f"model = {model!r:.80}: must be a derive.MarkovChain, InspectedChain or SemiMarkov")


@transient.register
def _(model: MarkovChain, t: Any, params: Params = None, *, start: Any = None) -> Transient:
    rates, times, shape = _over_time(model, t, params)
    now, mean = propagation.vectors(rates, times, initial(model._index, start, rates.points))
    occupancy = mean.T * times
    counts = flows(model._by_state(occupancy), dict(zip(model.transitions, rates.values, strict=True)))
    return Transient(
        labelled(model.states, now.T, shape),
        labelled(model.states, occupancy, shape),
        labelled(counts, counts.values(), shape),
    )


@long_run.register
def _(model: MarkovChain, params: Params = None, *, start: Any = None) -> LongRun:
    values, shape = bind(model, params)
    rates = Rates.of(model, values, shape)
    average = labelled(model.states, limiting(model, rates, start).T, shape)
    return LongRun(average, flows(average, dict(zip(model.transitions, values, strict=True))))


def limiting(chain: MarkovChain, rates: Rates, start: Any) -> Array:
    """The chain's long-run shares at each point."""
    if rates.size > 4 * squaring.MOST_STATES:
        raise AccuracyError(
            f"{rates.size} states: the long run is solved for {4 * squaring.MOST_STATES} at most"
        )
    shares = np.empty((rates.points, rates.size))
    for part in rates.chunks(2**20):
        begin = None if start is None else initial(chain._index, start, len(shares[part]))
        shares[part] = balance.limiting(rates[part].dense(), begin, chain.states)
    return shares


def initial(index: dict[Any, int], start: Any, points: int) -> Array:
    """A start as rows of probabilities."""
    row = np.zeros(len(index))
    for state, chance in read_start(start, index).items():
        row[index[state]] = as_array(f"start[{state!r}]", chance, FRACTION)
    return np.broadcast_to(row, (points, len(row)))


def _over_time(chain: MarkovChain, t: Any, params: Params) -> tuple[Rates, Array, tuple[int, ...]]:
    times = as_array("t", t, NONNEGATIVE)
    values, inner = bind(chain, params)
    shape = with_params(inner, t=times)
    return Rates.of(chain, values, shape), flatten(times, shape), shape
