"""The public functions for Markov models."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.markov.chain import MarkovChain
from derive.markov.generator import given_rates
from derive.markov.inspected import InspectedChain
from derive.markov.results import flows
from derive.markov.semi import SemiMarkov
from derive.model import NONNEGATIVE, Model, parameters
from derive.systems.repaired import RepairedSystem
from derive.table import Table
from numeric.core.arrays import Array, as_array, flatten, labelled, with_params
from numeric.kernels.binding import Params, bind, require
from numeric.linalg import balance, propagation
from numeric.linalg.rates import Rates, initial
from numeric.markov import inspected, repaired, semi
from numeric.markov.results import Course, InspectedRun, Run, SemiRun


def transition_matrix(chain: MarkovChain, t: Any, params: Params = None) -> Array:
    """P(t), of shape (..., n, n), where the times and parameters broadcast to (...).

    Each entry is right to 1e-12 of itself, however small, at any rates.

    >>> chain = MarkovChain({("OK", "D"): 0.1 + 0.2, ("D", "F"): 0.3})
    >>> f"{transition_matrix(chain, 30)[0, 1]:.12e}"
    '1.110688236780e-03'
    """
    require("chain", chain, MarkovChain, "a derive.MarkovChain")
    _, rates, times, shape = _over_time(chain, t, params)
    return propagation.matrices(rates, times)[0].reshape(*shape, rates.size, rates.size)


def transient(model: Any, t: Any, params: Params = None, *, start: Any = None) -> Course:
    """The state of a `MarkovChain` or an `InspectedChain` at t, and its times and transitions up to t.

    `start` is a state or a mapping from states to probabilities, and is the first state by default. The
    result's tables hold arrays. A large sparse `MarkovChain` is solved without dense matrices.
    """
    if isinstance(model, InspectedChain):
        return inspected.transient(model, t, params, start)
    require("model", model, MarkovChain, "a derive.MarkovChain or InspectedChain")
    values, rates, times, shape = _over_time(model, t, params)
    now, mean = propagation.vectors(rates, times, initial(model._index, start, rates.points))
    occupancy = labelled(model.states, mean.T * times, shape)
    counts = flows(occupancy, dict(zip(given_rates(model), values, strict=True)))
    return Course(labelled(model.states, now.T, shape), occupancy, counts, times.reshape(shape))


def long_run(model: Any, params: Params = None, *, start: Any = None) -> Any:
    """Time shares and transition rates of a `MarkovChain`, `InspectedChain` or `SemiMarkov` in the long run.

    A `start` is needed only if they depend on it. The result's tables hold arrays. A repaired system
    gives its availability and its failure frequency.
    """
    if isinstance(model, RepairedSystem):
        return repaired.long_run(model, params, long_run)
    if isinstance(model, InspectedChain):
        return InspectedRun(**vars(inspected.long_run(model, params, start)))
    if isinstance(model, SemiMarkov):
        return SemiRun(**vars(semi.long_run(model, params, start)))
    require(
        "model", model, MarkovChain, "a derive.MarkovChain, InspectedChain, SemiMarkov or repaired System"
    )
    values, shape = _rates(model, params)
    rates = Rates.of(model, values, shape)
    average = labelled(model.states, balance.long_run_shares(model, rates, start).T, shape)
    return Run(average, flows(average, dict(zip(given_rates(model), values, strict=True))))


def _over_time(
    chain: MarkovChain, t: Any, params: Params
) -> tuple[list[Array], Rates, Array, tuple[int, ...]]:
    times = as_array("t", t, NONNEGATIVE)
    values, inner = _rates(chain, params)
    shape = with_params(inner, t=times)
    return values, Rates.of(chain, values, shape), flatten(times, shape), shape


@dataclass(frozen=True, repr=False)
class _Distinct(Model):
    """The rates that are expressions, each once, under a pair of states that has it."""

    transitions: Table = parameters(NONNEGATIVE)


def _rates(chain: MarkovChain, params: Params) -> tuple[list[Array], tuple[int, ...]]:
    """As `bind`, but each distinct rate is bound once, and plain numbers never meet SymPy."""
    rates = given_rates(chain)
    pairs = dict(zip(rates.values(), rates, strict=True))
    symbolic = Table({pair: rate for rate, pair in pairs.items() if not isinstance(rate, float | int)})
    values, shape = bind(_Distinct(symbolic), params)
    known = dict(zip(symbolic.values(), values, strict=True))
    known |= {rate: np.array(rate, dtype=float)[()] for rate in pairs if rate not in known}
    return list(map(known.__getitem__, rates.values())), shape
