"""Say why a user's formula is no survival function, or no hazard."""

from functools import lru_cache
from itertools import pairwise

import sympy as sp

from derive.distributions.formulas import AGE
from derive.distributions.pieces import ages
from derive.model import text
from derive.symbolic.enclosure import Unsupported, enclose

_PROBES = [m * 10.0**e for e in range(-12, 13) for m in (1, 2, 3, 5, 7)]
Samples = list[tuple[float, float]]


@lru_cache(maxsize=256)
def problem(kind: str, expr: sp.Expr, variable: sp.Symbol) -> str | None:
    """Probe an "sf" or a "hazard" in `AGE` over 25 decades. With parameters, only what is certain is told."""
    samples: Samples = []
    if expr.is_negative:
        return "must not be negative"
    for age in _probes(expr) if expr.free_symbols <= {AGE} and not expr.has(sp.Integral) else ():
        try:
            value = enclose(expr, {AGE: age})
        except Unsupported:
            break
        if value.is_finite() and value.rad() < 1e-14 * max(1, float(abs(value))):
            if value.imag != 0:
                return f"is not real at {variable} = {age:g}"
            samples.append((age, float(value.real)))
    return (_of_sf if kind == "sf" else _of_hazard)(expr, variable, samples)


def _probes(expr: sp.Expr) -> list[float]:
    """The usual ages, and some on each stretch, however short it is."""
    edges = [0.0, *sorted(float(age) for age in ages(expr) if age.is_positive)]
    inside = [a + (b - a) * share for a, b in pairwise(edges) for share in (1e-6, 0.5, 1 - 1e-6)]
    return sorted({*_PROBES, *(age for age in [*inside, edges[-1] * (1 + 1e-6)] if age > _PROBES[0])})


def _of_sf(expr: sp.Expr, variable: sp.Symbol, samples: Samples) -> str | None:
    start = expr.xreplace({AGE: sp.S.Zero})
    if start.is_comparable and abs(start - 1) > 1e-12:
        return f"is {text(start)} at {variable} = 0, and must start at 1 (to truncate it, divide by that)"
    if not expr.has(AGE):
        return f"must depend on {variable}"
    pairs = zip([(0, 1.0), *samples], samples, strict=False)
    rise, age = max(((value - earlier, age) for (_, earlier), (age, value) in pairs), default=(0, 0))
    if rise > 1e-12:
        return f"rises by {rise:.3g} on the way to {variable} = {age:g}, and must never increase"
    found = _negative(variable, samples)
    return found and f"{found} (a life with an end is Max(0, ...))"


def _of_hazard(expr: sp.Expr, variable: sp.Symbol, samples: Samples) -> str | None:
    if len(samples) > 1 and samples[0][0] == _PROBES[0]:
        (age, value), (later, after) = samples[:2]
        if age * value >= later * after * (1 - 1e-9) > 0 and expr.xreplace({AGE: 0}).has(sp.zoo):
            return f"must have a finite integral near {variable} = 0"
    return _negative(variable, samples)


def _negative(variable: sp.Symbol, samples: Samples) -> str | None:
    for age, value in samples:
        if not value >= -1e-14:
            return f"is {value:.6g} at {variable} = {age:g}, and must not be negative"
    return None
