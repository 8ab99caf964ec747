"""What every `.plot` method shares. matplotlib is imported only here, and only when needed."""

from importlib import import_module
from typing import Any

from derive.errors import ModelError


def axes(ax: Any = None) -> Any:
    """The given axes, or new ones."""
    if ax is not None:
        return ax
    return _module("pyplot").subplots(layout="constrained")[1]


def panels(count: int) -> tuple[Any, list[Any]]:
    """A figure that needs no screen, and its axes, two to a row."""
    columns, rows = min(max(count, 1), 2), max((count + 1) // 2, 1)
    figure = _module("figure").Figure(figsize=(6 * columns, 4 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def _module(name: str) -> Any:
    try:
        return import_module(f"matplotlib.{name}")
    except ImportError:
        raise ModelError("plots need matplotlib: install it, or this package's extra 'plot'") from None


def label(name: object, unit: str = "") -> str:
    """A name, with its unit if it has one, that matplotlib will show as typed."""
    words = f"{name} ({unit})" if unit else str(name)
    return ("\u200b" if words.startswith("_") else "") + words.replace("$", r"\$")
