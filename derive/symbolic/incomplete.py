"""Incomplete gamma functions in Arb. Its own can take seconds at a large order, so there they are series."""

from flint import acb, arb, ctx

_LARGE_ORDER = 30
_MOST_TERMS = 200_000
_NARROW_BITS = 20
"""Over a wider ball the terms of a series may never be seen to fall."""


def lowergamma(a: arb | acb, x: arb | acb) -> arb | acb:
    return a.gamma() * lower(a, x) if _suits_series(a, x) else x.gamma_lower(a)


def uppergamma(a: arb | acb, x: arb | acb) -> arb | acb:
    return a.gamma() * upper(a, x) if _suits_series(a, x) else x.gamma_upper(a)


def _suits_series(*arguments: arb | acb) -> bool:
    return all(
        isinstance(each, arb) and each > 0 and each.is_finite() and each.rel_accuracy_bits() > _NARROW_BITS
        for each in arguments
    )


def lower(a: arb, x: arb) -> arb:
    """The regularised lower function."""
    if _is_far(a, x):
        return 1 - upper(a, x)
    if not (a > _LARGE_ORDER and x > 0):
        return x.gamma_lower(a, 1)
    total, term, least = arb(0), arb(1), arb(2) ** -ctx.prec
    for n in range(1, _MOST_TERMS):
        total, term = total + term, term * x / (a + n)
        if term < least and x < a + n:
            rest = arb(0, (term / (1 - x / (a + n))).upper())
            return (total + rest) * (a * x.log() - x - (a + 1).lgamma()).exp()
    return arb.nan()


def upper(a: arb, x: arb) -> arb:
    """The regularised upper function."""
    if _is_far(a, x):
        return scaled_upper(a, x) * (-x).exp() * a.rgamma()
    return 1 - lower(a, x) if a > _LARGE_ORDER and x > 0 else x.gamma_upper(a, 1)


def log_upper(a: arb, x: arb) -> arb:
    if _is_far(a, x):
        return scaled_upper(a, x).log() - a.lgamma() - x
    return (-lower(a, x)).log1p() if x < a else upper(a, x).log()


def scaled_upper(a: arb, x: arb) -> arb:
    """Gamma(a, x) exp(x). Far out it is the asymptotic series, which needs no exponential of a vast x."""
    if not _is_far(a, x):
        return upper(a, x) * a.gamma() * x.exp()
    total, term, least = arb(0), arb(1), arb(2) ** -ctx.prec
    for n in range(1, _MOST_TERMS):
        total, term = total + term, term * (a - n) / x
        if abs(term) < least:
            return (total + arb(0, (abs(term) * x / (x - (a - n).max(0))).upper())) * x ** (a - 1)
    return arb.nan()


def _is_far(a: arb, x: arb) -> bool:
    """Whether the terms of the asymptotic series fall from the first, to below the precision in force."""
    return bool(a > 0 and x > a and x > ctx.prec and x.is_finite())
