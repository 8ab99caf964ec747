"""A chain with numbers for its rates."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from derive.errors import ModelError
from derive.markov.generator import Generator
from derive.markov.states import read_start
from derive.model import FRACTION
from numeric.core.arrays import Array, as_array, columns
from numeric.core.errors import AccuracyError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_DENSE = 12_000


@dataclass(frozen=True)
class Rates:
    """The rate on each edge, at `points` sets of parameters: one number, or one for each set."""

    size: int
    edges: tuple[tuple[int, int], ...]
    values: list[Array]
    points: int

    @classmethod
    def of(cls, chain: Generator, values: list[Array], shape: tuple[int, ...]) -> "Rates":
        flat = columns(values, shape) if any(map(attrgetter("ndim"), values)) else values
        return cls(len(chain.states), chain._edges, flat, math.prod(shape))

    @cached_property
    def fixed(self) -> bool:
        return not any(map(attrgetter("ndim"), self.values))

    def __getitem__(self, part: Any) -> "Rates":
        points = len(range(self.points)[part]) if isinstance(part, slice) else len(part)
        return replace(
            self, values=[each[part] if each.ndim else each for each in self.values], points=points
        )

    def chunks(self, entries: int = 2**17) -> Iterator[slice]:
        """Runs of points whose matrices fit the cache."""
        step = max(1, entries // self.size**2)
        return (slice(i, i + step) for i in range(0, self.points, step))

    def sparse(self) -> "csr_array":
        """The matrix at the first point, with no entry where a rate is 0."""
        from scipy.sparse import csr_array  # slow to import, and most models never need it

        places = np.fromiter(itertools.chain.from_iterable(self.edges), np.int32).reshape(-1, 2)
        values = np.fromiter(self.values if self.fixed else (each.item(0) for each in self.values), float)
        return csr_array((values[values > 0], tuple(places[values > 0].T)), shape=(self.size, self.size))

    def dense(self) -> Array:
        """Shape (points, size, size), with zeros on the diagonal."""
        if self.size > MOST_DENSE:
            raise AccuracyError(f"{self.size:,} states: this needs a dense matrix, of {MOST_DENSE:,} at most")
        matrix = np.zeros((self.points, self.size, self.size))
        for (i, j), value in zip(self.edges, self.values, strict=True):
            matrix[:, i, j] = value
        return matrix


def initial(index: dict[Any, int], start: Any, points: int) -> Array:
    """A start as rows of probabilities."""
    row = np.zeros(len(index))
    for state, chance in read_start(start, index).items():
        if chance.free_symbols:
            raise ModelError(f"start[{state!r}] = {chance}: must be a number; params does not reach a start")
        row[index[state]] = as_array(f"start[{state!r}]", chance, FRACTION)
    return np.broadcast_to(row, (points, len(row)))
