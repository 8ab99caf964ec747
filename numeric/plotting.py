"""What every `.plot` method shares. matplotlib is imported only here, and only when needed."""

from typing import Any

from derive.errors import ModelError


def axes(ax: Any = None) -> Any:
    """The given axes, or new ones."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ModelError("plots need matplotlib: install it, or this package's extra 'plot'") from None
    return pyplot.subplots(layout="constrained")[1]


def label(name: object, unit: str = "") -> str:
    """A name, with its unit if it has one, that matplotlib will show as typed."""
    words = f"{name} ({unit})" if unit else str(name)
    return ("\u200b" if words.startswith("_") else "") + words.replace("$", r"\$")
