"""A time limit on SymPy work that holds in any thread and on any platform."""

import ctypes
import math
import sys
import threading
import time
from collections.abc import Callable
from typing import TypeVar

import sympy as sp

T = TypeVar("T")

_PATIENCE = 10
"""How many times longer than its processor time an attempt may take by the clock."""
_LARGEST_EXPONENT = 100_000
_FACTORIALS = sp.factorial, sp.gamma, sp.binomial, sp.uppergamma, sp.lowergamma
_local = threading.local()


class _Expired(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


def attempt(work: Callable[[], T], seconds: float, processor: bool = False) -> T | None:
    """Return `work()`, or None if SymPy fails at it or it takes longer than `seconds`.

    The work runs in a thread of its own, in which an exception is raised when time is up. Signals
    would serve the main thread only, and a process could not see classes that the caller defined.
    With `processor`, only the time that this process computes is counted, so that a busy machine gives
    the same result. An attempt within another ends with it.
    """
    end = min(time.monotonic() + seconds * (_PATIENCE if processor else 1), getattr(_local, "end", math.inf))
    spent = time.process_time() + seconds if processor else math.inf
    results: list[T] = []
    finished = threading.Event()

    def run() -> None:
        try:
            try:
                _local.end = end
                results.append(work())
            except Exception:  # SymPy gives up with exceptions of many types
                pass
            finally:
                finished.set()
        except _Expired:
            pass

    worker = threading.Thread(target=run, daemon=True, name="maintmath-deadline")
    worker.start()
    try:
        while (left := min(end - time.monotonic(), spent - time.process_time())) > 0:
            if finished.wait(max(left, 0.001)):
                break
    finally:
        for tries in range(100):  # again, in case a bare `except` swallows the first
            if finished.is_set() or not worker.is_alive():
                break
            if tries >= 80 or _in_algebra(worker):
                ident = ctypes.c_ulong(worker.ident or 0)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(_Expired))
            worker.join(0.01)
    return results[0] if results else None


def _in_algebra(worker: threading.Thread) -> bool:
    """Whether it is safe to stop: not in an import, nor in another library's garbage-collection callback."""
    frame, packages = sys._current_frames().get(worker.ident or 0), []
    while frame:
        packages.append(str(frame.f_globals.get("__name__")).partition(".")[0])
        frame = frame.f_back
    return bool(packages) and packages[0] in ("sympy", "mpmath", "derive") and "importlib" not in packages


def exponents(expr: sp.Basic) -> list[sp.Expr]:
    """What SymPy may raise a number to, or take the factorial of. The innermost come first."""
    found = [power.exp for power in expr.atoms(sp.Pow) if not (power.base.is_Symbol or power.exp.is_Integer)]
    found += [call.args[0] for call in expr.atoms(sp.exp) if call.has(sp.log)]
    found += [
        each
        for call in expr.atoms(*_FACTORIALS)
        for each in call.args[: 2 if isinstance(call, sp.binomial) else 1]
    ]
    return sorted(found, key=lambda each: len(list(sp.preorder_traversal(each))))


def is_modest(exponent: sp.Expr) -> bool:
    return all(abs(number) <= _LARGEST_EXPONENT for number in exponent.atoms(sp.Rational))


def interruptible(expr: sp.Basic) -> bool:
    """Whether algebra on `expr` is free of giant integer powers, which no deadline can interrupt."""
    whole = [power.exp for power in expr.atoms(sp.Pow)]
    logarithms = [term.as_coeff_Mul()[0] for term in expr.atoms(sp.Mul) if term.has(sp.log)]
    return all(map(is_modest, [*exponents(expr), *whole, *logarithms]))
