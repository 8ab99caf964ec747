"""States and the rates between them: what a chain and a phase-type distribution both stand on."""

from collections.abc import Collection, Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import sympy as sp

from derive.errors import ModelError
from derive.markov import balance
from derive.markov.graph import MOST_IMPLICIT, Graph, TooLarge, require_states
from derive.markov.rows import Rows
from derive.markov.states import Start, read_generator, read_order, read_pairs, read_start
from derive.model import NONNEGATIVE, Model, Rule, Value, exact, parameters
from derive.symbolic.implicit import Passage
from derive.symbolic.readable import tidied
from derive.table import Table


@dataclass(frozen=True, repr=False)
class Generator(Model):
    """Checked rates, the rows of P(t), and where and when the process ends."""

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
        """With an allowance of terms of its own."""
        return copy(self._joined)

    @cached_property
    def _joined(self) -> Graph:
        return Graph(len(self.states), dict(zip(self._edges, self.transitions.values(), strict=True)))

    def _start(self, start: Start) -> dict[int, sp.Expr]:
        return {self._index[state]: chance for state, chance in read_start(start, self._index).items()}

    def _by_state(self, values: Any) -> Table:
        return Table(zip(self.states, values, strict=True))

    def _rows(self, t: Value, sources: Iterable[int], integrations: int) -> sp.ImmutableMatrix:
        return _rows(self, NONNEGATIVE.apply("t", t), tuple(sources), integrations)

    def _matrix(self, t: Value, sources: Collection[int], integrations: int) -> sp.Matrix:
        """The same rows, which hold the chain itself where their formulas are too large."""
        try:
            return sp.Matrix(self._rows(t, sources, integrations))
        except TooLarge:
            if (size := len(self.states)) > MOST_IMPLICIT:
                raise
        rates, graph = dict(zip(self._edges, self._rates.values(), strict=True)), self._graph()
        entry = partial(Passage.of, NONNEGATIVE.apply("t", t), integrations=integrations, rates=rates)
        reached = {i: graph.reachable([i]) for i in sources}
        return sp.Matrix([[entry(i, j) if j in reached[i] else 0 for j in range(size)] for i in sources])

    def _row(self, t: Value, start: Start, integrations: int = 0) -> Table:
        rows = self._matrix(t, chances := self._start(start), integrations)
        return self._by_state(sp.Matrix([list(chances.values())]) * rows)

    def generator(self) -> sp.Matrix:
        """Q: the rates, with minus each state's exit rate on the diagonal."""
        matrix = sp.zeros(len(self.states))
        for (i, j), rate in zip(self._edges, self._rates.values(), strict=True):
            matrix[i, j], matrix[i, i] = rate, matrix[i, i] - rate
        return matrix

    def absorption_probabilities(self, start: Start = None) -> Table:
        """For each state that is never left, the probability of ending there."""
        graph = self._graph()
        shares = balance.limiting(graph, self._start(start), self.states)
        return Table({state: shares[i] for i, state in enumerate(self.states) if not graph.out[i]})

    def mean_time_to_absorption(self, start: Start = None) -> sp.Expr:
        """The mean time to reach a state that is never left, or `oo` if that may never happen."""
        graph, chances = self._graph(), self._start(start)
        reached = graph.reachable(chances)
        if any(len(block) > 1 and block[0] in reached for block in graph.closed):
            return sp.oo
        return tidied(sp.Add(*(p * sp.Add(*balance.sojourns(graph, i).values()) for i, p in chances.items())))


@lru_cache(maxsize=256)
def _rows(chain: Generator, t: sp.Expr, sources: tuple[int, ...], integrations: int) -> sp.ImmutableMatrix:
    require_states(len(sources))
    rows = Rows(chain._graph())
    return sp.ImmutableMatrix([rows.row(source, t, integrations) for source in sources])
