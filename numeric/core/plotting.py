"""What every `.plot` method shares. matplotlib is imported only here, and only when needed."""

import io
import warnings
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from derive.errors import ModelError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


def svg_text(draw: Callable[["Axes"], object], inches: tuple[float, float]) -> str:
    """One plot, with its words as text, and the same at each call."""
    settings = {"svg.fonttype": "none", "svg.hashsalt": "maintmath", "text.usetex": False}
    with _module("style").context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing|Matplotlib currently does not support"
        )  # the reader's fonts draw it
        figure, stream = _module("figure").Figure(figsize=inches, layout="constrained"), io.StringIO()
        draw(figure.add_subplot())
        figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return stream.getvalue()


def available() -> bool:
    """Whether matplotlib can be imported."""
    try:
        _module("figure")
    except ModelError:
        return False
    return True


def _module(name: str) -> Any:
    try:
        return import_module(f"matplotlib.{name}")
    except ImportError:
        raise ModelError("plots need matplotlib: install it, or this package's extra 'plot'") from None


def label(name: object, unit: str = "") -> str:
    """A name, with its unit if it has one, that matplotlib will show as typed."""
    words = "".join(c if c.isprintable() else " " for c in (f"{name} ({unit})" if unit else str(name)))
    return ("\u200b" if words.startswith("_") else "") + words.replace("$", r"\$")
