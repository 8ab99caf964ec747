"""A paper's claim: its printed result, ours, and the verdict on record."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from derive.checks.checker import Check, check

Sides = tuple[Any, Any]
"""What the model gives, and what the paper prints."""

_WORST_FIRST = ["refuted", "undecided", "supported", "proved"]


@dataclass(frozen=True)
class Claim:
    """A statement from a paper, with the verdict that we expect of it."""

    id: str
    statement: str
    expected: str
    function: Callable[[], Any]
    seconds: float = 30

    def sides(self) -> list[Sides] | Check:
        """What must be equal, or the outcome itself if the claim is about a table."""
        outcome = self.function()
        return outcome if isinstance(outcome, list | Check) else [outcome]

    def test(self) -> Check:
        if isinstance(outcome := self.sides(), Check):
            return outcome
        checks = [check(*sides, timeout=self.seconds) for sides in outcome]
        return min(checks, key=lambda each: _WORST_FIRST.index(each.verdict))


def claim(registry: list[Claim], name: str, expected: str = "proved") -> Callable[[Callable[[], Any]], Claim]:
    """Register a function as a claim, with its docstring as the statement.

    It returns a `Check`, or `Sides` to be checked, or a list of `Sides` that must all hold.
    """

    def register(function: Callable[[], Any]) -> Claim:
        registry.append(Claim(name, " ".join((function.__doc__ or "").split()), expected, function))
        return registry[-1]

    return register
