"""The one way to every fit: a model with free symbols and its records in, the highest true maximum out."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from derive.errors import ModelError
from derive.likelihood.ranges import unknowns
from derive.model import Model
from numeric.core.errors import AccuracyError
from numeric.fitting.coordinates import Bounds, Coordinates
from numeric.fitting.edges import Summit, examine
from numeric.fitting.problem import Problem, Setting, Stated
from numeric.fitting.result import Fit
from numeric.fitting.search import from_sketch, judged, search
from numeric.fitting.solution import Solution
from numeric.fitting.surface import Objective, Surface

_SPIKE = "The likelihood also has a spike or an edge with no summit. This is its highest true maximum."


def maximise(
    model: Model,
    log_likelihood: Objective,
    *,
    gradient: bool = False,
    time: float = 1.0,
    bounds: Bounds | None = None,
    allow_limits: bool = False,
) -> Fit:
    """Estimate the free symbols of any model, from a log-likelihood that is given as a function.

    It takes a dict from each free symbol to a float, in order of name. With `gradient` it returns the
    derivatives too. See `Setting` for `time` and `bounds`, and `solve` for `allow_limits`.

    >>> import derive, sympy as sp
    >>> rate = sp.Symbol("rate")
    >>> fit = maximise(derive.Exponential(rate), lambda p: 4 * np.log(p[rate]) - 50 * p[rate], time=50)
    >>> round(fit.params[rate], 8), round(fit.standard_errors["rate"], 6)
    (0.08, 0.04)
    """
    setting = Setting(time, bounds=dict(bounds or {}), gradient=gradient)
    return Fit(solve(Stated(model, log_likelihood, setting), allow_limits))


def solve(problem: Problem, allow_limits: bool = False) -> Solution:
    """The highest maximum. The symbols' ranges and starting values come from the model's structure.

    If there is no single finite one, an `AccuracyError` names the symbols at fault. With `allow_limits`,
    those that run to infinity or are not determined are named in the solution instead.
    """
    model, setting = problem.model, problem.setting()
    if not unknowns(model, setting.covariates.symbols):
        raise ModelError(f"{model!r:.200} has no free symbols: put a symbol where a value is to be estimated")
    space = Coordinates(model, setting.time, setting.bounds, setting.covariates)
    objective, sketch = problem.objective(), problem.sketch()
    found = _best(problem, setting, space, objective, sketch)
    if space.real.any() and (found is None or complaint(found)):
        # A symbol that was not declared positive may still be so, at a size that only its logarithm finds.
        signs = {space.symbols[i]: (0.0, np.inf) for i in np.flatnonzero(space.real)}
        positive = Coordinates(model, setting.time, signs | dict(setting.bounds), setting.covariates)
        other = _best(problem, setting, positive, objective, sketch)
        if other and not complaint(other) and signs.keys().isdisjoint(other.on_bound):
            found = found if found and found.peak.settled and found.height > other.height + 1e-6 else other
    if found is None:
        cause = setting.hint or "check that the model can produce them"
        raise AccuracyError(f"no values of {_names(space.symbols)} make the records possible: {cause}")
    if (reason := complaint(found)) and not (allow_limits and found.peak.settled):
        raise AccuracyError(reason)
    return found


def _best(
    problem: Problem, setting: Setting, space: Coordinates, objective: Objective, sketch: Objective | None
) -> Solution | None:
    surface, first = Surface(space, objective, setting.gradient), None
    if setting.guess:
        centre = zip(space.symbols, space.place(np.zeros(len(space.symbols)))[0], strict=True)
        first = np.nan_to_num(space.locate(np.array([setting.guess.get(s, x) for s, x in centre])))
    peaks = from_sketch(surface, Surface(space, sketch, setting.gradient), first) if sketch else []
    if not (peaks := peaks or search(surface, first)):
        if surface.refusal:
            raise surface.refusal
        return None
    # A spike of unbounded likelihood, as when part of a mixture shrinks onto one time, estimates nothing.
    summits = []
    for peak in [each for each in peaks if each.settled] or peaks[:1]:
        summit = examine(surface, peak)
        summits.append(replace(summit, peak=judged(surface, summit.peak)))
        if summits[-1].peak.settled:
            break
    best: Summit = summits[-1 if summits[-1].peak.settled else 0]
    spikes = [each for each in (*peaks, *(each.peak for each in summits)) if not each.settled]
    remarks = (_SPIKE,) * any(each.value > best.peak.value + 1e-3 for each in spikes)
    return Solution.at(problem, space, best, remarks).knowing(setting, surface, best.peak)


def _names(symbols: Iterable[object]) -> str:
    return ", ".join(map(str, symbols))


def complaint(found: Solution) -> str:
    """Why the solution is no answer, if it is not."""
    space, settled, hint = found.surface.coordinates, found.peak.settled, found.setting.hint
    limits, undetermined = dict(found.limits), found.undetermined
    if hint:  # then a positive symbol at 0 is not just a term that the model could do without
        limits |= {
            s: 0.0
            for s in found.on_bound
            if not space.vanishes[space.symbols.index(s)] and not found.values[s]
        }
    if limits and (settled or hint or not found.setting.edge):
        moves = " and ".join(f"{s} goes to " + f"{x:g}".replace("inf", "infinity") for s, x in limits.items())
        return f"no finite estimate: the fit keeps improving as {moves}" + (f"; {hint}" if hint else "")
    if hint and (undetermined or not settled):
        return f"no finite estimate of {_names(undetermined or space.symbols)}: {hint}"
    if undetermined:
        return (
            f"the records do not determine {_names(undetermined)}: other values fit as well, so give "
            f"{'it' if len(undetermined) == 1 else 'one of them'} a value, or use a simpler model"
        )
    near = ", ".join(f"{s} = {x:.6g}" for s, x in found.values.items())
    edge = f"no smooth maximum: the fit still improves near {near}, at a jump or an edge of what is possible"
    return "" if settled else edge + f"; {found.setting.edge}" * bool(found.setting.edge)
