"""Side-by-side timing. Each `bench_*.py` has `rows(scale)`, which yields a `Row` for each target."""

import time
import tracemalloc
from dataclasses import dataclass


@dataclass
class Run:
    result: object
    first: float
    """Seconds for the first call, with derivation and compilation."""
    seconds: float
    """The best warm call."""
    peak: float
    """Bytes allocated at the peak of a warm call."""


@dataclass
class Row:
    job: str
    target: float
    """The ratio of the peer's time to ours that we aim for."""
    ours: Run
    peer_name: str
    peer: Run | None
    error: float | None = None
    peer_error: float | None = None


def measure(work, budget=1.0, memory=True):
    """Time `work()`: once cold, then warm for about `budget` seconds."""

    def once():
        start = time.perf_counter()
        result = work()
        return time.perf_counter() - start, result

    first, result = once()
    warm = [once()[0]]
    while sum(warm) < budget and len(warm) < 200:
        warm.append(once()[0])
    peak = float("nan")
    if memory:
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return Run(result, first, min(warm), peak)
