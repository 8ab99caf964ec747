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
            given = read_pairs("transitions", given)
            self._set(states=read_order(self.states, given))
        else:
            rates, rows = read_generator(given, open_rows=False)
            self._set(states=read_order(range(len(rows)) if self.states is None else self.states, ()))
            if len(self.states) != len(rows):
                raise ModelError(f"states has {len(self.states)} names for {len(rows)} rows: needs one each")
            given = {(self.states[i], self.states[j]): rate for (i, j), rate in rates.items()}
        index, pairs = self._index, list(given)
        try:
            edges = [(index[a], index[b]) for a, b in pairs]
        except KeyError:
            read_pairs("transitions", given, index)  # which names the state
            raise
        if loops := [i for i, j in edges if i == j]:
            raise ModelError(
                f"transitions has {self.states[loops[0]]!r} to itself: each must change the state"
            )
        checked = [rate if _is_plain(rate) else _checked(pair, rate) for pair, rate in given.items()]
        order = sorted(range(len(edges)), key=edges.__getitem__)
        self._set(_edges=tuple(edges[i] for i in order), _given=Table((pairs[i], checked[i]) for i in order))
        del vars(self)["transitions"]

    def __getattr__(self, name: str) -> Table:
        """Plain numbers become SymPy's only when `transitions` is asked for. The numerics never ask."""
        if name != "transitions" or "_given" not in vars(self):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        self._set(transitions=Table({pair: sp.S(rate) for pair, rate in self._given.items()}))
        return self.transitions

    @cached_property
    def _given(self) -> Table:
        """By (from, to), in order, each rate as a plain number or as an expression."""
        return self.transitions

    @cached_property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The symbols that `params` must give values to."""
        rates = {rate for rate in self._given.values() if isinstance(rate, sp.Basic)}
        return frozenset().union(*(rate.free_symbols for rate in rates))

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


def _is_plain(rate: object) -> bool:
    return isinstance(rate, float | int) and not isinstance(rate, bool) and 0 <= rate < 1e308


def _checked(pair: object, rate: Value) -> sp.Expr:
    return NONNEGATIVE.apply(f"transitions[{pair!r}]", rate)


def given_rates(chain: Generator) -> Table:
    """For numerics: a chain's rates by (from, to), with plain numbers left as they were given."""
    return chain._given


@lru_cache(maxsize=256)
def _rows(chain: Generator, t: sp.Expr, sources: tuple[int, ...], integrations: int) -> sp.ImmutableMatrix:
    require_states(len(sources))
    rows = Rows(chain._graph())
    return sp.ImmutableMatrix([rows.row(source, t, integrations) for source in sources])
