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
    test: Callable[[], Check]


def claim(registry: list[Claim], name: str, expected: str = "proved") -> Callable[[Callable[[], Any]], Claim]:
    """Register a function as a claim, with its docstring as the statement.

    It returns a `Check`, or `Sides` to be checked, or a list of `Sides` that must all hold.
    """

    def register(function: Callable[[], Any]) -> Claim:
        def test() -> Check:
            outcome = function()
            if isinstance(outcome, Check):
                return outcome
            checks = [
                check(*sides, timeout=30) for sides in (outcome if isinstance(outcome, list) else [outcome])
            ]
            return min(checks, key=lambda each: _WORST_FIRST.index(each.verdict))

        registry.append(Claim(name, " ".join((function.__doc__ or "").split()), expected, test))
        return registry[-1]

    return register
