"""A Markov chain in continuous time."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from derive.errors import ModelError
from derive.markov import balance
from derive.markov.generator import Generator
from derive.markov.phase_type import PhaseType
from derive.markov.results import ExactTransient, LongRun, Transient, flows
from derive.markov.states import Start, read_start, read_states
from derive.model import NONNEGATIVE, Value
from derive.symbolic.readable import tidied


class BlockForm(NamedTuple):
    """Q = [[A, K], [0, 0]] and P(t) = `matrix`, with `states` so ordered that the absorbing ones are last."""

    states: tuple[Any, ...]
    A: sp.Matrix
    K: sp.Matrix
    matrix: sp.Matrix


@dataclass(frozen=True, repr=False)
class MarkovChain(Generator):
    """States, and constant rates between them.

    Parameters
    ----------
    transitions
        A mapping from (from, to) to the rate, or a generator matrix.
    states
        Their order in matrices. The default is the order of appearance, or 0, 1, ... for a matrix.

    A `start` is a state or a mapping from states to probabilities, and is the first state by default.

    >>> t, a, b = sp.symbols("t a b", positive=True)
    >>> MarkovChain({("OK", "D"): a, ("D", "F"): b}).transition_matrix(t)[0, :]
    Matrix([[exp(-a*t), a*Convolution(t, a, b), a*b*Convolution(t, 0, a, b)]])
    """

    def jump_chain(self) -> sp.Matrix:
        """The probability of each next state. An absorbing state is followed by itself."""
        Q, size = self.generator(), len(self.states)
        return sp.Matrix(
            size, size, lambda i, j: int(i == j) if Q[i, i].is_zero else int(i != j) * Q[i, j] / -Q[i, i]
        )

    def transition_matrix(self, t: Value) -> sp.Matrix:
        """P(t) = exp(t Q), in a compact form that holds at equal rates too. `derive.expand` writes it out."""
        return sp.Matrix(self._rows(t, range(len(self.states)), 0))

    def occupancy(self, t: Value) -> sp.Matrix:
        """The integral of P up to t: the expected time in each state (column) from each start (row)."""
        return sp.Matrix(self._rows(t, range(len(self.states)), 1))

    def block_form(self, t: Value) -> BlockForm:
        """P(t) = [[exp(t A), A^-1 (exp(t A) - I) K], [0, I]], from the rates A among states that can be left.

        Where A is singular, the integral of exp(t A) stands for A^-1 (exp(t A) - I).
        """
        graph, Q = self._graph(), self.generator()
        moving = [i for i, row in enumerate(graph.out) if row]
        resting = [i for i, row in enumerate(graph.out) if not row]
        A, K, decay = Q[moving, moving], Q[moving, resting], self.transition_matrix(t)[moving, moving]
        if any(len(block) > 1 for block in graph.closed):
            integral = self.occupancy(t)[moving, moving]
        else:
            times = [balance.sojourns(self._graph(), i) for i in moving]
            inverse = sp.Matrix(*A.shape, lambda i, j: -times[i].get(moving[j], 0))
            integral = inverse * (decay - sp.eye(len(moving)))
        matrix = sp.diag(decay, sp.eye(len(resting)))
        matrix[: len(moving), len(moving) :] = integral * K
        return BlockForm(tuple(self.states[i] for i in moving + resting), A, K, matrix)

    def transient(self, t: Value, start: Start = None) -> Transient:
        """The state at t, and the time in each state, the transitions and the rewards up to t."""
        probability, occupancy = (tidied(self._row(t, start, integrations)) for integrations in (0, 1))
        return ExactTransient(
            probability, occupancy, flows(occupancy, self._rates), NONNEGATIVE.apply("t", t)
        )

    def long_run(self, start: Start = None) -> LongRun:
        """The limiting distribution, and entry and reward rates. Give a `start` if they depend on it."""
        shares = balance.limiting(self._graph(), None if start is None else self._start(start), self.states)
        average = self._by_state(shares)
        return LongRun(average, flows(average, self._rates))

    def time_to(self, target: Any, start: Start = None) -> PhaseType:
        """The distribution of the time until the chain first enters a state, or any of several."""
        targets, chances = read_states("target", target, self._index), read_start(start, self._index)
        if there := [state for state in targets if state in chances]:
            raise ModelError(f"start: {there[0]!r} is a target, and the time to it must be positive")
        return PhaseType._assemble(chances, self.transitions.items(), set(targets))
