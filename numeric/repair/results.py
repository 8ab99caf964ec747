"""What results about counts of failures share."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from derive.errors import ModelError
from derive.model import REAL, Rule
from numeric.core.arrays import Array, as_array, common_shape
from numeric.core.plotting import axes, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEVEL = Rule("a probability above 0 and below 1", "positive", low=1e-300, high=1 - 1e-16)


class Counts:
    """The distribution of the count, read from `probabilities`: those of 0, 1, 2, ... along the last axis."""

    if TYPE_CHECKING:

        @property
        def probabilities(self) -> Array: ...

    def pmf(self, count: ArrayLike) -> Array:
        """The probability of exactly `count` failures. It broadcasts with the times."""
        return self._pick(self.probabilities, count, beyond=0)

    def cdf(self, count: ArrayLike) -> Array:
        """The probability of at most `count` failures: the service level that so many spares give."""
        return self._pick(np.minimum(self.probabilities.cumsum(axis=-1), 1), count, beyond=1)

    def spares(self, level: ArrayLike = 0.95) -> Array:
        """The fewest spares that cover all failures with probability `level`."""
        level, covered = as_array("level", level, LEVEL), self.probabilities.cumsum(axis=-1)
        common_shape({"level": level, "t": covered[..., 0]})
        return (covered[..., :-1] < level[..., None] - 1e-15).sum(axis=-1)[()]

    def _pick(self, table: Array, count: ArrayLike, beyond: float) -> Array:
        counts = as_array("count", count, REAL)
        if (counts % 1).any():
            raise ModelError(f"count = {count!r:.80}: must be a whole number")
        shape, most = common_shape({"count": counts, "t": table[..., 0]}), table.shape[-1] - 1
        index = np.broadcast_to(np.clip(counts, 0, most).astype(int), shape)[..., None]
        found = np.take_along_axis(np.broadcast_to(table, (*shape, most + 1)), index, axis=-1)[..., 0]
        return np.where(counts < 0, 0, np.where(counts > most, beyond, found))[()]


def draw_counts(
    ax: Any,
    unit: str,
    times: Array,
    value: Array,
    name: str,
    spread: Array | None = None,
    steps: bool = False,
) -> "Axes":
    """Draw counts over time, a curve for each set of parameters, with a band of `spread` either side."""
    ax, times = axes(ax), np.atleast_1d(times)
    along = int(np.argmax([np.ptp(times, axis=axis).max() for axis in range(times.ndim)]))
    rows = (
        np.moveaxis(np.broadcast_to(each, times.shape), along, -1).reshape(-1, times.shape[along])
        for each in (times, value, 0 if spread is None else spread)
    )
    for i, (x, y, half) in enumerate(zip(*rows, strict=True)):
        order, style = np.argsort(x), {"published": "--", "simulation": ":"}.get(name, "-")
        title = name if len(x) == times.size else f"{name} [{i}]"
        (line,) = ax.plot(x[order], y[order], style, marker="o" if len(x) < 12 else "", label=title)
        line.set_drawstyle("steps-pre" if steps else "default")
        if spread is not None:
            ax.fill_between(
                x[order], (y - half)[order], (y + half)[order], color=line.get_color(), alpha=0.25
            )
    ax.set(xlabel=label("time", unit), ylabel="expected failures")
    ax.legend()
    return ax
