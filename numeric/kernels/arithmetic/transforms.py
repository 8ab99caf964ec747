"""Array forms of `derive.symbolic.transforms`."""

import math

import numpy as np

from numeric.kernels.arithmetic.ball import Ball, Number, ball, centre, tracked
from numeric.kernels.arithmetic.elementary import exp, expm1, growth, maximum, minimum, sqrt
from numeric.kernels.arithmetic.flow import State, branch, repeat
from numeric.kernels.arithmetic.pair import (
    PAIR_UNIT,
    TINY,
    UNIT,
    Doubles,
    Pair,
    Real,
    choose,
    leading,
    scaled,
    trailing,
    unit_of,
)


def convolution(t: Number, *rates: Number) -> Number:
    """exp(-r1 t) * ... * exp(-rn t), at equal and nearly equal rates too."""
    n, (time, *nodes) = len(rates), _same_kind([ball(x).value if tracked(x) else x for x in (t, *rates)])
    for end in range(1, n):
        for i in range(end, 0, -1):
            nodes[i - 1], nodes[i] = minimum(nodes[i - 1], nodes[i]), maximum(nodes[i - 1], nodes[i])
    difference, error = _difference([(node - nodes[0]) * time for node in nodes[1:]], tracked(t, *rates))
    factor = math.prod([time] * (n - 1), start=difference)
    value = exp(nodes[0] * -time) * factor
    if not tracked(t, *rates):
        return value
    # A rate's error counts for as long as is spent at that rate, and the time's at the slowest rate.
    span, slowest, difference = leading(time), leading(nodes[0]), leading(difference)
    drift = error / difference + unit_of(value) * (4 * n + abs(slowest) * span)
    drift = drift + ball(t).radius * ((n - 1) / (span + TINY) if not ball(t).exact else 0)
    drift = drift + ball(t).radius * abs(slowest)
    for rate in (each for each in map(ball, rates) if not each.exact):
        drift = drift + rate.radius * np.fmin(1 / np.fmax(centre(rate) - slowest - rate.radius, 0), span)
    radius = leading(value) * growth(drift, slowest * span > 800) + np.fmin(span, 4 * TINY) * (
        2 + leading(factor)
    )
    return Ball(value, np.where((span >= 0) & (difference > 1e-280), radius, np.inf))


def _same_kind(numbers: list[Real]) -> list[Real]:
    paired = any(isinstance(each, Pair) for each in numbers)
    return [Pair(leading(each), trailing(each)) if paired else each for each in numbers]


def _difference(offsets: list[Real], bounded: bool) -> State:
    """The size of the divided difference of exp(-z) over 0 and the rising `offsets`, and its error."""
    z, n = [0.0, *offsets], len(offsets) + 1
    if n == 1:
        return 1.0, 0.0
    unit, gaps = unit_of(z[1]), [minimum(z[i] - z[i + 1], -1e-100) for i in range(n - 1)]
    row = [expm1(gap) / gap * exp(-z[i]) if i else expm1(gap) / gap for i, gap in enumerate(gaps)]
    errors = [10 * unit * leading(each) + 4 * TINY if bounded else 0.0 for each in row]
    for m in range(2, n):
        # Up to this spread a series serves. Beyond it, the recurrence cancels little.
        reach = {2: 1 / 16, 3: 1 / 2}.get(m, min((m + 1) ** 2 / 2, 600))
        for i in range(n - m):
            gap = z[i + m] - z[i]
            value = (row[i] - row[i + 1]) / gap
            error = (
                (errors[i] + errors[i + 1]) / leading(gap) + 3 * unit * abs(leading(value))
                if bounded
                else 0.0
            )
            row[i], errors[i] = branch(leading(gap) <= reach, _series, z[i : i + m + 1], [value, error])
    return row[0], errors[0]


def _series(*z: Real) -> State:
    """The same from Taylor's series about the largest node, whose terms are all positive."""
    n, gaps = len(z), [z[-1] - each for each in z[:-1]]
    spread, one = leading(gaps[0]), Pair(1.0) if isinstance(gaps[0], Pair) else 1.0

    def step(k: Doubles, state: State) -> State:
        # sums[j] is the complete symmetric polynomial of degree k + 1 in the first j + 1 gaps, over (n + k)!
        sums, share = [0.0], one / (n + k)
        for gap, last in zip(gaps, state, strict=False):
            sums.append(last * gap * share + sums[-1] if len(sums) > 1 else last * gap * share)
        return *sums[1:], state[-1] + sums[-1]

    terms = (6 + 11 * np.sqrt(spread) + 2.7 * spread) * (2 if isinstance(one, Pair) else 1)
    value = repeat(np.where(spread <= max(n * n / 2, 1), terms, 0), step, [one] * n)[-1] * exp(-z[-1])
    value = value / math.factorial(n - 1)
    return value, leading(value) * unit_of(value) * (10 + 2 * n + 4 * spread) + 4 * TINY


def responses(t: Number, *d: Number) -> State:
    """The inverse transforms of 1, s, ..., s^(m-1), each over s^m + d1 s^(m-1) + ... + dm.

    In doubles, two real roots besides 0 make convolutions. All other cases take pairs.
    """
    if not tracked(t, *d):
        return [centre(each) for each in _by_squaring(*(Ball(Pair(each)) for each in (t, *d)))]
    if any(isinstance(ball(each).value, Pair) for each in (t, *d)):
        return _by_squaring(*map(ball, (t, *d)))
    degree = max((k for k, each in enumerate(d, 1) if isinstance(each, Ball) or each), default=0)
    if degree != 2:
        return [Ball(np.float64(np.nan))] * len(d)
    t, total, product = ball(t), ball(d[0]), ball(d[1])
    fast = (total + sqrt(total * total - 4 * product)) / 2
    slow = product / fast
    found = [convolution(t, *[0.0] * zeros, slow, fast) for zeros in range(len(d) - 2, -1, -1)]
    return [*found, exp(-fast * t) - slow * found[-1]]


def _by_squaring(t: Ball, *d: Ball) -> State:
    """From exp(s t) modulo the denominator, which needs no roots, so none can be double.

    The error is estimated from that of the same steps in doubles, with a margin of some thousands.
    """
    reach = sum(each.size ** (1 / k) for k, each in enumerate(d, 1)) * t.size
    halvings = np.where(reach < 2.0**60, np.floor(np.log(reach + 0.01) / np.log(2)) + 5, 0)
    halvings = np.fmax(halvings, 0)
    step = Ball(scaled(Pair(centre(t), trailing(t.value)), -halvings), t.radius * np.exp2(-halvings))
    d = tuple(math.prod([step] * k, start=each) for k, each in enumerate(d, 1))
    fine = _exponential([each.value for each in d], halvings, Pair(0.0))
    rough = _exponential([centre(each) for each in d], halvings, 0.0)
    missed = sum(abs(centre(x) - centre(y)) for x, y in zip(fine, rough, strict=True))
    sound = (missed <= sum(abs(centre(each)) for each in fine) / 100 + 1e-300) & (reach < 2.0**60)
    margin = 8 / UNIT * (PAIR_UNIT + sum(each.radius / (each.size + TINY) for each in d))
    bounded: State = [
        Ball(x, np.where(sound, margin * UNIT * abs(centre(x)) + 64 * TINY, np.inf)) for x in fine
    ]
    found = []
    for j in range(len(d)):
        lead = ball(bounded[0])
        miss = abs(centre(lead) - rough[0]) + np.exp2(halvings) * UNIT * lead.size
        found.append(
            math.prod([step] * (len(d) - 1 - j), start=Ball(lead.value, lead.radius + margin * miss))
        )
        bounded, rough = _times_s(bounded, d), _times_s(rough, [centre(each) for each in d])
    return found


def _times_s(p: State, d: State) -> State:
    """s p(s) modulo the denominator. The highest coefficient comes first."""
    return [following - p[0] * each for following, each in zip([*p[1:], 0.0], d, strict=True)]


def _exponential(d: State, halvings: Doubles, zero: Real) -> State:
    """exp(s 2^halvings) modulo a denominator whose roots lie within 1/8 of 0."""
    terms = len(d) + 18

    def horner(k: Doubles, p: State) -> State:
        *higher, last = (each / (terms - k) for each in _times_s(p, d))
        return *higher, last + 1.0

    def square(k: Doubles, p: State) -> State:
        total = [p[0] * each for each in p]
        for factor in p[1:]:
            total = [moved + factor * each for moved, each in zip(_times_s(total, d), p, strict=True)]
        return [choose(k < halvings, new, old) for new, old in zip(total, p, strict=True)]

    return repeat(halvings, square, repeat(np.where(halvings >= 0, terms, 0), horner, [zero] * len(d)))
