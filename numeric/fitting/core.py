"""The one entry point of every fit: a model with free symbols and a log-likelihood in, a `Fit` out."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from derive.errors import ModelError
from derive.model import Model
from numeric.core.errors import AccuracyError
from numeric.fitting.climb import Peak, climb, search
from numeric.fitting.edges import examine
from numeric.fitting.result import Fit
from numeric.fitting.surface import Bounds, Coordinates, Objective, Sheared, Surface

_SPIKE = "The likelihood also has a spike or an edge with no summit. This is its highest true maximum."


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
    coordinates = Coordinates(model, time, limits := dict(bounds or {}))
    fit = _best(coordinates, log_likelihood, sketch, gradient)
    if coordinates.real.any() and (fit is None or complaint(fit, hint)):
        # A symbol that was not declared positive may still be so, at a size that only its logarithm finds.
        signs = {coordinates.symbols[i]: (0.0, np.inf) for i in np.flatnonzero(coordinates.real)}
        other = _best(Coordinates(model, time, signs | limits), log_likelihood, sketch, gradient)
        if other and not complaint(other, hint) and not signs.keys() & other.at_bound.keys():
            better = fit and fit._summit.peak.settled and fit.log_likelihood > other.log_likelihood + 1e-6
            fit = fit if better else other
    if fit is None:
        cause = hint or "check that the model can produce them"
        raise AccuracyError(f"no values of {_names(coordinates.symbols)} make the records possible: {cause}")
    if (reason := complaint(fit, hint)) and not (allow_limits and fit._summit.peak.settled):
        raise AccuracyError(reason)
    return replace(fit, observations=observations, _draw=draw)


def _best(
    coordinates: Coordinates, objective: Objective, sketch: Objective | None, gradient: bool
) -> Fit | None:
    surface, peaks = Surface(coordinates, objective, gradient), []
    if sketch:
        rough = _search(Surface(coordinates, sketch, gradient))
        found = [each for each in rough if each.settled][:4]
        if not found or found[0].covariance().max() > 4:
            # What the sketch leaves far out or undetermined, all the records may well determine.
            peaks = [
                climb(surface, coordinates.clipped(each.u, 6), each.free) for each in (found or rough)[:4]
            ]
        elif len(found) > 1:
            peaks = [climb(surface, each.u, each.free, curvature=each.curvature) for each in found]
        else:
            peaks = [replace(found[0], value=surface.value(found[0].u))]
    peaks = sorted((each for each in peaks if each.value > -np.inf), key=lambda each: -each.value)
    if not (peaks := peaks or _search(surface)):
        if surface.refusal:
            raise surface.refusal
        return None
    # A spike of unbounded likelihood, as when part of a mixture shrinks onto one time, estimates nothing.
    summit = examine(surface, next((each for each in peaks if each.settled), peaks[0]))
    spiked = not peaks[0].settled and peaks[0].value > summit.peak.value + 1e-3
    return Fit(surface, summit, _remarks=(_SPIKE,) * spiked)


def _search(surface: Surface) -> list[Peak]:
    if not surface.coordinates.shear.any():
        return search(surface)
    peaks = search(sheared := Sheared(surface))
    chosen = [each for each in peaks[:1] if not each.settled] + [each for each in peaks if each.settled][:4]
    return [climb(surface, sheared.straightened(each.u), each.free) for each in chosen]


def _names(symbols: Iterable[object]) -> str:
    return ", ".join(map(str, symbols))


def complaint(fit: Fit, hint: str) -> str:
    """Why the fit is no answer, if it is not."""
    space, peak = fit._surface.coordinates, fit._summit.peak
    limits = dict(fit.limits)
    if hint:  # then a positive symbol at 0 is not just a term that the model could do without
        limits |= {
            s: x for s, x in fit.at_bound.items() if not space.vanishes[fit.symbols.index(s)] and x == 0
        }
    if limits:
        moves = " and ".join(f"{s} goes to " + f"{x:g}".replace("inf", "infinity") for s, x in limits.items())
        return f"no finite estimate: the fit keeps improving as {moves}" + (f"; {hint}" if hint else "")
    if hint and (fit.undetermined or not peak.settled):
        return f"no finite estimate of {_names(fit.undetermined or fit.symbols)}: {hint}"
    if fit.undetermined:
        return (
            f"the records do not determine {_names(fit.undetermined)}: other values fit as well, so give "
            f"{'it' if len(fit.undetermined) == 1 else 'one of them'} a value, or use a simpler model"
        )
    near = ", ".join(f"{s} = {x:.6g}" for s, x in fit.params.items())
    edge = f"no smooth maximum: the fit still improves near {near}, at a jump or an edge of what is possible"
    return "" if peak.settled else edge
