import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

from derive import (
    Exponential,
    Gamma,
    MarkovChain,
    MinimalRepair,
    Mixture,
    PhaseType,
    RateReduction,
    Replacement,
)
from numeric import distribution, expected_failures

a = sp.Symbol("a", positive=True)
TWINS = [
    (PhaseType.erlang(3, a), Gamma(3, a)),
    (PhaseType.erlang(25, a), Gamma(25, a)),
    (
        PhaseType.hyperexponential([a, 1e-6], [0.5, 0.5]),
        Mixture([Exponential(a), Exponential(1e-6)], [0.5, 0.5]),
    ),
    # Both states end at rate a, so the fast cycle between them changes nothing.
    (MarkovChain({(0, 1): 1e9, (1, 0): 3e9, (0, 2): a, (1, 2): a}).time_to(2), Exponential(a)),
    (Mixture([PhaseType.erlang(2, a), Gamma(2, a)], [0.5, 0.5]), Gamma(2, a)),
]


@pytest.mark.parametrize(("life", "twin"), TWINS, ids=range(len(TWINS)))
def test_it_agrees_with_the_same_distribution_by_another_name(life, twin):
    ours, theirs = (distribution(each, {a: [[0.01], [2]]}) for each in (life, twin))
    times = [0, 1e-9, 0.3, 12, 330, 5e4, 1e12, np.inf]
    for name in "sf", "cdf", "pdf", "hazard", "cumulative_hazard":
        assert_allclose(getattr(ours, name)(times), getattr(theirs, name)(times), rtol=1e-12, atol=1e-290)
    for order, limit in (1, np.inf), (3, np.inf), (1, 2), (1.5, 2):
        assert_allclose(
            ours.curtailed_moment(order, limit), theirs.curtailed_moment(order, limit), rtol=1e-10
        )
    assert_allclose(ours.laplace([0, 3]), theirs.laplace([0, 3]), rtol=1e-12)
    assert_allclose(ours.ppf([1e-9, 0.9]), theirs.ppf([1e-9, 0.9]), rtol=1e-11)


def test_a_target_that_may_be_missed():
    life = distribution(MarkovChain({("up", "worn"): 1, ("up", "hit"): 3}).time_to("worn"))
    assert life.mean() == life.moment(2) == life.ppf(0.5) == np.inf
    assert life.cdf(np.inf) == pytest.approx(0.25, rel=1e-14)


@pytest.mark.parametrize(
    "kind", [Replacement, MinimalRepair, lambda life, **k: RateReduction(life, 0.8, **k)]
)
def test_it_serves_in_repair_models(kind):
    ours, theirs = (expected_failures(kind(life, repair_time=0.5), 9, {a: 2}).value for life in TWINS[0])
    assert ours == pytest.approx(theirs, abs=1e-8)
