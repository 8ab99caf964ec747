"""The Markov chain of units that fail, stand by and queue for repair, with like units counted together."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import sympy as sp

from derive.distributions.base import Distribution
from derive.errors import ModelError
from derive.markov.chain import MarkovChain
from derive.markov.phase_type import PhaseType
from derive.model import exact
from derive.table import Table

MOST_STATES = 50_000


class Phases(NamedTuple):
    """A phase-type time: the chance of each first phase, and by phase the rates onward. None is the end."""

    first: list[tuple[int, sp.Expr]]
    onward: list[list[tuple[int | None, sp.Expr]]]

    @classmethod
    def of(cls, life: Distribution) -> "Phases":
        """Raises `ModelError` unless the life is of phase type."""
        time = PhaseType.mixture([life], [1])
        onward: list[list[tuple[int | None, sp.Expr]]] = []
        for i, row in enumerate(time.generator.tolist()):
            moves = [*((j, rate) for j, rate in enumerate(row) if j != i), (None, sp.expand(-sp.Add(*row)))]
            onward.append([(j, rate) for j, rate in moves if rate != 0])
        return cls([(i, exact(p)) for i, p in enumerate(time.initial) if p != 0], onward)


NEVER = Phases([], [])
"""The repair of a unit that is not repaired."""


class Pool(NamedTuple):
    """Units of which `needed` run while the rest wait, ageing at `dormancy` times the pace."""

    needed: int
    dormancy: sp.Expr = sp.S.Zero
    switch: sp.Expr = sp.S.One


class Kind(NamedTuple):
    """Like units of one pool. Spares are taken in the order of their kinds."""

    label: str
    units: int
    pool: int
    life: Phases
    repair: Phases = NEVER


class Shock(NamedTuple):
    """A common cause, which fails every running unit of some kinds."""

    kinds: frozenset[int]
    rate: sp.Expr


Unit: TypeAlias = tuple[int, int]
"""A kind and a phase."""


class State(NamedTuple):
    """Units that are in none of these have failed for good."""

    running: tuple[Unit, ...] = ()
    spare: tuple[Unit, ...] = ()
    repairing: tuple[Unit, ...] = ()
    waiting: tuple[int, ...] = ()


Outcomes: TypeAlias = Iterable[tuple[State, sp.Expr]]
"""States, each with its probability or its rate."""


def _without(units: tuple[Unit, ...], place: int) -> tuple[Unit, ...]:
    return units[:place] + units[place + 1 :]


def _with(units: tuple[Unit, ...], unit: Unit) -> tuple[Unit, ...]:
    return tuple(sorted([*units, unit]))


def _then(outcomes: Outcomes, step: Callable[[State, int], Outcomes], kind: int) -> Outcomes:
    return [(later, weight * chance) for state, weight in outcomes for later, chance in step(state, kind)]


class Population:
    """Crews serve first come, first served, and never break off. With None, no unit waits."""

    def __init__(
        self, pools: Sequence[Pool], kinds: Sequence[Kind], shocks: Sequence[Shock], crews: int | None
    ) -> None:
        self.pools, self.kinds, self.shocks, self.crews = pools, kinds, shocks, crews

    def running(self, state: State) -> Counter[int]:
        """The number of running units in each pool."""
        return Counter(self.kinds[kind].pool for kind, _ in state.running)

    def chain(
        self, failed: Callable[[State], bool], stop: bool = False
    ) -> tuple[MarkovChain, Table, tuple[str, ...]]:
        """The chain, its start with all new, and its failed states, which with `stop` are never left."""
        start: Outcomes = [(State(), sp.S.One)]
        for kind in (i for i, each in enumerate(self.kinds) for _ in range(each.units)):
            start = _merged(_then(start, self._installed, kind)).items()
        names = {state: self._name(state) for state, _ in start}
        order, down, rates = list(names), [], {}
        for state in order:  # it grows as states are found
            if is_down := failed(state):
                down.append(names[state])
            for later, rate in _merged(() if is_down and stop else self._moves(state)).items():
                if later not in names:
                    names[later] = self._name(later)
                    order.append(later)
                rates[names[state], names[later]] = rate
            if len(order) > MOST_STATES:
                raise ModelError(
                    f"the chain has more than {MOST_STATES:,} states. With a crew for each part, "
                    "long_run needs no chain"
                )
        chain = MarkovChain(
            {pair: q for pair, q in rates.items() if pair[0] != pair[1]}, list(names.values())
        )
        return chain, Table({names[state]: chance for state, chance in start}), tuple(down)

    def _moves(self, state: State) -> Iterator[tuple[State, sp.Expr]]:
        yield from self._running_moves(state)
        yield from self._spare_moves(state)
        yield from self._repair_moves(state)
        for shock in self.shocks:
            spared = tuple(unit for unit in state.running if unit[0] not in shock.kinds)
            outcomes: Outcomes = [(state._replace(running=spared), shock.rate)]
            for kind in (kind for kind, _ in state.running if kind in shock.kinds):
                outcomes = _then(outcomes, self._queued, kind)
            yield from outcomes

    def _running_moves(self, state: State) -> Iterator[tuple[State, sp.Expr]]:
        for (kind, phase), count in Counter(state.running).items():
            rest = _without(state.running, state.running.index((kind, phase)))
            for after, rate in self.kinds[kind].life.onward[phase]:
                if after is None:
                    queued = _then([(state._replace(running=rest), count * rate)], self._queued, kind)
                    yield from _then(queued, self._switched, kind)
                else:
                    yield state._replace(running=_with(rest, (kind, after))), count * rate

    def _spare_moves(self, state: State) -> Iterator[tuple[State, sp.Expr]]:
        for place, (kind, phase) in enumerate(state.spare):
            pace = self.pools[self.kinds[kind].pool].dormancy
            for after, rate in self.kinds[kind].life.onward[phase]:
                if after is None:
                    rest = state._replace(spare=_without(state.spare, place))
                    yield from _then([(rest, pace * rate)], self._queued, kind)
                else:
                    aged = (*state.spare[:place], (kind, after), *state.spare[place + 1 :])
                    yield state._replace(spare=aged), pace * rate

    def _repair_moves(self, state: State) -> Iterator[tuple[State, sp.Expr]]:
        for (kind, phase), count in Counter(state.repairing).items():
            rest = _without(state.repairing, state.repairing.index((kind, phase)))
            for after, rate in self.kinds[kind].repair.onward[phase]:
                if after is None:
                    freed: Outcomes = [
                        (state._replace(repairing=rest, waiting=state.waiting[1:]), count * rate)
                    ]
                    freed = _then(freed, self._queued, state.waiting[0]) if state.waiting else freed
                    yield from _then(freed, self._installed, kind)
                else:
                    yield state._replace(repairing=_with(rest, (kind, after))), count * rate

    def _queued(self, state: State, kind: int) -> Outcomes:
        """A failed unit goes to a free crew, or else to the end of the queue."""
        if not (first := self.kinds[kind].repair.first):
            return [(state, sp.S.One)]
        if len(state.repairing) == self.crews:
            return [(state._replace(waiting=(*state.waiting, kind)), sp.S.One)]
        return [(state._replace(repairing=_with(state.repairing, (kind, i))), p) for i, p in first]

    def _switched(self, state: State, kind: int) -> Outcomes:
        """A spare takes the place of a unit, unless the switch fails and leaves it where it is."""
        pool = self.kinds[kind].pool
        for place, unit in enumerate(state.spare):
            if self.kinds[unit[0]].pool == pool:
                on = state._replace(running=_with(state.running, unit), spare=_without(state.spare, place))
                return [(on, self.pools[pool].switch), (state, 1 - self.pools[pool].switch)]
        return [(state, sp.S.One)]

    def _installed(self, state: State, kind: int) -> Outcomes:
        """A unit as good as new runs if it is needed, and else stands by, behind its like."""
        own = self.kinds[kind]
        if self.running(state)[own.pool] < self.pools[own.pool].needed:
            return [(state._replace(running=_with(state.running, (kind, i))), p) for i, p in own.life.first]
        place = sum(other <= kind for other, _ in state.spare)
        ahead, behind = state.spare[:place], state.spare[place:]
        return [(state._replace(spare=(*ahead, (kind, i), *behind)), p) for i, p in own.life.first]

    def _name(self, state: State) -> str:
        """What differs from all being new."""

        def listed(words: str, units: Iterable[Unit]) -> str:
            runs = [(unit, len(list(run))) for unit, run in itertools.groupby(units)]
            items = [
                f"{n} of " * (self.kinds[kind].units > 1)
                + self.kinds[kind].label
                + f" in phase {phase + 1}" * (phase > 0)
                for (kind, phase), n in runs
            ]
            return f"{words} {', '.join(items)}" if items else ""

        present = Counter(
            [*(kind for kind, _ in state.running + state.spare + state.repairing), *state.waiting]
        )
        lost = [(i, 0) for i, kind in enumerate(self.kinds) for _ in range(kind.units - present[i])]
        plain = {i for i in {self.kinds[kind].pool for kind, _ in state.spare} if self._is_plain(state, i)}
        phrases = [
            listed("repairing", state.repairing),
            listed("waiting", [(kind, 0) for kind in state.waiting]),
            listed("failed", lost),
            listed("running", [unit for unit in state.running if unit[1]]),
            listed("spare", [unit for unit in state.spare if self.kinds[unit[0]].pool not in plain]),
        ]
        return "; ".join(filter(None, phrases)) or "OK"

    def _is_plain(self, state: State, pool: int) -> bool:
        """Whether a pool's spares go without saying: all are new, and they are the last units that work."""
        running, spare = (
            [u for u in units if self.kinds[u[0]].pool == pool] for units in (state.running, state.spare)
        )
        full = len(running) == self.pools[pool].needed
        return full and running[-1][0] <= spare[0][0] and not any(phase for _, phase in spare)


def _merged(outcomes: Outcomes) -> dict[State, sp.Expr]:
    total: dict[State, sp.Expr] = {}
    for state, weight in outcomes:
        if weight != 0:
            total[state] = total[state] + weight if state in total else sp.S(weight)
    return total
