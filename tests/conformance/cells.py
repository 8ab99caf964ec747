"""One life, written one way and in one unit, put to one solver and judged."""

import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive import ModelError
from numeric import AccuracyError

from .columns import Column, Subject, Truth
from .zoo import ZOO, Animal

VERDICTS = "right", "refused", "slow", "wrong"
UNITS = {"one": sp.Integer(1), "float": 8760.0, "tiny": sp.Rational(1, 10**6), "symbol": 24.0}
"""The typical life. As a "symbol" it gets this value through `params`."""


class Cell(NamedTuple):
    animal: Animal
    way: str
    unit: str
    column: Column

    def __str__(self):
        return f"{self.animal.name}-{self.way}-{self.unit}-{self.column.name}"


def cells(columns):
    return [
        Cell(animal, way, unit, column)
        for animal in ZOO
        for way in animal.ways
        for unit in UNITS
        for column in columns
        if column.applies(animal)
    ]


def judge(cell: Cell, seconds: float) -> tuple[str, str]:
    """One of `VERDICTS`, and why. Any exception but the library's own two is wrong, and so is a warning."""
    truths = [] if cell.column.truth is None else [_truth(cell.column, cell.animal)]
    found = _outcome(cell, seconds)
    if isinstance(found, tuple):
        return found
    if cell.column.agree:
        first = _outcome(cell._replace(way=next(iter(cell.animal.ways)), unit="one"), seconds)
        if not isinstance(first, tuple):
            truths.append(Truth(first, cell.column.agree, cell.column.agree))
        elif not truths:
            return first[0], f"as first written: {first[1]}"
    for truth in truths:
        if not agrees(found, truth):
            return "wrong", f"{found.tolist()}, and should be {np.asarray(truth.value, float).tolist()}"
    return "right", ""


def agrees(found: np.ndarray, truth: Truth) -> bool:
    right = np.asarray(truth.value, dtype=float)
    return found.shape == right.shape and np.allclose(found, right, truth.relative, truth.absolute)


@cache
def _truth(column, animal):
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        return column.truth(animal)


@cache
def _outcome(cell, seconds):
    """The answer, or else a verdict and why."""
    symbol, size = sp.Symbol("u", positive=True), UNITS[cell.unit]
    unit = symbol if cell.unit == "symbol" or cell.column.fits else size
    try:
        with _limited(seconds), warnings.catch_warnings(action="error"):
            life = cell.animal.ways[cell.way](unit)
            params = {symbol: float(size)} if unit is symbol else {}
            return np.asarray(
                cell.column.answer(Subject(cell.animal, life, params, float(size), unit)), float
            )
    except _TimeIsUp:
        return "slow", f"over {seconds:g} s"
    except (ModelError, AccuracyError) as error:
        return "refused", str(error)
    except Exception as error:
        return "wrong", repr(error)


class _TimeIsUp(BaseException):
    """Not an Exception, so that no handler on the way takes it."""


@contextmanager
def _limited(seconds: float) -> Iterator[None]:
    """A limit on processor time, on the platforms that have such a timer."""
    if not hasattr(signal, "setitimer"):
        yield
        return

    def stop(*_):
        raise _TimeIsUp

    earlier = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, earlier)
