"""An inspected chain on arrays."""

from typing import Any

import numpy as np

from derive.errors import ModelError
from derive.markov.inspected import InspectedChain, InspectedLongRun, Stage, averaged, counted, walk
from derive.model import NONNEGATIVE
from derive.table import Table
from numeric.core.arrays import Array, as_array, flatten, labelled, with_params
from numeric.kernels.binding import Params, bind
from numeric.linalg import balance, propagation, squaring
from numeric.linalg.rates import Rates, initial
from numeric.markov.results import Course


class _Line:
    """The line's numbers, flat over the points of `shape`."""

    def __init__(self, line: InspectedChain, params: Params, **others: Array) -> None:
        values, inner = bind(line, params)
        self.line, self.shape = line, with_params(inner, **others)
        found = iter(values)
        self.named = {pair: next(found) for pair in line.chain.transitions}
        self.rates = Rates.of(line.chain, list(self.named.values()), self.shape)
        cycle = [{pair: next(found) for pair in each} for each in line._cycle]
        self.moves = [{(a, b): p for (a, b), p in each.items() if a != b} for each in cycle]
        lengths = [flatten(each, self.shape) for each in found]
        self.lengths = lengths * (len(cycle) // len(lengths))

    def table(self, row: Array) -> Table:
        return labelled(self.line.states, row[:, 0].T, self.shape)

    def stage(self, which: int, length: Array, inspected: Array | None = None) -> Stage:
        """`inspected` marks the points that reach the inspection, if not all do."""
        chances, index, n = self.moves[which], self.line.chain._index, self.rates.size
        if inspected is not None:
            chances = {pair: p * inspected.reshape(self.shape) for pair, p in chances.items()}
        fixed = not any(p.ndim for p in map(np.asarray, chances.values()))
        R = np.zeros((1 if fixed else self.rates.points, n, n), dtype=np.longdouble)
        for (a, b), chance in chances.items():
            R[:, index[a], index[b]] = chance if fixed else flatten(chance, self.shape)
        # Chances that add up to 1 as decimals leave nothing behind, however they round.
        stay = 1 - R.sum(axis=2)
        R[:, np.arange(n), np.arange(n)] = np.where(stay > 2e-16 * ((R > 0).sum(axis=2) > 1), stay, 0)
        P, mean = propagation.matrices(self.rates, length, average=True)
        mean *= length[:, None, None]
        return Stage(P, mean, R.astype(float), chances)

    def cycle(self) -> tuple[list[Stage], Array]:
        """The stages, and the matrix from the start of one cycle to the start of the next."""
        stages = [self.stage(which, length) for which, length in enumerate(self.lengths)]
        matrix = stages[0].P @ stages[0].R
        for stage in stages[1:]:
            matrix = matrix @ stage.P @ stage.R
        return stages, matrix


def long_run(line: InspectedChain, params: Params, start: Any) -> InspectedLongRun:
    bound = _Line(line, params)
    stages, cycle = bound.cycle()
    begin = None if start is None else initial(line.chain._index, start, len(cycle))
    row = balance.limiting(cycle, begin, line.states)[:, None]
    return averaged(
        row, stages, bound.table, bound.named, np.sum(bound.lengths, axis=0).reshape(bound.shape)[()]
    )


def transient(line: InspectedChain, t: Any, params: Params, start: Any) -> Course:
    times = as_array("t", t, NONNEGATIVE)
    bound = _Line(line, params, t=times)
    times, period = flatten(times, bound.shape), np.sum(bound.lengths, axis=0)
    slack = 1e-15 * times  # a time that rounds to just before an inspection is at it
    cycles = np.floor((times + slack) / period)
    if (cycles > 1e12).any():
        raise ModelError(f"t = {times[cycles > 1e12][0]:g}: must be at most 1e12 cycles; use long_run")
    left = (times - cycles.astype(np.longdouble) * period).astype(float)

    # The row after the whole cycles, and the sum of the rows at their starts, by binary powers.
    stages, power = bound.cycle()
    row = initial(line.chain._index, start, len(times))[:, None]
    visits, series = np.zeros(row.shape), np.broadcast_to(np.eye(power.shape[-1]), power.shape)
    while cycles.any():
        odd = (cycles % 2 == 1)[:, None, None]
        visits, row = visits + odd * (row @ series), np.where(odd, row @ power, row)
        series, power, cycles = series + power @ series, squaring.normalised(power @ power), cycles // 2
    _, spent, inspections = walk(visits, stages, bound.table)

    stages = []
    for which, length in enumerate(bound.lengths):
        stages.append(
            bound.stage(which, np.where(left > slack, np.minimum(left, length), 0), left + slack >= length)
        )
        left = left - length
    row, more, later = walk(row, stages, bound.table)
    time = bound.table(spent + more)
    return Course(
        bound.table(row), time, counted(time, bound.named, inspections + later), times.reshape(bound.shape)
    )
