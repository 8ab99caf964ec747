"""Run tasks in order, here or on an executor, with progress on a terminal."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import TypeVar

from derive.errors import ModelError

Result = TypeVar("Result")

QUIET_SECONDS = 1.0
"""Work that ends sooner shows no progress."""
MOST_PENDING = 128
"""Tasks on an executor at once, which bounds the results held in memory."""


def run_all(
    tasks: Iterable[Callable[[], Result]], total: int, label: str, executor: Executor | None, progress: bool
) -> Iterator[Result]:
    """The result of each of `total` tasks, in their order whichever ends first."""
    if executor is not None and not isinstance(executor, Executor):
        raise ModelError(
            f"executor = {executor!r:.80}: must be a concurrent.futures.Executor "
            "(for Dask, client.get_executor())"
        )
    results = (task() for task in tasks) if executor is None else _submitted(tasks, executor)
    visible = progress and sys.stderr is not None and sys.stderr.isatty()
    return _shown(results, total, label) if visible else results


def _submitted(tasks: Iterable[Callable[[], Result]], executor: Executor) -> Iterator[Result]:
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(task))
            if len(pending) == MOST_PENDING:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _shown(results: Iterator[Result], total: int, label: str) -> Iterator[Result]:
    start, line = time.monotonic(), ""
    due = start + QUIET_SECONDS
    try:
        for done, result in enumerate(results, 1):
            if (now := time.monotonic()) >= due and done < total:
                left = (now - start) * (total - done) / done
                line = f"{label}: {done / total:.0%}, about {left:.0f} s left".ljust(len(line))
                print(f"\r{line}", end="", file=sys.stderr, flush=True)
                due = now + 0.2
            yield result
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
