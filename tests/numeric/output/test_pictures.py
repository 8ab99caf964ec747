"""What the plots show, against closed forms."""

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import optimize, special

import derive as d
import numeric as n
from numeric.markov.sawtooth import teeth

k, s = sp.symbols("k s", positive=True)
LIVES = np.array([120.0, 340, 410, 560, 700, 820, 990, 1400])


def band(ax):
    """Ages, and the band's lower and upper shares."""
    corners = ax.collections[0].get_paths()[0].vertices
    ages = np.unique(corners[:, 0])
    return ages, *np.transpose([np.sort(corners[corners[:, 0] == age, 1])[[0, -1]] for age in ages])


@pytest.mark.parametrize("unit", [1, 1e-7])
def test_the_band_of_an_exponential_life(unit):
    """The logarithm of the rate has the standard error 1 / sqrt(failures)."""
    fit = n.fit_lifetimes(d.Exponential(k), unit * LIVES, censored=[1500 * unit] * 4)
    ages, low, high = band(n.probability_paper(fit, Figure().subplots(), level=0.9))
    total, factor = ages * 8 / (LIVES.sum() + 6000) / unit, np.exp(special.ndtri(0.95) / np.sqrt(8))
    assert_allclose([low, high], -np.expm1(-total * [[1 / factor], [factor]]), rtol=1e-5)


def test_the_band_and_the_points_of_a_lognormal_life():
    ax = n.probability_paper(
        n.fit_lifetimes(d.Lognormal(sp.Symbol("mu", real=True), s), LIVES), Figure().subplots()
    )
    ages, low, high = band(ax)
    z = (np.log(ages) - np.log(LIVES).mean()) / np.log(LIVES).std()
    reach = special.ndtri(0.975) * np.sqrt((1 + z**2 / 2) / 8)
    assert_allclose(special.ndtri([low, high]), [z - reach, z + reach], atol=1e-4)
    assert_allclose(ax.lines[0].get_xydata().T, [LIVES, (np.arange(8) + 0.5) / 8])


@pytest.mark.parametrize(("family", "paper"), [(d.Weibull, "Weibull"), (d.Lognormal, "lognormal")])
def test_a_life_is_straight_on_its_own_paper(family, paper):
    ax = n.probability_paper(n.fit_lifetimes(family(k, s), LIVES), Figure().subplots())
    x, y = ax.transData.transform(ax.lines[1].get_xydata()).T
    assert_allclose(np.diff(y) / np.diff(x), (y[-1] - y[0]) / (x[-1] - x[0]), rtol=1e-6)
    assert paper in ax.get_ylabel()


def test_late_entries_and_many_records_lie_on_the_line():
    lives = 100 * (-np.log1p(-(np.arange(5000) + 0.5) / 5000)) ** 0.5
    ax = n.probability_paper(
        n.fit_lifetimes(d.Weibull(k, s), lives[lives > 60], entry=60), Figure().subplots()
    )
    ages, shares = ax.lines[0].get_xydata().T
    assert len(ages) <= 400
    assert_allclose(shares, -np.expm1(-((ages / 100) ** 2)), atol=2e-3)


def test_paper_refuses_other_fits():
    with pytest.raises(d.ModelError, match="needs a life"):
        n.probability_paper(n.fit_recurrent(d.MinimalRepair(d.Exponential(k)), [LIVES], 1500))


def test_the_range_within_one_percent():
    ax = n.optimize(d.PeriodicReplacement(d.MinimalRepair(d.Weibull(2, 100)), 4, 1)).plot(Figure().subplots())
    ends = [
        optimize.brentq(lambda x: 4 / x + x / 1e4 - 1.01 * 0.04, *each) for each in ((1, 200), (200, 999))
    ]
    corners = ax.transData.inverted().transform(ax.patches[0].get_verts())[:, 0]
    assert_allclose([corners.min(), corners.max()], ends, rtol=1e-5)
    assert ax.get_legend().get_texts()[1].get_text() == "within 1% of the best: 174 to 230"


def test_a_range_that_has_no_end_says_so():
    ax = n.optimize(d.AgeReplacement(d.Exponential(1), 1, 5)).plot(Figure().subplots(), end=10)
    assert ax.get_legend().get_texts()[1].get_text().endswith(f"{np.log(21):.3g} to at least 10")


@pytest.mark.parametrize("limit", [0.004, "SIL"])
def test_the_sawtooth_reaches_its_peaks(limit):
    guard = d.SafetyFunction(1, 1, 1e-5, 1000)
    course = n.transient(guard.line(), teeth([1000], 4))
    ax = course.plot(Figure().subplots(), states=guard.failed, limit=limit)
    times, down = ax.lines[0].get_xydata().T
    assert_allclose(down, -np.expm1(-1e-5 * (times % 1000)), atol=1e-12)
    assert_allclose(
        [down.max(), ax.lines[1].get_ydata()[0]], [-np.expm1(-0.01), 1 + np.expm1(-0.01) / 0.01], 1e-6
    )
    if limit == "SIL":
        assert {each.get_text(): int(np.floor(np.log10(each.get_position()[1]))) for each in ax.texts}[
            "SIL 2"
        ] == -3
    else:
        assert ax.lines[2].get_ydata()[0] == limit
    with pytest.raises(d.ModelError, match="needs the failed"):
        course.plot(limit=limit)
