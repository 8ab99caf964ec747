"""Draws of the estimates, from the likelihood taken as a density.

For a life of location and scale in ln t, such as a Weibull, intervals from these draws have just their stated
coverage in a complete sample of any size. A normal approximation has that only in a large one.
"""

from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.stats import qmc

from derive.errors import ModelError
from numeric.core.arrays import Array
from numeric.fitting.problem import LIKELIHOOD
from numeric.fitting.profile import off_bounds
from numeric.fitting.solution import Solution

_TRIAL, _NORMAL = 64, 0.1
"""If the log weights of so many normal draws scatter by less than this, the normal serves as it is."""
_FREEDOM = 5
"""Of the Student's t that proposes: its tails must be heavier than the likelihood's."""
_SURPLUS, _FEWEST = 8, 256
"""The proposals for each draw, and the fewest draws that are made."""
_WALL = 8.0
"""How far in the coordinates the draws follow a likelihood that levels off and never falls."""


def draws(found: Solution, size: int, seed: np.random.Generator | int | None) -> Array:
    """A row of the symbols' values for each draw."""
    rng, space = generator(seed), found.surface.coordinates
    centre = off_bounds(found.surface, found.peak, 0.7)
    free = np.flatnonzero(np.isfinite(centre))
    matrix = (found.spread + np.diag(2.0 * np.isinf(found.peak.u)))[np.ix_(free, free)]
    if not np.isfinite(matrix).all():
        raise ModelError("this fit has no standard errors, and so no draws")
    variances, axes = np.linalg.eigh(matrix)
    root = axes * np.sqrt(variances.clip(0, _WALL))

    def placed(offsets: Array) -> Array:
        u = np.tile(centre, (len(offsets), 1))
        u[:, free] += offsets @ root.T
        return u

    offsets = special.ndtri(uniforms(max(size, _FEWEST), len(free), rng))
    if found.setting.method == LIKELIHOOD and len(free):
        height = _density(found, centre)
        offsets = _corrected(lambda each: np.array([height(u) for u in placed(each)]), offsets, rng)
    return np.array([space.admitted(u)[0] for u in placed(offsets[:size])])


def generator(seed: np.random.Generator | int | None) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ModelError(f"rng = {seed!r:.80}: must be a seed, a NumPy Generator or None") from None


def uniforms(size: int, dimensions: int, rng: np.random.Generator) -> Array:
    """Scrambled Sobol points, which spread more evenly than random ones."""
    points = qmc.Sobol(max(dimensions, 1), seed=rng).random_base2(int(np.ceil(np.log2(size))))
    return points[:size, :dimensions].clip(1e-12, 1 - 1e-12)


def _density(found: Solution, centre: Array) -> Callable[[Array], float]:
    """Uniform in a real symbol and in the logarithm of a positive one; Jeffreys's if a bound is near."""
    surface, space, free = found.surface, found.surface.coordinates, np.isfinite(centre)
    vanished = (np.where(np.arange(len(centre)) == i, -np.inf, centre) for i in range(len(centre)))
    reachable = np.array([surface.value(u) > found.height - _WALL for u in vanished])
    powers = np.where(space.real, 1, 0.5 * (space.boxed | reachable | np.isinf(found.peak.u)))

    @np.errstate(all="ignore")
    def height(u: Array) -> float:
        beyond = (abs(u - centre)[free] - _WALL).clip(min=0)
        prior = powers[free] @ np.log(space.stretched(u)[1][free]) - beyond @ beyond
        return float(np.nan_to_num(surface.value(u) + prior, nan=-np.inf, neginf=-np.inf))

    return height


def _corrected(heights: Callable[[Array], Array], normal: Array, rng: np.random.Generator) -> Array:
    """From standard normal draws to draws of a density: by importance resampling, and Metropolis at need."""
    size, dimensions = normal.shape
    logs = heights(normal[:_TRIAL]) + (normal[:_TRIAL] ** 2).sum(axis=1) / 2
    if np.isfinite(logs).all() and logs.std() < _NORMAL:
        return normal
    shares = uniforms(_SURPLUS * size, dimensions + 1, rng)
    points = special.ndtri(shares[:, 1:]) / np.sqrt(special.chdtri(_FREEDOM, shares[:, :1]) / _FREEDOM)
    values = heights(points)
    logs = values + (_FREEDOM + dimensions) / 2 * np.log1p((points**2).sum(axis=1) / _FREEDOM)
    weights = special.softmax(logs)
    order = np.argsort(points[:, -1])
    chosen = order[np.searchsorted(weights[order].cumsum(), (np.arange(size) + 0.5) / size)]
    rng.shuffle(chosen)
    if weights @ weights < 2 / size:  # they are worth half as many independent draws as were asked for
        return points[chosen]
    return _moved(heights, points[chosen], values[chosen], rng)


def _moved(
    heights: Callable[[Array], Array], points: Array, values: Array, rng: np.random.Generator
) -> Array:
    """Metropolis steps along the differences between the draws, which take on the density's shape."""
    size, dimensions = points.shape
    for _ in range(20 + 2 * dimensions):
        steps = (rng.permutation(points) - rng.permutation(points)) + 0.1 * rng.standard_normal(points.shape)
        trials = points + rng.uniform(0.2, 1.7, (size, 1)) / np.sqrt(dimensions) * steps
        taken = (found := heights(trials)) - values > -rng.exponential(size=size)
        points[taken], values[taken] = trials[taken], found[taken]
    return points
