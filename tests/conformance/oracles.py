"""Right answers from an animal's own S, by plain methods that share nothing with the library."""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy import integrate, optimize

LATTICE = 2**17
"""Points on which renewals are counted."""
HISTORIES = 40_000


@np.errstate(all="ignore")
def quantile(animal, q):
    """The least age with F >= q, by bisection."""
    low, high = np.full(np.shape(q), 1e-30), np.full(np.shape(q), 1e30)
    for _ in range(64):
        middle = np.sqrt(low * high)
        early = animal.sf(middle) > 1 - np.asarray(q)
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.where(high > 1e29, np.inf, high * (high > 1e-29))


def density(animal, t):
    step = 1e-4 * t
    far, near = (animal.sf(t - k * step) - animal.sf(t + k * step) for k in (2, 1))
    return (8 * near - far) / (12 * step)


def area(animal, weight, start=0.0, end=np.inf):
    """The integral of weight times S."""
    cuts = sorted({start, end, *(c for c in (*animal.breakpoints, 0.25, 0.5, 1, 2, 10) if start < c < end)})
    pieces = pairwise(cuts)
    return sum(
        integrate.quad(lambda t: weight(t) * animal.sf(t), a, b, epsabs=1e-13, epsrel=1e-11)[0]
        for a, b in pieces
    )


def moment(animal, order):
    return area(animal, lambda t: order * t ** (order - 1)) if order < animal.tail else np.inf


def served(animal, age):
    return moment(animal, 1) if age == np.inf else area(animal, lambda t: 1, end=age)


def least(cost, ages):
    """The least cost over a scan, refined around the best of its ages."""
    ages = np.unique(ages)
    costs = [cost(age) for age in ages]
    best = int(np.argmin(costs))
    bounds = ages[max(best - 1, 0)], ages[min(best + 1, len(ages) - 1)]
    if bounds[1] == np.inf:
        return costs[best]
    return min(costs[best], optimize.minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-11}).fun)


def scan(animal):
    """Ages at which to try a policy, with those just before each breakpoint."""
    return [*np.geomspace(0.02, 20, 60), *(age * (1 - 1e-13) for age in animal.breakpoints), np.inf]


@cache
def renewals(animal, horizon):
    """Times, and bounds on the renewal function there: lives are rounded up, and down, to a lattice."""
    times = np.arange(LATTICE + 1) * (horizon / LATTICE)
    masses, damping = -np.diff(np.append(1, animal.sf(times[1:]))), np.exp(-8 * np.arange(LATTICE) / LATTICE)
    bounds = []
    for rounded in np.append(0, masses[:-1]), masses:
        transform = np.fft.rfft(rounded * damping, 4 * LATTICE)
        bounds.append(np.cumsum(np.fft.irfft(transform / (1 - transform))[:LATTICE] / damping))
    return times[:-1], *bounds


def simulated(animal, horizon, next_age, factor=1.0, pause=lambda rng, size: 0.0):
    """The mean number of failures in histories of a repair rule, and five standard errors."""
    rng = np.random.default_rng(1)
    clock, age, count = np.zeros((3, HISTORIES))
    while (running := np.flatnonzero(clock <= horizon)).size:
        spared = rng.random(running.size) ** (factor ** -count[running])
        alive = np.where(age[running] > 0, animal.sf(age[running].clip(1e-300)), 1)
        worked = quantile(animal, 1 - spared * alive) - age[running]
        clock[running] += worked
        count[running] += clock[running] <= horizon
        clock[running] += pause(rng, running.size)
        age[running] = next_age(age[running], worked.clip(1e-100, horizon))
    return count.mean(), 5 * count.std() / np.sqrt(HISTORIES) + 1e-9


def repairs(animal, t):
    """The failures of a new item by t under minimal repair. A jump adds its chance, and not its H."""
    count = -np.log(animal.sf(t))
    for age, mass in animal.jumps.items():
        chance = mass / (mass + animal.sf(age))
        count = count + (t >= age) * (chance + np.log1p(-chance))
    return count


def most_likely(log_likelihood):
    """The greatest log-likelihood over the typical life."""
    return -least(
        lambda u: -np.nan_to_num(log_likelihood(u), nan=-1e9, neginf=-1e9), np.geomspace(0.5, 2, 2001)
    )
