"""Read the values of --set and --sweep, and formulas under [parameters]."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from derive.distributions.abstract import F, f
from derive.errors import ModelError
from numeric.cli.formula import parse

MOST_VALUES = 10_000


def constant(option: str, words: str) -> float:
    """The value of a formula that has no names in it but pi."""

    def named(name: str) -> sp.Expr:
        if name == "pi":
            return sp.pi
        raise ModelError(f"{name!r} is not a number")

    try:
        value = parse(words, named)
    except ModelError as error:
        raise ModelError(f"{option}: {error}") from None
    if not value.is_real or value.has(F, f):
        raise ModelError(f"{option}: {words!r} has no real value")
    if not np.isfinite(number := float(value)):
        raise ModelError(f"{option}: {words!r} is too large")
    return number


def _split(option: str, words: str) -> tuple[str, str]:
    name, equals, value = words.partition("=")
    if not equals:
        raise ModelError(f"{option} {words}: must be NAME=VALUE")
    return name.strip(), value


def settings(given: Sequence[str]) -> dict[str, float]:
    return {
        name: constant(f"--set {name}", value) for name, value in (_split("--set", each) for each in given)
    }


def sweep(given: str) -> tuple[str, list[float]]:
    name, words = _split("--sweep", given)
    values = [constant(f"--sweep {name}", each) for each in words.split(":" if ":" in words else ",")]
    if ":" in words:
        if len(values) != 3 or values[2] not in range(2, MOST_VALUES + 1):
            raise ModelError(
                f"--sweep {given}: must be first:last:count, with a count from 2 to {MOST_VALUES:,}"
            )
        values = [float(f"{each:.15g}") for each in np.linspace(values[0], values[1], int(values[2]))]
    return name, values
