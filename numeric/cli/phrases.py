"""Figures as a sentence gives them: a few digits, and their units."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context
from typing import SupportsFloat

DIGITS = 4
"""As many as a decision needs, and more than most records support."""
MOST_NAMED = 4
"""A sentence counts the rest of a longer list."""


def figure(value: SupportsFloat, digits: int = DIGITS) -> str:
    """A value just under 1 keeps the digits that tell it from 1.

    >>> figure(6699184.2), figure(1.492719e-7), figure(0.99998765)
    ('6,699,000', '1.493e-07', '0.999988')
    """
    x = float(value) + 0.0
    if 0.99 < x < 1 - 1e-13:
        digits = max(digits, 1 - math.floor(math.log10(1 - x)))
    rounded = float(f"{x:.{digits}g}")
    if 1e4 <= abs(rounded) < 1e9:
        return f"{rounded:,.{max(digits, 9)}g}"
    return f"{rounded:.{digits}g}"


def rounded_down(value: SupportsFloat) -> float:
    """For the most that a limit allows, which rounding up would break. A root's last bits do not count."""
    return float(Context(DIGITS, ROUND_FLOOR).create_decimal(f"{float(value):.10g}"))


def within(value: SupportsFloat, error: SupportsFloat) -> str:
    """A figure, with its error if that reaches the digits shown."""
    visible = float(error) > abs(float(value)) * 10.0**-DIGITS and float(error) > 1e-12
    return figure(value) + f" (give or take {figure(error, 2)})" * visible


def percent(share: SupportsFloat) -> str:
    """
    >>> percent(0.38565), percent(0.99998765)
    ('38.6%', '99.9988%')
    """
    return f"{100 * float(figure(share, DIGITS - 1).replace(',', '')):.14g}%"


def series(names: Iterable[object], joint: str = "and") -> str:
    """
    >>> series("abc"), series("abcdefg", "or")
    ('a, b and c', 'a, b, c or 4 others')
    """
    words = list(map(str, names))
    if len(words) > MOST_NAMED:
        words[MOST_NAMED - 1 :] = [f"{len(words) - MOST_NAMED + 1:,} others"]
    return f" {joint} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


@dataclass(frozen=True)
class Unit:
    """A file's `time_unit`, which is free text and may be empty."""

    name: str = ""

    @property
    def one(self) -> str:
        """Such as "hour" for "hours"."""
        if len(self.name) <= len("ms") or not self.name[0].isalpha():
            return self.name
        return re.sub(r"(?<=ss|ch|sh)es$|(?<!s)s$", "", self.name)

    @property
    def per(self) -> str:
        """Such as "per hour"."""
        return f"per {self.one or 'unit of time'}"

    def span(self, time: SupportsFloat, digits: int = DIGITS) -> str:
        """Such as "493 hours"."""
        number = figure(time, digits)
        if self.name[:1].isdigit():
            return f"{number} x {self.name}"
        return f"{number} {self.one if number == '1' else self.name}".rstrip()

    def moment(self, time: float) -> str:
        """A time that the file lists, with all its digits."""
        return "time " * (not self.name) + self.span(time, 12)
