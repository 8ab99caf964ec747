"""Hold recomputed figures against printed ones."""

from collections.abc import Iterable
from typing import Any

from derive.checks.checker import Check


def compare(labels: Iterable[str], ours: Iterable[Any], printed: Iterable[float], decimals: int) -> Check:
    """Supported if each printed figure is within one unit of its last decimal, and otherwise refuted."""
    for label, right, figure in zip(labels, ours, printed, strict=True):
        if not abs(right - figure) <= 10.0**-decimals:
            values = f"{label} = {right:.{decimals}f}", f"{label} = {figure:.{decimals}f}"
            return Check("refuted", " against ".join(values), {"entry": label}, values)
    return Check("supported", f"agreement to {decimals} decimals")
