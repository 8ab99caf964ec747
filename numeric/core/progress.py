"""Run tasks in order, here or on an executor, with progress on a terminal."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TextIO, TypeVar

Result = TypeVar("Result")

QUIET_SECONDS = 1.0
"""Work that ends sooner shows no progress."""
REDRAW_SECONDS = 0.2
_ECHO = len("^C")
"""What a terminal adds to the line at Ctrl-C, which is cleared with it."""
MOST_PENDING = 128
"""Tasks on an executor at once, which bounds the results held in memory."""


@dataclass(eq=False)
class Activity:
    """A piece of work, and how much of it is done if that is known."""

    label: str
    share: float = 0.0
    start: float = field(default_factory=time.monotonic)
    end: float = 0.0
    """When it would end at its pace so far."""

    def reach(self, share: float) -> None:
        self.share, self.end = share, self.start + (time.monotonic() - self.start) / share

    def __str__(self) -> str:
        left = self.end - time.monotonic()
        return (
            self.label + f": {self.share:.0%}" * (self.share > 0) + f", about {left:.0f} s left" * (left > 1)
        )


class Line:
    """The one line of standard error on which all the work in hand is shown, the outermost first."""

    def __init__(self) -> None:
        self._activities: list[Activity] = []
        self._stream: TextIO | None = None
        self._length, self._due = 0, 0.0
        self._lock = threading.RLock()

    def add(self, activity: Activity) -> None:
        with self._lock:
            if not self._activities:
                self._stream, self._due = sys.stderr, activity.start + QUIET_SECONDS
            self._activities.append(activity)

    def remove(self, activity: Activity) -> None:
        with self._lock:
            self._activities.remove(activity)
            if not self._activities:
                self.hush()

    def draw(self) -> None:
        """Unless it is too soon."""
        with self._lock:
            if self._activities and (now := time.monotonic()) >= self._due:
                self._due = now + REDRAW_SECONDS
                words = " > ".join(filter(None, map(str, self._activities))) or "working"
                self._put(f"[{now - self._activities[0].start:.0f} s] {words}")

    def hush(self) -> None:
        """Clear the line, and draw no more of the work in hand."""
        with self._lock:
            self._due = float("inf")
            if self._length:
                self._put("")

    def _put(self, words: str) -> None:
        words = "".join(filter(str.isprintable, words))[: _columns(self._stream) - _ECHO - 1]
        with suppress(OSError, ValueError):  # a terminal that has gone stops no work
            print(
                f"\r{words.ljust(self._length + _ECHO)}",
                end="" if words else "\r",
                file=self._stream,
                flush=True,
            )
        self._length = len(words)


LINE = Line()


def _columns(stream: TextIO | None) -> int:
    with suppress(OSError, ValueError, AttributeError):
        if stream and (columns := os.get_terminal_size(stream.fileno()).columns):
            return columns
    return 80


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def doing(label: str) -> Iterator[Activity]:
    """Name the work, for whoever draws the line meanwhile."""
    LINE.add(activity := Activity(label))
    try:
        yield activity
    finally:
        LINE.remove(activity)


def run_all(
    tasks: Iterable[Callable[[], Result]], total: int, label: str, executor: Executor | None, progress: bool
) -> Iterator[Result]:
    """The result of each of `total` tasks, in their order whichever ends first."""
    if executor is not None and not isinstance(executor, Executor):
        from derive.errors import ModelError  # the line is shown while SymPy is still loading

        raise ModelError(
            f"executor = {executor!r:.80}: must be a concurrent.futures.Executor "
            "(for Dask, client.get_executor())"
        )
    results = (task() for task in tasks) if executor is None else _submitted(tasks, executor)
    return _shown(results, total, label) if progress and on_terminal() else results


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
    with doing(label) as activity:
        for done, result in enumerate(results, 1):
            if done < total:
                activity.reach(done / total)
                LINE.draw()
            yield result
