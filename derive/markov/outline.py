"""Long runs in named parts, for reading where the whole formula would be long."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import TypeVar

import sympy as sp

from derive.markov.graph import Graph
from derive.markov.inspected import InspectedChain, InspectedLongRun, Stage, averaged, settled
from derive.markov.results import certain
from derive.markov.semi import SemiMarkov
from derive.markov.states import Start
from derive.model import Model
from derive.steps import Part, indices, key_to, subscripted
from derive.symbolic.readable import tidied

M = TypeVar("M", bound=Model)

MOST_SOLVED = 2
"""States whose long-run chances are shorter as formulas than as the equations that they solve."""
_CHANCE = "[i,j] is the chance that an interval which starts in state i ends in state j"
_TIME = "[i,j] is the mean time in state j during an interval that starts in state i"
_START = "a[i] is the long-run chance that an interval starts in state i"
_STARTS = "a[k,i] is the long-run chance that interval k of the cycle starts in state i"


def outlined(model: M) -> M:
    """The same model, whose long run is given in `Part`s unless it is short enough as it is."""
    values = [getattr(model, each.name) for each in fields(model)]
    if isinstance(model, SemiMarkov):
        return _Visits(*values)  # type: ignore[return-value]
    if not isinstance(model, InspectedChain):
        return model
    renewed = len({j for _, j in model.inspection_matrix().todok()}) == 1
    return model if len(model._cycle) == 1 and (len(model.states) <= 2 or renewed) else _Line(*values)  # type: ignore[return-value]


@dataclass(frozen=True, repr=False)
class _Visits(SemiMarkov):
    @cached_property
    def _means(self) -> tuple[dict[Hashable, sp.Expr], dict[sp.Symbol, sp.Expr]]:
        meaning, index = "m[i] is the mean stay in state i" + key_to(self.states), indices(self.states)
        means = {state: life.mean() for state, life in self.sojourns.items()}
        return {s: Part.of(subscripted("m", index[s]), meaning, m) for s, m in means.items()}, {}


@dataclass(frozen=True, repr=False)
class _Line(InspectedChain):
    def _stages(self) -> list[Stage]:
        return _named_stages(self)

    def long_run(self, start: Start = None) -> InspectedLongRun:
        return _long_run(self, None if start is None else tuple(self.chain._start(start).items()))


@lru_cache(maxsize=16)
def _long_run(line: _Line, start: tuple[tuple[int, sp.Expr], ...] | None) -> InspectedLongRun:
    stages, states = line._stages(), line.states
    index = indices(states).values()

    def named(k: int, row: sp.Matrix) -> sp.Matrix:
        number, meaning = ((k + 1,), _STARTS) if len(stages) > 1 else ((), _START)
        names = (subscripted("a", *number, i) for i in index)
        return sp.Matrix(
            [[Part.of(name, meaning + key_to(states), p) for name, p in zip(names, row, strict=True)]]
        )

    recurring = _recurring(stages)
    if unsolved := len(recurring) == 1 and len(recurring[0]) > MOST_SOLVED:
        first = named(0, sp.Matrix([sp.Dummy() + 1 if i in recurring[0] else 0 for i in range(len(states))]))
    else:
        first = _adding_to_one(
            named(0, tidied(settled(stages, None if start is None else dict(start), states)[0]))
        )

    def known(k: int, row: sp.Matrix) -> sp.Matrix:
        if k < len(stages):
            return _adding_to_one(named(k, certain(row)))
        for part, definition in zip(first, row, strict=True) if unsolved else ():
            if isinstance(part, Part):  # a cycle leads back to where it began
                part.definition = definition
        return _adding_to_one(first, always=True) if unsolved else first

    return averaged(first, stages, line.chain._by_state, line.chain._rates, line._period(), known)


def _recurring(stages: Sequence[Stage]) -> list[list[int]]:
    """The classes of states in which a cycle can start again and again."""
    possible = sp.eye(stages[0].R.rows)
    for stage in stages:
        possible *= (stage.P * stage.R).applyfunc(lambda chance: int(chance != 0))
    return Graph(possible.rows, {(i, j): n for (i, j), n in possible.todok().items() if i != j}).closed


def _adding_to_one(row: sp.Matrix, always: bool = False) -> sp.Matrix:
    """The longest part is defined as 1 less the others, if that is shorter."""
    if parts := [each for each in row if isinstance(each, Part)]:
        longest = max(parts, key=lambda part: sp.count_ops(part.definition))
        rest = 1 - sum(row) + longest
        if always or sp.count_ops(longest.definition) > sp.count_ops(rest):
            longest.definition = rest
    return row


@lru_cache(maxsize=16)
def _named_stages(line: _Line) -> list[Stage]:
    """The stages, with a name for each entry of P and of its integral."""
    lengths, index = list(dict.fromkeys(line._intervals)), list(indices(line.states).values())

    def named(stem: str, meaning: str, matrix: sp.Matrix) -> sp.Matrix:
        return sp.Matrix(
            *matrix.shape,
            lambda i, j: Part.of(subscripted(stem, index[i], index[j]), stem + meaning, matrix[i, j]),
        )

    matrices: dict[sp.Expr, tuple[sp.Matrix, sp.Matrix]] = {}
    stages = []
    for length, stage in zip(line._intervals, InspectedChain._stages(line), strict=True):
        mark = str(lengths.index(length) + 1) * (len(lengths) > 1)
        if length not in matrices:
            matrices[length] = named(f"p{mark}", _CHANCE, stage.P), named(f"m{mark}", _TIME, stage.occupancy)
        stages.append(Stage(*matrices[length], stage.R, stage.chances))
    return stages
