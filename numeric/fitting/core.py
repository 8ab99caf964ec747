"""The one entry point of every fit: a model with free symbols and a log-likelihood in, a `Fit` out."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from derive.errors import ModelError
from derive.model import Model
from numeric.errors import AccuracyError
from numeric.fitting.climb import climb, search
from numeric.fitting.edges import Summit, examine
from numeric.fitting.result import Fit
from numeric.fitting.surface import Bounds, Coordinates, Objective, Surface


def maximise(
    model: Model,
    log_likelihood: Objective,
    *,
    gradient: bool = False,
    time: float = 1.0,
    observations: float | None = None,
    bounds: Bounds | None = None,
    sketch: Objective | None = None,
    allow_limits: bool = False,
    hint: str = "",
    draw: Callable[..., None] | None = None,
) -> Fit:
    """Estimate the free symbols of any model. Their ranges and starting values come from its structure.

    Parameters
    ----------
    log_likelihood
        Takes a dict from each free symbol to a float, in order of name, that obeys the model's rules. Where
        it gives NaN, or raises ModelError or AccuracyError, the point counts as impossible.
    gradient
        Whether `log_likelihood` returns (value, derivatives in the dict's order). If not, it is differenced.
    time
        A typical time in the records, such as a mean life. It sets the scale of the search.
    observations
        The sample size, for the summary.
    bounds
        Limits (low, high) that the records put on a symbol, besides the model's own.
    sketch
        A quicker likeness of `log_likelihood`, as from a weighted subsample, on which to search.
    allow_limits
        Return a `Fit` even if a symbol runs to infinity, or is not determined. Its `limits` and
        `undetermined` name those symbols, and `log_likelihood` is the supremum. `params` holds the limit (or
        NaN) beside the other estimates, and `model` a finite value that is as likely.
    hint
        What about the records may explain a failure, for the error's message.
    draw
        `draw(model, ax)` plots the fitted model against the records.

    Raises
    ------
    AccuracyError
        If there is no single finite maximum. The message names the symbols at fault.

    Examples
    --------
    >>> import derive, sympy as sp
    >>> rate = sp.Symbol("rate")
    >>> fit = maximise(derive.Exponential(rate), lambda p: 4 * np.log(p[rate]) - 50 * p[rate], time=50)
    >>> round(fit.params[rate], 8), round(fit.standard_errors["rate"], 6)
    (0.08, 0.04)
    """
    if not model.free_symbols:
        raise ModelError(f"{model!r:.200} has no free symbols: put a symbol where a value is to be estimated")
    coordinates = Coordinates(model, time, bounds or {})
    surface = Surface(coordinates, log_likelihood, gradient)
    peaks = []
    if sketch:
        rough = search(Surface(coordinates, sketch, gradient))
        found = [each for each in rough if each.settled][:4]
        # What the subsample left far out or undetermined, the whole sample may well determine.
        if found and found[0].covariance().max() < 4:
            peaks = [
                climb(surface, each.u, each.free, curvature=each.curvature)
                if len(found) > 1
                else replace(each, value=surface.value(each.u))
                for each in found
            ]
        else:
            peaks = [climb(surface, np.clip(each.u, -6, 6), each.free) for each in (found or rough)[:4]]
    peaks = sorted((each for each in peaks if each.value > -np.inf), key=lambda each: -each.value)
    peaks = peaks or search(surface)
    if not peaks:
        cause = hint or surface.refusal or "check that the model can produce these records"
        raise AccuracyError(f"no values of {_names(coordinates.symbols)} make the records possible: {cause}")

    # A spike of unbounded likelihood, as when part of a mixture shrinks onto one time, estimates nothing.
    summit = examine(surface, next((each for each in peaks if each.settled), peaks[0]))
    fit = Fit(surface, summit, observations=observations, draw=draw)
    if not summit.peak.settled or ((fit.limits or fit.undetermined) and not allow_limits):
        raise AccuracyError(_complaint(fit) + (f"; {hint}" if hint else ""))
    if not peaks[0].settled and peaks[0].value > summit.peak.value + 1e-3:
        note = "The likelihood also has a spike or an edge with no summit. This is its highest true maximum."
        fit = replace(fit, remarks=(note,))
    return fit


def _names(symbols: Iterable[object]) -> str:
    return ", ".join(map(str, symbols))


def _complaint(fit: Fit) -> str:
    summit: Summit = fit.summit
    if fit.limits:
        moves = " and ".join(
            f"{s} goes to {limit:g}".replace(" inf", " infinity") for s, limit in fit.limits.items()
        )
        return f"no finite estimate: the fit keeps improving as {moves}"
    if fit.undetermined:
        return (
            f"the records do not determine {_names(fit.undetermined)}: other values fit as well, so give "
            f"{'it' if len(fit.undetermined) == 1 else 'one of them'} a value, or use a simpler model"
        )
    surface = fit.surface.coordinates
    near = ", ".join(
        f"{s} = {x:.6g}" for s, x in zip(surface.symbols, surface.point(summit.peak.u), strict=True)
    )
    return f"no smooth maximum: the fit still improves near {near}, at a jump or an edge of what is possible"
