"""A Markov chain whose state is changed by periodic, imperfect inspections."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from derive.errors import ModelError
from derive.markov import balance
from derive.markov.chain import MarkovChain
from derive.markov.graph import Graph, TooLarge
from derive.markov.powers import after_cycles
from derive.markov.results import ExactTransient, LongRun, Transient, certain, flows
from derive.markov.states import Start, read_pairs
from derive.model import (
    FRACTION,
    NONNEGATIVE,
    POSITIVE,
    Model,
    Value,
    exact,
    listed,
    parameters,
    require_unit_sum,
)
from derive.stored import stored
from derive.symbolic.readable import larger_than, tidied
from derive.table import Table

MOST_INSPECTIONS = 8
"""In a symbolic transient, whose size multiplies with each."""
MOST_NODES = 12_000
"""In an entry of a cycle's matrix, which multiplies in size with each inspection too."""

Row: TypeAlias = Any
"""A SymPy matrix of one row, or a stack of NumPy ones."""
Known: TypeAlias = Callable[[int, Row], Row]
"""Gives a shorter form of the row after the k-th inspection."""


class Stage(NamedTuple):
    """An interval and the inspection that ends it, as SymPy matrices or as stacks of NumPy ones."""

    P: Any
    occupancy: Any
    R: Any
    chances: Mapping[Any, Any]
    """The inspection's moves, by (from, to)."""


@stored
class Inspection(NamedTuple):
    """The distribution just before and just after an inspection, and the expected moves by (from, to)."""

    before: Table
    after: Table
    detections: Table


@stored
@dataclass(frozen=True, eq=False)
class InspectedLongRun(LongRun):
    """An inspected chain in the long run. Its transitions and entries include the moves at inspections.

    Attributes
    ----------
    inspections
        `before`, `after` and `detections` for each inspection of the cycle. The attributes of those names
        give the last one's.
    """

    inspections: tuple[Inspection, ...]

    @property
    def before(self) -> Table:
        """By state, the probability just before an inspection."""
        return self.inspections[-1].before

    @property
    def after(self) -> Table:
        """By state, the probability just after it."""
        return self.inspections[-1].after

    @property
    def detections(self) -> Table:
        """By (from, to), the probability that it makes that move."""
        return self.inspections[-1].detections


def walk(
    row: Row, stages: Iterable[Stage], table: Callable[[Row], Table], known: Known = lambda k, row: row
) -> tuple[Row, Row, list[Inspection]]:
    """Carry a row of probabilities through stages: the row at the end, the times spent, the inspections."""
    time, inspections = 0 * row, []
    for k, stage in enumerate(stages, 1):
        time, before = time + row @ stage.occupancy, row @ stage.P
        row, seen = known(k, before @ stage.R), table(before)
        inspections.append(Inspection(seen, table(row), flows(seen, stage.chances)))
    return row, time, inspections


def counted(time: Table, rates: Mapping[Any, Any], inspections: Iterable[Inspection]) -> Table:
    """The expected transitions, between inspections and at them."""
    return flows(time, rates, (item for each in inspections for item in each.detections.items()))


def averaged(
    row: Row,
    stages: Sequence[Stage],
    table: Callable[[Row], Table],
    rates: Mapping[Any, Any],
    length: Value,
    known: Known = lambda k, row: row,
) -> InspectedLongRun:
    """The long run, from the stationary row at the start of a cycle of the given length."""
    _, spent, inspections = walk(row, stages, table, known)
    time = table(spent)
    totals = time, counted(time, rates, inspections)
    average, rate = (Table({key: total / length for key, total in each.items()}) for each in totals)
    return InspectedLongRun(average, rate, tuple(inspections))


@dataclass(frozen=True, repr=False)
class InspectedChain(Model):
    """A chain that runs for an interval, is inspected, and runs on.

    Parameters
    ----------
    chain
        What happens between inspections. Its rates may depend on the interval's symbol.
    inspection
        A mapping from (from, to) to the probability that an inspection makes that move. The rest stays put.
        A list of mappings is a cycle of different inspections.
    interval
        The time before each inspection: one value, or one for each inspection of the cycle.

    >>> a, T = sp.symbols("a T", positive=True)
    >>> InspectedChain(MarkovChain({("up", "down"): a}), {("down", "up"): 1}, T).long_run().before["up"]
    exp(-T*a)
    """

    chain: MarkovChain
    inspection: Any = parameters(FRACTION)
    interval: Any = parameters(POSITIVE)

    def __post_init__(self) -> None:
        if not isinstance(self.chain, MarkovChain):
            raise ModelError(f"chain = {self.chain!r:.80}: must be a MarkovChain")
        index, given = self.chain._index, self.inspection
        if isinstance(given, list | tuple):
            self._set(
                inspection=tuple(read_pairs("inspection", e, index) for e in listed("inspection", given))
            )
        else:
            self._set(inspection=read_pairs("inspection", given, index))
        if isinstance(self.interval, list | tuple):
            self._set(interval=tuple(listed("interval", self.interval, len(self._cycle))))
        super().__post_init__()
        for entry in self._sums():
            require_unit_sum(*entry)

    @property
    def states(self) -> tuple[Any, ...]:
        """The chain's states, in the order of the matrices."""
        return self.chain.states

    @property
    def _cycle(self) -> tuple[Table, ...]:
        return self.inspection if isinstance(self.inspection, tuple) else (self.inspection,)

    @property
    def _intervals(self) -> tuple[sp.Expr, ...]:
        return self.interval if isinstance(self.interval, tuple) else (self.interval,) * len(self._cycle)

    @cached_property
    def _moves(self) -> list[Table]:
        return [Table({(a, b): exact(p) for (a, b), p in each.items() if a != b}) for each in self._cycle]

    def _sums(self) -> list[tuple[str, sp.Expr, bool]]:
        sums = []
        for chances in self._cycle:
            for state in dict.fromkeys(a for a, _ in chances):
                total = sp.Add(*(exact(p) for (a, _), p in chances.items() if a == state))
                sums.append((f"inspection: the probabilities from {state!r}", total, False))
        return sums

    def inspection_matrix(self, which: int = -1) -> sp.Matrix:
        """R: the state after an inspection (column), given the state before it (row)."""
        index, matrix = self.chain._index, sp.eye(len(self.states))
        for (a, b), chance in self._moves[which].items():
            matrix[index[a], index[b]] = chance
            matrix[index[a], index[a]] -= chance
        return matrix.applyfunc(lambda p: 0 if p.is_negative else p)  # a row may exceed 1 by rounding

    def _stage(self, which: int, length: sp.Expr, inspected: bool = True) -> Stage:
        R = self.inspection_matrix(which) if inspected else sp.eye(len(self.states))
        chances = Table({pair: p * int(inspected) for pair, p in self._moves[which].items()})
        P, occupancy = (self.chain._matrix(length, range(len(self.states)), n) for n in (0, 1))
        return Stage(P, occupancy, R, chances)

    def _period(self) -> sp.Expr:
        """The length of a cycle."""
        return exact(sp.Add(*self._intervals))

    def _stages(self) -> list[Stage]:
        """For each interval of the cycle: P, its integral `occupancy`, and the inspection's matrix R."""
        return [self._stage(which, exact(length)) for which, length in enumerate(self._intervals)]

    def cycle_matrix(self) -> sp.Matrix:
        """R P(T): from just before an inspection to just before the next. For a cycle, its last one."""
        stages = self._stages()
        return reduce(
            lambda m, i: m * stages[i - 1].R * stages[i].P, range(len(stages)), sp.eye(len(self.states))
        )

    def long_run(self, start: Start = None) -> InspectedLongRun:
        """The stationary distributions, time averages and rates. Give a `start` if they depend on it."""
        stages, chain = self._stages(), self.chain
        rows = settled(stages, None if start is None else chain._start(start), self.states)

        def known(k: int, row: sp.Matrix) -> sp.Matrix:
            return rows.get(k % len(stages), certain(row))

        run = averaged(rows[0], stages, chain._by_state, chain._rates, self._period(), known)
        inspections = tuple(Inspection(*map(tidied, each)) for each in run.inspections)
        return InspectedLongRun(tidied(run.average), tidied(run.transition_rate), inspections)

    def transient(self, t: Value, start: Start = None) -> Transient:
        """The state at t, and totals up to t. It must be clear how many inspections t allows, as in 5 T / 2.

        The number of cycles may be a symbol that is a whole number, as in n T + T / 2. At the time of an
        inspection, the state is the one after it.
        """
        t = exact(NONNEGATIVE.apply("t", t))
        chain, chances = self.chain, self.chain._start(start)
        row = sp.Matrix([[chances.get(i, 0) for i in range(len(self.states))]])
        period = self._period()
        spent, inspections = 0 * row, list[Inspection]()
        if cycles := _whole_part(sp.expand(t / period)):
            row, visits = after_cycles(row, _through(self._stages()), cycles)
            _, spent, inspections = walk(visits, self._stages(), chain._by_state)
        stages = self._stages_within(sp.expand(t - cycles * period), t)
        row, more, later = walk(row, stages, chain._by_state, lambda k, row: certain(row))
        time = tidied(chain._by_state(spent + more))
        counts = counted(time, chain._rates, inspections + later)
        return ExactTransient(tidied(chain._by_state(row)), time, counts, t)

    def _stages_within(self, left: sp.Expr, t: sp.Expr) -> list[Stage]:
        stages: list[Stage] = []
        while len(stages) <= MOST_INSPECTIONS:
            which = len(stages) % len(self._cycle)
            length = exact(self._intervals[which])
            if (beyond := sp.expand(left - length).is_nonnegative) is None:
                raise ModelError(
                    f"t = {t}: must show how many inspections have passed, as 5*T/2 does, or n*T for a "
                    "symbol n that is a positive integer"
                )
            stages.append(self._stage(which, length if beyond else left, beyond))
            if not beyond:
                return stages
            left = sp.expand(left - length)
        raise TooLarge(f"more than {MOST_INSPECTIONS} inspections")


def _whole_part(count: sp.Expr) -> sp.Expr:
    """The whole number of cycles, if that holds a symbol, and otherwise 0."""
    number, rest = count.as_coeff_Add()
    whole = sp.Add(*(term for term in sp.Add.make_args(rest) if term.is_integer))
    return whole + sp.floor(number) if whole and (whole + sp.floor(number)).is_nonnegative else sp.S.Zero


def _through(stages: Sequence[Stage]) -> sp.Matrix:
    """The matrix from just after one inspection to just after the last of these stages."""
    matrix = sp.eye(stages[0].R.rows)
    for k, stage in enumerate(stages):
        matrix = matrix * _stochastic(stage.P * stage.R)
        if k and any(larger_than(each, MOST_NODES) for each in matrix.values()):
            raise TooLarge(f"a cycle of {len(stages)} inspections")
    return _stochastic(matrix)


def _stochastic(matrix: sp.Matrix) -> sp.Matrix:
    return sp.Matrix.vstack(*(certain(matrix[i, :]) for i in range(matrix.rows)))


def settled(
    stages: Sequence[Stage], start: Mapping[int, sp.Expr] | None, states: Sequence[Any]
) -> dict[int, sp.Matrix]:
    """The long-run distribution at the start of stage 0, and of each other if the cycle is too long to walk.

    A long cycle is held as a chain of its own, which has a copy of the states for each stage.
    """
    n, count = len(states), len(stages)
    try:
        moves = {(i, j): p for (i, j), p in _through(stages).todok().items() if i != j}
        return {0: sp.Matrix([balance.limiting(Graph(n, moves), start, states)])}
    except TooLarge:
        if count == 1:
            raise
    moves = {
        (k * n + i, (k + 1) % count * n + j): p
        for k, stage in enumerate(stages)
        for (i, j), p in _stochastic(stage.P * stage.R).todok().items()
    }
    shares = balance.limiting(Graph(count * n, moves, most_terms=0), start, [*states] * count)
    return {k: certain(count * sp.Matrix([shares[k * n : (k + 1) * n]])) for k in range(count)}
