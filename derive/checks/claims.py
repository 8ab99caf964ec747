"""A claim: a result as it is printed, ours, and the verdict on record."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.checks.checker import Check, check
from derive.model import Value

Sides: TypeAlias = tuple[Value, Value] | sp.Rel
"""What the model gives and what the paper prints, which are to be equal. Or an inequality between them."""
Outcome: TypeAlias = Sides | list[Sides] | Check

_WORST_FIRST = ["refuted", "undecided", "supported", "proved"]


@dataclass(frozen=True)
class Claim:
    """A statement from a paper, with the verdict that we expect of it."""

    id: str
    statement: str
    expected: str
    function: Callable[[], Outcome]
    seconds: float = 30
    assuming: tuple[Boolean, ...] = ()
    stepwise: bool = False
    """Whether its sides are the lines of a derivation, each beside the next."""

    def sides(self) -> list[Sides] | Check:
        """What must hold, or the outcome itself if the claim is about a table."""
        outcome = self.function()
        return outcome if isinstance(outcome, list | Check) else [outcome]

    def test(self) -> Check:
        """The first of the worst verdicts on its sides."""
        if isinstance(outcome := self.sides(), Check):
            return outcome
        checks = []
        for sides in outcome:
            arguments = [sides] if isinstance(sides, Boolean) else sides
            checks.append(check(*arguments, assuming=self.assuming, timeout=self.seconds))
            if checks[-1].verdict == "refuted":
                break
        worst = min(checks, key=lambda each: _WORST_FIRST.index(each.verdict))
        return _of_steps(checks, worst) if self.stepwise else worst


def _of_steps(checks: list[Check], worst: Check) -> Check:
    if worst:
        return replace(worst, reason="; ".join(f"line {n} {each.reason}" for n, each in enumerate(checks, 2)))
    line = checks.index(worst) + 2
    words = "does not follow" if worst.verdict == "refuted" else "is not proved to follow"
    return replace(worst, reason=f"line {line} {words} from line {line - 1}: {worst.reason}")


def claim(
    registry: list[Claim], name: str, expected: str = "proved", assuming: Iterable[Boolean] = ()
) -> Callable[[Callable[[], Outcome]], Claim]:
    """Register a function as a claim, with its docstring as the statement.

    It returns a `Check`, or `Sides` to be checked, or a list of `Sides` that must all hold.
    """

    def register(function: Callable[[], Outcome]) -> Claim:
        statement = " ".join((function.__doc__ or "").split())
        registry.append(Claim(name, statement, expected, function, assuming=tuple(assuming)))
        return registry[-1]

    return register
