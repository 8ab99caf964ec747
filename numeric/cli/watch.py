"""While a verb runs: a line of progress on a terminal, and an end to the work at Ctrl-C."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import TextIO, cast

from numeric.core import progress

INTERRUPTED = 130
"""The exit status that shells give to Ctrl-C."""
GRACE_SECONDS = 2.0
"""How long the work has to stop of itself. Compiled code does not look for Ctrl-C."""


@contextmanager
def watched() -> Iterator[None]:
    """Ctrl-C ends the process with one line, and no traceback."""
    try:
        with ExitStack() as stack:
            if progress.on_terminal():
                stack.enter_context(_ticking())
            if threading.current_thread() is threading.main_thread():
                stack.enter_context(_enforcing_interrupts())
            yield
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        raise SystemExit(INTERRUPTED) from None


class _Clearing:
    """A stream that ends the progress line before anything is written to it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        if text:
            progress.LINE.hush()
        return self._stream.write(text)

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)


@contextmanager
def _ticking() -> Iterator[None]:
    ended = threading.Event()

    def tick() -> None:
        while not ended.wait(progress.REDRAW_SECONDS):
            progress.LINE.draw()

    ticker = threading.Thread(target=tick, daemon=True, name="maintmath-progress")
    out, err = (stream and cast(TextIO, _Clearing(stream)) for stream in (sys.stdout, sys.stderr))
    with progress.doing(""), redirect_stdout(out), redirect_stderr(err):
        ticker.start()
        try:
            yield
        finally:
            ended.set()
            ticker.join()


@contextmanager
def _enforcing_interrupts() -> Iterator[None]:
    """A thread hears of Ctrl-C at once, and ends the process if the work has not stopped in time."""
    heard, told = socket.socketpair()
    told.setblocking(False)

    def enforce() -> None:
        while signals := heard.recv(1):
            if signals[0] == signal.SIGINT and not ended.wait(GRACE_SECONDS):
                progress.LINE.hush()
                os.write(2, b"interrupted\n")
                os._exit(INTERRUPTED)

    ended = threading.Event()
    guard = threading.Thread(target=enforce, daemon=True, name="maintmath-interrupt")
    before = signal.set_wakeup_fd(told.fileno(), warn_on_full_buffer=False)
    guard.start()
    try:
        yield
    finally:
        ended.set()
        signal.set_wakeup_fd(before)
        told.close()
        guard.join()
        heard.close()
