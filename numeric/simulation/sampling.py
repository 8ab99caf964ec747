"""What a kind of model gives `simulate`, and what it gets back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError

MOST_EVENTS = 2_000_000
"""In one history."""


class Sampler(NamedTuple):
    """Histories of one model, at one set of parameters."""

    draw: Callable[[np.random.Generator, int], dict[str, Array]]
    """Named quantities for so many runs, each of shape (runs, times, ...). It must be picklable."""
    width: int
    """How many numbers a run holds for each time, which sets the size of a batch."""
    finish: Callable[["Summary"], Any]
    """Makes the result."""
    counted: str | None = None
    """A quantity of whole numbers, of shape (runs, times), whose whole distribution is wanted."""


@dataclass(frozen=True)
class Summary:
    """Each quantity over all runs. The leading axes are those that the times and parameters broadcast to."""

    times: Array
    runs: int
    mean: dict[str, Array]
    standard_error: dict[str, Array]
    shares: Array
    """Along the last axis, the share of runs in which the counted quantity was 0, 1, 2, ..."""


class Pace:
    """Stops histories that would take too many events to reach the horizon."""

    def __init__(self, end: float) -> None:
        self.end, self.events, self.left = end, 0, np.inf

    def check(self, clock: Array) -> None:
        """Call at each event, with the times of the runs that go on."""
        self.events += 1
        if self.events % 1024 == 0:
            left = float((self.end - clock).sum())
            if 1024 * left >= (MOST_EVENTS - self.events) * (self.left - left) and clock.size:
                raise AccuracyError(
                    f"the count explodes, or needs over {MOST_EVENTS:,} events in a run: "
                    f"{self.events:,} reached only t = {clock.min():g} of {self.end:g}"
                )
            self.left = left
