"""An objective as a function of the coordinates of a search, with its derivatives."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from derive.errors import ModelError
from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.fitting.coordinates import Coordinates as Coordinates  # stored fits name it by this module

Objective: TypeAlias = Callable[[dict[sp.Symbol, float]], Any]
"""From each symbol's value, in order of name, to a number or to a number and its gradient."""

_REMEMBERED = 100
"""Points whose values are kept, since a climb asks for the gradient where it has had the value."""


class Surface:
    """The objective and its derivatives in the coordinates. Where it has no value it is -inf."""

    def __init__(self, coordinates: Coordinates, objective: Objective, gradient: bool) -> None:
        self.coordinates, self.objective, self.derived = coordinates, objective, gradient
        self.refusal: Exception | None = None
        self._recent: dict[bytes, tuple[float, Array]] = {}

    def at(self, point: Array) -> tuple[float, Array]:
        """The objective at the symbols' values, and its gradient in them, which is NaN where not known."""
        found, slopes = -np.inf, None
        try:
            with np.errstate(all="ignore"):
                if self.coordinates.allows(point):
                    result = self.objective(dict(zip(self.coordinates.symbols, point, strict=True)))
                    found, slopes = result if self.derived else (result, None)
        except (ModelError, AccuracyError) as error:
            self.refusal = error
        slopes = np.full(len(point), np.nan) if slopes is None else slopes
        return float(found) if math.isfinite(found) else -np.inf, slopes

    def evaluate(self, u: Array) -> tuple[float, Array]:
        """The same in the coordinates."""
        point, jacobian = self.coordinates.admitted(u)
        found, slopes = self.at(point)
        return found, slopes @ jacobian if self.coordinates.intercepts else slopes * jacobian.diagonal()

    @np.errstate(all="ignore")
    def _evaluated(self, u: Array) -> tuple[float, Array]:
        if (key := u.tobytes()) not in self._recent:
            if len(self._recent) > _REMEMBERED:
                self._recent.clear()
            self._recent[key] = self.evaluate(u)
        return self._recent[key]

    def value(self, u: Array) -> float:
        return self._evaluated(u)[0]

    def gradient(self, u: Array, free: Array) -> Array:
        """In the coordinates listed in `free`. What the objective does not supply is differenced."""
        if self.derived and self.value(u) == -np.inf:
            return np.full(len(free), np.nan)
        found = self._evaluated(u)[1][free] if self.derived else np.full(len(free), np.nan)
        for j in (~np.isfinite(found)).nonzero()[0]:
            step = 1e-5 * (np.arange(len(u)) == free[j])
            found[j] = (self.value(u + step) - self.value(u - step)) / 2e-5
        return found

    @np.errstate(all="ignore")
    def curvature(
        self, u: Array, free: Array, guess: Array | None = None, slope: Array | None = None
    ) -> Array:
        """Minus the Hessian, by differences along the axes of `guess` that are short against its widths.

        Given the gradient `slope` at u, the differences are one-sided: half the work, and less accurate.
        """
        steps, axes = np.full(len(free), 1e-4 if self.derived else 1e-3), np.eye(len(free))
        if guess is not None:
            sizes, axes = np.linalg.eigh(guess)
            steps = np.clip(10 * steps / np.sqrt(abs(sizes)), 1e-13, steps)
        rows, step = np.empty((len(free), len(free))), np.zeros(len(u))
        for j, size in enumerate(steps):
            step[free] = size * axes[:, j]
            if slope is None:
                rows[j] = (self.gradient(u - step, free) - self.gradient(u + step, free)) / (2 * size)
            else:
                rows[j] = (slope - self.gradient(u + step / 10, free)) / (size / 10)
        rows = axes @ np.where(np.isfinite(rows), rows, 0)
        return (rows + rows.T) / 2


class Varied(Surface):
    """Another function of the same coordinates, or of more, that gives its value and its gradient."""

    def __init__(self, plain: Surface, function: Callable[[Array], tuple[float, Array]]) -> None:
        super().__init__(plain.coordinates, plain.objective, gradient=True)
        self._function = function

    def evaluate(self, u: Array) -> tuple[float, Array]:
        return self._function(u)


class Sheared(Surface):
    """The same in coordinates whose centres follow the powers, so that a search is alike in every unit."""

    def __init__(self, plain: Surface) -> None:
        self.coordinates, self.derived, self._plain = plain.coordinates, plain.derived, plain

    def straightened(self, u: Array) -> Array:
        return u + self.coordinates.centre(u)

    def value(self, u: Array) -> float:
        return self._plain.value(self.straightened(u))

    @np.errstate(all="ignore")
    def gradient(self, u: Array, free: Array) -> Array:
        found = self._plain.gradient(self.straightened(u), np.arange(len(u)))
        return (found + found @ self.coordinates.shear * self.coordinates.stretched(u)[1])[free]
