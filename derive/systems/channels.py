"""The states of a safety function's channels, as data for an `InspectedChain`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple, TypeAlias

import sympy as sp

from derive.errors import ModelError
from derive.markov.chain import MarkovChain
from derive.markov.inspected import InspectedChain

MOST_STATES = 700


class Status(IntEnum):
    """A hidden failure is found by the next test, and an uncovered one by the next overhaul."""

    OK = 0
    HIDDEN = 1
    UNCOVERED = 2
    DETECTED = 3
    IN_REPAIR = 4


State: TypeAlias = tuple[Status, ...]


class Mode(NamedTuple):
    """A kind of failure, its rate in one channel, and the share of that which strikes all channels."""

    status: Status
    rate: sp.Expr
    beta: sp.Expr

    def strike(self, status: Status) -> Status:
        """What matters of a channel with two undetected failures is the one that is found later."""
        worse = (status, self.status) == (Status.HIDDEN, Status.UNCOVERED)
        return self.status if status == Status.OK or worse else status


class Line(NamedTuple):
    line: InspectedChain
    failed: tuple[str, ...]
    dangerous: tuple[tuple[str, str], ...]


class Channels(NamedTuple):
    """Channels that are tested together are counted together. `times` are the means of being down."""

    number: int
    staggered: bool
    modes: Sequence[Mode]
    times: Mapping[Status, sp.Expr]

    def line(self, needed: int, interval: sp.Expr, tests: int) -> Line:
        """A cycle ends just before the first channel's overhaul is due again."""
        turns = [[i] for i in range(self.number)] if self.staggered else [range(self.number)]
        cycle = [(turn, test == 0) for test in range(tests) for turn in turns]
        states, rates = [(Status.OK,) * self.number], Counter[tuple[State, State]]()
        for state in states:  # it grows as states are found
            moves = [(self._settled(later), rate) for later, rate in self._moves(state) if rate != 0]
            for later, rate in (move for move in moves if move[0] != state):
                rates[state, later] += rate
            found = [later for later, _ in moves] + [
                self._tested(state, *each) for each in cycle[: 2 * len(turns)]
            ]
            states += [later for later in dict.fromkeys(found) if later not in states]
            if len(states) > MOST_STATES:
                raise ModelError(f"channels = {self.number}: these need more than {MOST_STATES} states")
        name = {state: self._name(state) for state in states}
        chain = MarkovChain({(name[a], name[b]): rate for (a, b), rate in rates.items()}, list(name.values()))
        inspections = [
            {(name[a], name[b]): 1 for a in states if (b := self._tested(a, *each)) != a}
            for each in cycle[1:] + cycle[:1]
        ]
        down = {state for state in states if state.count(Status.OK) < needed}
        hidden = {state: state.count(Status.HIDDEN) + state.count(Status.UNCOVERED) for state in states}
        return Line(
            InspectedChain(chain, inspections if cycle[1:] else inspections[0], interval / len(turns)),
            tuple(name[state] for state in states if state in down),
            tuple(
                (name[a], name[b]) for a, b in rates if a not in down and b in down and hidden[b] > hidden[a]
            ),
        )

    def _moves(self, state: State) -> Iterator[tuple[State, sp.Expr]]:
        for mode in self.modes:
            yield tuple(map(mode.strike, state)), mode.beta * mode.rate
            for i, status in enumerate(state):
                yield (*state[:i], mode.strike(status), *state[i + 1 :]), (1 - mode.beta) * mode.rate
        for i, status in enumerate(state):
            if status in self.times:
                yield (*state[:i], Status.OK, *state[i + 1 :]), 1 / self.times[status]

    def _tested(self, state: State, which: Sequence[int], overhaul: bool) -> State:
        found = (Status.HIDDEN, Status.UNCOVERED) if overhaul else (Status.HIDDEN,)
        after = Status.OK if self.times[Status.IN_REPAIR].is_zero else Status.IN_REPAIR
        return self._settled(tuple(after if i in which and s in found else s for i, s in enumerate(state)))

    def _settled(self, state: State) -> State:
        return state if self.staggered else tuple(sorted(state))

    def _name(self, state: State) -> str:
        words = [status.name.lower().replace("_", " ") for status in state]
        if not any(state):
            return "OK"
        if self.staggered:
            return ", ".join(f"channel {i} {word}" for i, word in enumerate(words, 1) if word != "ok")
        return ", ".join(f"{count} {word}" for word, count in Counter(words).items() if word != "ok")
