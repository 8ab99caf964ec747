"""A Markov chain in continuous time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from derive.errors import ModelError
from derive.markov import balance
from derive.markov.graph import Graph
from derive.markov.paths import Paths
from derive.markov.results import LongRun, Transient, flows
from derive.markov.states import read_generator, read_order, read_pairs, read_start, read_states
from derive.model import NONNEGATIVE, Model, Rule, Value, exact, parameters
from derive.table import Table

if TYPE_CHECKING:
    from derive.markov.phase_type import PhaseType


class BlockForm(NamedTuple):
    """Q = [[A, K], [0, 0]] and P(t) = `matrix`, with `states` so ordered that the absorbing ones are last."""

    states: tuple[Any, ...]
    A: sp.Matrix
    K: sp.Matrix
    matrix: sp.Matrix


@dataclass(frozen=True, repr=False)
class MarkovChain(Model):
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

    transitions: Any = parameters(NONNEGATIVE)
    states: Any = None

    def __post_init__(self) -> None:
        given = self.transitions
        if isinstance(given, Mapping):
            self._set(states=read_order(self.states, read_pairs("transitions", given)))
        else:
            rates, rows = read_generator(given, open_rows=False)
            self._set(states=read_order(range(len(rows)) if self.states is None else self.states, ()))
            if len(self.states) != len(rows):
                raise ModelError(f"states has {len(self.states)} names for {len(rows)} rows: needs one each")
            given = {(self.states[i], self.states[j]): rate for (i, j), rate in rates.items()}
        index = self._index
        pairs = read_pairs("transitions", given, index)
        if loops := [a for a, b in pairs if a == b]:
            raise ModelError(f"transitions has {loops[0]!r} to itself: each must change the state")
        self._set(transitions=Table(sorted(pairs.items(), key=lambda item: [index[s] for s in item[0]])))
        super().__post_init__()

    @cached_property
    def _index(self) -> dict[Any, int]:
        return {state: i for i, state in enumerate(self.states)}

    @cached_property
    def _edges(self) -> tuple[tuple[int, int], ...]:
        return tuple((self._index[a], self._index[b]) for a, b in self.transitions)

    @cached_property
    def _parameters(self) -> list[tuple[str, sp.Expr, Rule]]:
        return [(f"transitions[{pair!r}]", rate, NONNEGATIVE) for pair, rate in self.transitions.items()]

    @cached_property
    def _rates(self) -> Table:
        return Table({pair: exact(rate) for pair, rate in self.transitions.items()})

    def _graph(self) -> Graph:
        return Graph(len(self.states), dict(zip(self._edges, self.transitions.values(), strict=True)))

    def _start(self, start: Any) -> dict[int, sp.Expr]:
        return {self._index[state]: chance for state, chance in read_start(start, self._index).items()}

    def _by_state(self, values: Any) -> Table:
        return Table(zip(self.states, values, strict=True))

    def _row(self, t: Value, start: Any, integrations: int = 0) -> Table:
        rows = _rows(self, _time(t), tuple(chances := self._start(start)), integrations)
        return self._by_state(sp.Matrix([list(chances.values())]) * rows)

    def generator(self) -> sp.Matrix:
        """Q: the rates, with minus each state's exit rate on the diagonal."""
        matrix = sp.zeros(len(self.states))
        for (i, j), rate in zip(self._edges, self._rates.values(), strict=True):
            matrix[i, j], matrix[i, i] = rate, matrix[i, i] - rate
        return matrix

    def jump_chain(self) -> sp.Matrix:
        """The probability of each next state. An absorbing state is followed by itself."""
        Q, size = self.generator(), len(self.states)
        return sp.Matrix(
            size, size, lambda i, j: int(i == j) if Q[i, i].is_zero else int(i != j) * Q[i, j] / -Q[i, i]
        )

    def transition_matrix(self, t: Value) -> sp.Matrix:
        """P(t) = exp(t Q), in a compact form that holds at equal rates too. `derive.expand` writes it out."""
        return sp.Matrix(_rows(self, _time(t), tuple(range(len(self.states))), 0))

    def occupancy(self, t: Value) -> sp.Matrix:
        """The integral of P up to t: the expected time in each state (column) from each start (row)."""
        return sp.Matrix(_rows(self, _time(t), tuple(range(len(self.states))), 1))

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

    def transient(self, t: Value, start: Any = None) -> Transient:
        """The state at t, and the time in each state, the transitions and the rewards up to t."""
        occupancy = self._row(t, start, integrations=1)
        return Transient(self._row(t, start), occupancy, flows(occupancy, self._rates))

    def long_run(self, start: Any = None) -> LongRun:
        """The limiting distribution, and entry and reward rates. Give a `start` if they depend on it."""
        shares = balance.limiting(self._graph(), None if start is None else self._start(start), self.states)
        average = self._by_state(shares)
        return LongRun(average, flows(average, self._rates))

    def absorption_probabilities(self, start: Any = None) -> Table:
        """For each state that is never left, the probability of ending there."""
        graph = self._graph()
        shares = balance.limiting(graph, self._start(start), self.states)
        return Table({state: shares[i] for i, state in enumerate(self.states) if not graph.out[i]})

    def mean_time_to_absorption(self, start: Any = None) -> sp.Expr:
        """The mean time to reach a state that is never left, or `oo` if that may never happen."""
        graph, chances = self._graph(), self._start(start)
        reached = graph.reachable(chances)
        if any(len(block) > 1 and block[0] in reached for block in graph.closed):
            return sp.oo
        return sp.Add(*(p * sp.Add(*balance.sojourns(graph, i).values()) for i, p in chances.items()))

    def time_to(self, target: Any, start: Any = None) -> "PhaseType":
        """The distribution of the time until the chain first enters a state, or any of several."""
        from derive.markov.phase_type import PhaseType

        targets, chances = read_states("target", target, self._index), read_start(start, self._index)
        if there := [state for state in targets if state in chances]:
            raise ModelError(f"start: {there[0]!r} is a target, and the time to it must be positive")
        return PhaseType._assemble(chances, self.transitions.items(), set(targets))


def _time(t: Value) -> sp.Expr:
    return NONNEGATIVE.apply("t", t)


@lru_cache(maxsize=256)
def _rows(chain: MarkovChain, t: sp.Expr, sources: tuple[int, ...], integrations: int) -> sp.ImmutableMatrix:
    paths = Paths(chain._graph())
    rows = [paths.transform(source) for source in sources]
    size = len(chain.states)
    return sp.ImmutableMatrix(
        [[paths.invert(row.get(j, {}), t, integrations) for j in range(size)] for row in rows]
    )
