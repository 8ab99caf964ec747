"""Hold recomputed figures against printed ones, and against a second calculation."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from derive.checks.checker import Check


def compare(labels: Iterable[str], ours: ArrayLike, printed: ArrayLike, decimals: int) -> Check:
    """Supported if each printed figure is within half a unit of its last decimal, and otherwise refuted."""
    found = _first_miss(labels, ours, printed, 0.5 * 10.0**-decimals, f".{decimals}f")
    return Check("supported", f"agreement to {decimals} decimals") if found is None else found


def confirm(
    labels: Iterable[str], ours: ArrayLike, other: ArrayLike, by: str, within: ArrayLike = 1e-9
) -> Check:
    """Supported if our figures are `within` the error of those found `by` another way."""
    found = _first_miss(labels, ours, other, within, ".10g")
    return Check("supported", f"agreement with {by}") if found is None else found


def every(*checks: Check) -> Check:
    """The first that is refuted, or else support for them all."""
    refuted = (each for each in checks if each.verdict == "refuted")
    return next(refuted, Check("supported", "; ".join(dict.fromkeys(each.reason for each in checks))))


def _first_miss(
    labels: Iterable[str], ours: ArrayLike, other: ArrayLike, within: ArrayLike, form: str
) -> Check | None:
    ours, other = (np.array(each, dtype=float).ravel() for each in (ours, other))
    for label, right, figure, margin in zip(
        labels, ours, other, np.broadcast_to(within, ours.shape), strict=True
    ):
        if not abs(right - figure) <= margin:
            values = f"{label} = {right:{form}}", f"{label} = {figure:{form}}"
            return Check("refuted", " against ".join(values), {"entry": label}, values)
    return None
