"""The integrity of a safety function: exact figures, their SIL bands, and the standard's approximations."""

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from derive.errors import require_choice
from derive.markov.inspected import InspectedLongRun
from derive.model import POSITIVE, resolve
from derive.stored import stored
from derive.systems.safety import MOST_TESTS, SafetyFunction
from numeric.core.arrays import Array, as_array, scalar
from numeric.core.params import share
from numeric.kernels.binding import Params, bind, require
from numeric.kernels.kernel import kernel
from numeric.markov.chains import long_run

SIL_LIMITS = {"pfd": (1e-1, 1e-2, 1e-3, 1e-4), "pfh": (1e-5, 1e-6, 1e-7, 1e-8)}
"""A figure is in the band of SIL 1, 2, 3 or 4 if it is below these. The PFH is per hour."""
_OCTAVES = 60
"""How far the search for an interval goes from the function's own, each way."""


@stored
@dataclass(frozen=True, eq=False)
class Integrity:
    """What `assess_safety` finds. A SIL band is 0 where the figure is too high for SIL 1.

    Attributes
    ----------
    pfd, pfh
        PFDavg, and the rate at which undetected failures fail the function.
    sil, high_demand_sil
        Their bands. The second holds only if time is in hours.
    simplified_pfd, simplified_pfh
        The approximations of IEC 61508-6.
    longest_interval
        The longest that meets the target, if one is given. It is NaN if none does.
    """

    pfd: Array
    pfh: Array
    sil: Array
    high_demand_sil: Array
    simplified_pfd: Array
    simplified_pfh: Array
    longest_interval: Array | None = None

    @property
    def deviation(self) -> Array:
        """How far the simplified PFDavg is above the exact one, as a share of it."""
        return self.simplified_pfd / self.pfd - 1


def assess_safety(
    guard: SafetyFunction, params: Params = None, *, target: float | None = None, measure: str = "pfd"
) -> Integrity:
    """The exact PFDavg and PFH of a safety function, their SIL bands, and the simplified formulas.

    With a `target` for the `measure`, "pfd" or "pfh", it also finds the longest test interval that meets it.
    Overhauls stay as they are, so that interval is a whole fraction of theirs.
    """
    require("guard", guard, SafetyFunction, "a derive.SafetyFunction")
    require_choice("measure", measure, tuple(SIL_LIMITS))
    _, shape = bind(guard, params)
    given = {
        s: np.broadcast_to(as_array(s.name, v), shape) for s, v in resolve(params, guard.free_symbols).items()
    }
    exact, longest = np.empty((2, *shape)), np.empty(shape)
    for index in np.ndindex(shape):
        one = guard.subs({symbol: float(values[index]) for symbol, values in given.items()})
        exact[(slice(None), *index)] = list(_figures(one).values())
        if target is not None:
            longest[index] = _longest(one, measure, scalar("target", target, POSITIVE))
    bands = [
        np.sum([figure < limit for limit in limits], axis=0)
        for figure, limits in zip(exact, SIL_LIMITS.values(), strict=True)
    ]
    simple = [
        np.broadcast_to(kernel(guard.simplified(name), list(given))(*given.values()), shape)
        for name in SIL_LIMITS
    ]
    figures = [each[()] for each in (*exact, *bands, *simple)]
    return Integrity(*figures, *([] if target is None else [longest[()]]))


def _figures(guard: SafetyFunction, params: Params = None) -> dict[str, float]:
    run: InspectedLongRun = long_run(guard.line(), share(params, guard.line()))
    return {
        "pfd": run.unavailability(guard.failed),
        "pfh": run.reward_rate(transitions=dict.fromkeys(guard.dangerous, 1)),
    }


def _longest(guard: SafetyFunction, measure: str, target: float) -> float:
    """The first interval at which the measure passes the target, coming from short ones."""
    from scipy.optimize import brentq  # slow to import

    if guard.coverage < 1:
        return _fewest_tests(guard, measure, target)
    interval = sp.Symbol("T", positive=True)
    varied = replace(guard, interval=interval, overhaul=None)
    grid = float(guard.interval) * 2.0 ** np.arange(-_OCTAVES, _OCTAVES, 0.5)
    over = np.flatnonzero(_figures(varied, {interval: grid})[measure] > target)
    if not over.size or over[0] == 0:
        return np.nan if over.size else np.inf
    low, high = grid[over[0] - 1 : over[0] + 1]
    return float(
        brentq(lambda T: _figures(varied, {interval: T})[measure] - target, low, high, xtol=1e-14 * low)
    )


def _fewest_tests(guard: SafetyFunction, measure: str, target: float) -> float:
    def meets(tests: int) -> bool:
        return _figures(replace(guard, interval=guard.overhaul / tests))[measure] <= target

    failing, enough = 0, 1
    while not meets(enough):
        if enough == MOST_TESTS:
            return np.nan
        failing, enough = enough, min(4 * enough, MOST_TESTS)
    while enough - failing > 1:
        middle = (failing + enough) // 2
        failing, enough = (failing, middle) if meets(middle) else (middle, enough)
    return float(guard.overhaul / enough)
