"""Unavailability over time, against a limit or the SIL bands."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from derive.errors import require_choice
from derive.model import POSITIVE
from numeric.core import plotting
from numeric.core.arrays import Array, scalar

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Limit: TypeAlias = float | str | None
"""A number, or "SIL"."""
_BANDS = {1: "#fbe3dc", 2: "#fdf1d3", 3: "#e8f3d9", 4: "#d8edf0"}
"""In low demand, SIL n is the decade of PFDavg below 10^-n."""
_POINTS, _BESIDE = 1200, 1e-9


def teeth(intervals: Sequence[float], count: int) -> Array:
    """Times over `count` inspections, of which one is just before each inspection and one just after it."""
    ends = np.append(0, np.resize(intervals, count).cumsum())
    within = np.linspace(0, 1, max(_POINTS // count, 6)) ** 2  # it rises fastest at first, on a log scale
    return (
        np.linspace(ends[:-1] * (1 + _BESIDE), ends[1:] * (1 - _BESIDE), 2)
        .T.dot([1 - within, within])
        .ravel()
    )


def draw(
    ax: "Axes | None", times: Array, down: Array, average: float, limit: Limit, time_unit: str
) -> "Axes":
    """A limit or a band concerns the `average`, and the peaks may pass it."""
    if isinstance(limit, str):
        require_choice("limit", limit, ("SIL",))
    elif limit is not None:
        limit = scalar("limit", limit, POSITIVE)
    ax = plotting.axes(ax)
    ax.plot(times, down, linewidth=1.2)
    ax.axhline(average, linestyle="--", color="black", linewidth=1, label=f"average, {average:.3g}")
    ax.set(xlabel=plotting.label("time", time_unit), ylabel="unavailability")
    ax.margins(x=0)
    ax.locator_params("x", nbins=6)
    if isinstance(limit, str):
        _bands(ax, average, down.max())
    else:
        if limit is not None:
            ax.axhline(limit, color="tab:red", label=f"limit, {limit:.3g}")
        ax.set_ylim(0, 1.25 * max(down.max(), average, limit or 0) or 1)
    ax.legend(loc="lower right" if isinstance(limit, str) else "upper left", ncols=2)
    return ax


def _bands(ax: "Axes", average: float, peak: float) -> None:
    low = np.floor(np.log10(min(average or 1, 0.1))) - 1
    high = min(max(np.ceil(np.log10(max(1.5 * peak, 10 ** (low + 2)))), -4), 0)
    ax.set(yscale="log", ylim=(10**low, 10**high), ylabel="probability of failure on demand")
    for level, colour in _BANDS.items():
        if low < -level <= high:
            ax.axhspan(10.0 ** (-level - 1), 10.0**-level, color=colour, zorder=0)
            ax.text(
                1.01, 10 ** (-level - 0.5), f"SIL {level}", transform=ax.get_yaxis_transform(), va="center"
            )
