"""Policies for lives with jumps, delays, last ages and heavy tails, and the bounds that end a search."""

import math

import numpy as np
import pytest
import sympy as sp

import derive
from derive import AgeReduction, AgeReplacement, BlockReplacement, PeriodicReplacement, Replacement, Weibull
from numeric import expected_failures, optimize
from numeric.policies.bounds import lines_below
from numeric.policies.counts import Counts

x, b, p, f = sp.symbols("x b p f", positive=True)


def life(sf):
    return derive.Distribution.from_sf(sf, x)


LIMITED = life(sp.Piecewise((sp.exp(-x / 1000), x < 500), (0, True)))


@pytest.mark.parametrize(
    ("policy", "at", "cost"),
    [
        (AgeReplacement(LIMITED, 1, 10), 500, (10 - 9 * math.exp(-0.5)) / (1000 * -math.expm1(-0.5))),
        (derive.RepairLimit(derive.Mixture([derive.Fixed(1), derive.Fixed(50)], [0.8, 0.2]), 1, 5), 1, 2),
        (BlockReplacement(derive.Fixed(2), 1, 5), 2, 0.5),
        (BlockReplacement(life(sp.Max(0, sp.Min(1, 2 - x))), 1, 6), 1, 1),
        (BlockReplacement(derive.Lognormal(0, 2.5), 1, 6), np.inf, 6 * math.exp(-3.125)),
        (BlockReplacement(life(0.75 + 0.25 * sp.exp(-(x**2))), 1, 6), np.inf, 0),
        (PeriodicReplacement(AgeReduction(Weibull(5, 1), 0.5, kijima=1), 1, 3), 0.6193076, 2.039002993328),
        (
            PeriodicReplacement(derive.MinimalRepair(life(sp.Max(0, 1 - x / 100))), 1, 5),
            43.57454669805252,
            5 / (100 - 43.57454669805252),
        ),
    ],
    ids=range(8),
)
def test_known_optima(policy, at, cost):
    best = optimize(policy)
    assert best.at == pytest.approx(at, rel=2e-7) and best.cost == pytest.approx(cost, rel=1e-9)
    assert best.cost_at(best.at) == pytest.approx(best.cost, rel=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        Replacement(Weibull(6, 1)),
        Replacement(derive.Lognormal(0, 1.5)),
        Replacement(Weibull(2, 1), repair_time=0.3),
        AgeReduction(Weibull(3, 1), 0.3),
        AgeReduction(derive.Lognormal(0, 0.5), 0.5, kijima=1),
    ],
    ids=range(5),
)
@pytest.mark.parametrize("horizon", [0.8, 2.5])
def test_the_count_stays_above_each_line(model, horizon):
    times = np.linspace(0, 4 * horizon, 201)[1:]
    count = expected_failures(model, times, tol=1e-6).value
    lines = list(lines_below(Counts(model), times[:50], count[:50]))
    assert len(lines) > 1
    for start, rate in lines:
        assert (count[49:] >= start + rate * (times[49:] - horizon) - 1e-5).all()


def test_closed_forms_as_books_print_them():
    best = AgeReplacement(life(sp.Max(0, 1 - x / b)), p, f).closed_form()
    values = {b: 100, p: 1, f: 10}
    assert float(best.subs(values)) == pytest.approx(100 * (19**0.5 - 1) / 9) and best.count_ops() <= 14
    assert best.subs(values | {p: 15}) is sp.nan
    assert AgeReplacement(derive.Gamma(2, b), p, f).cost(x).count_ops() <= 18
    mixed = derive.Mixture([derive.Exponential(b), derive.Exponential(p)], [0.5, 0.5])
    assert PeriodicReplacement(derive.MinimalRepair(mixed), 1, f).cost(sp.oo) == f * sp.Min(b, p)
