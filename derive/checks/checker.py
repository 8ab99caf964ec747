"""Decide whether two expressions are equal."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from derive.checks.proof import prove
from derive.checks.sampling import Search
from derive.errors import ModelError
from derive.model import POSITIVE, Value, expression, text
from derive.symbolic.deadline import attempt


@dataclass(frozen=True)
class Check:
    """The outcome of `check`. It is true only when proved.

    Attributes
    ----------
    verdict
        "proved", "refuted", "supported" or "undecided".
    reason
        The evidence, in words.
    counterexample
        For a refutation, a value for each symbol and a `Lambda` for each undefined function.
    values
        For a refutation, the two sides there.
    """

    verdict: str
    reason: str
    counterexample: Mapping[Any, Any] | None = None
    values: tuple[Any, Any] | None = None

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"


def check(lhs: Value, rhs: Value, *, timeout: float = 4.0) -> Check:
    """Decide whether lhs = rhs wherever the symbols' assumptions allow and both sides are defined.

    The sides are two expressions, two matrices, or two equations (compared side by side). *Proved* is an
    exact zero, with floats read as the decimals that they print as. *Refuted* is a point where the sides
    differ by more than all rounding. *Supported* is agreement at every point tried. The answer comes
    within about `timeout` seconds, in any thread.

    >>> x = sp.Symbol("x", positive=True)
    >>> check(sp.sqrt(x**2), x).verdict
    'proved'
    >>> check(sp.Min(x, 50), x).verdict
    'refuted'
    """
    timeout = float(POSITIVE.apply("timeout", timeout))
    pairs = [(left, right) for left, right in _pairs(lhs, rhs) if left != right or left.has(sp.nan, sp.zoo)]
    end = time.monotonic() + timeout
    search = Search(pairs)

    def proof(thorough: bool) -> bool:
        return all(prove(left, right, thorough) for left, right in pairs)

    # The search goes before SymPy's heuristics, which are slow on what is false and not always sound.
    proved = attempt(lambda: proof(False), min(timeout / 4, 1))
    if not proved:
        attempt(search.run, (end - time.monotonic()) / 2)
        if found := search.refutation:
            point, values = found
            where = ", ".join(f"{key} = {text(value)}" for key, value in point.items())
            reason = f"{values[0]} against {values[1]}" + (f" at {where}" if where else "")
            return Check("refuted", reason, point, values)
        proved = attempt(lambda: (proved is None and proof(False)) or proof(True), end - time.monotonic())
    if proved:
        return Check("proved", "the difference is exactly zero")
    if search.supports:
        return Check("supported", f"no proof, but agreement at all {search.agreed} points tried")
    return Check("undecided", f"neither a proof nor enough numerical evidence within {timeout:g} s")


def _pairs(lhs: Value, rhs: Value) -> list[tuple[sp.Expr, sp.Expr]]:
    if isinstance(lhs, sp.Eq) and isinstance(rhs, sp.Eq):
        return [(lhs.lhs, rhs.lhs), (lhs.rhs, rhs.rhs)]
    if isinstance(lhs, sp.MatrixBase) and isinstance(rhs, sp.MatrixBase):
        if lhs.shape != rhs.shape:
            raise ModelError(f"lhs has shape {lhs.shape} and rhs {rhs.shape}: must be the same")
        return list(zip(lhs, rhs, strict=True))
    return [(expression("lhs", lhs), expression("rhs", rhs))]
