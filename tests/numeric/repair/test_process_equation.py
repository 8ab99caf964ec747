"""The solvers' counts satisfy the equation that `derive` states, with its own kernel, for each model."""

import numpy as np
import pytest
import sympy as sp

from derive import (
    AgeReduction,
    AgeSetback,
    Fixed,
    Gamma,
    MinimalRepair,
    Mixture,
    RateReduction,
    RepairModel,
    Replacement,
    Weibull,
)
from numeric import expected_failures, kernel

N = sp.Function("N")
AGE, LEFT = sp.Rational(3, 10), sp.Rational(11, 10)
SLOW = {"repair_time": sp.Rational(3, 5), "idle_aging": sp.S.Half}


class Saturating(RepairModel):
    def repaired_age(self, age, gain):
        return (age + gain) / (1 + age + gain)


def count(build, age, left, rate=1.0):
    """N(age, left, rate). A multiple of a Weibull's hazard is that of a Weibull with another scale."""
    model = build(Weibull(2, float(rate) ** -0.5))
    return float(
        expected_failures(model, float(left), initial_age=float(age), method="exact", tol=1e-9).value
    )


def evaluated(expr, build, order):
    """The expression with the solvers' counts for N, and Gauss rules for its integrals."""
    if isinstance(expr, sp.Integral):
        (x, low, high), (nodes, weights) = expr.limits[-1], np.polynomial.legendre.leggauss(order)
        inner = sp.Integral(expr.function, *expr.limits[:-1]) if expr.limits[1:] else expr.function
        half = float(high - low) / 2
        values = [evaluated(inner.subs(x, float(low) + half * (1 + z)), build, order) for z in nodes]
        return half * weights @ np.array(values, dtype=float)
    if isinstance(expr, N):
        return count(build, *expr.args)
    if not expr.has(N):
        return float(kernel(expr, [])())
    return expr.func(*(evaluated(each, build, order) for each in expr.args))


@pytest.mark.parametrize(
    "build",
    [
        MinimalRepair,
        Replacement,
        lambda life: MinimalRepair(life, **SLOW),
        lambda life: Replacement(life, **SLOW),
        lambda life: RateReduction(life, 0.6),
        lambda life: RateReduction(life, 1.5, **SLOW),
        lambda life: AgeReduction(life, 0.4, kijima=1),
        lambda life: AgeReduction(life, 1.4, kijima=1, **SLOW),
        lambda life: AgeReduction(life, 0.4),
        lambda life: AgeReduction(life, Mixture([Fixed(0.2), Fixed(0.9)], [0.3, 0.7]), **SLOW),
        lambda life: AgeSetback(life, 0.1, **SLOW),
        Saturating,
    ],
    ids=lambda build: str(build(Weibull(2, 1))),
)
def test_the_residual_vanishes(build):
    equation = build(Weibull(2, 1)).process_equation(AGE, LEFT)
    # Away from 1, so that the exponent on the survival function counts.
    equation = [side.subs(dict.fromkeys(equation.lhs.free_symbols, 0.7)) for side in equation.args]
    left, right = (float(evaluated(side, build, 8)) for side in equation)
    assert right == pytest.approx(left, abs=2e-8)


def test_with_a_random_repair_time_too():
    def build(life):
        return RateReduction(life, 0.6, repair_time=Gamma(2, 3), idle_aging=0.5)

    equation = build(Weibull(2, 1)).process_equation(AGE, sp.S.Half)
    left, right = (
        float(evaluated(side.subs(dict.fromkeys(equation.lhs.free_symbols, 0.7)), build, 4))
        for side in equation.args
    )
    assert right == pytest.approx(left, abs=2e-6)
