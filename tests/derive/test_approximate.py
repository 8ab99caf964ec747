import pytest
import sympy as sp
from sympy import Rational, exp, gamma

import derive
import numeric
from derive import Exponential, Gamma, InspectedChain, MarkovChain, ModelError, Replacement, Weibull
from derive.symbolic.approximate import approximate

from .textbook import G, T, W, a, b, beta, births, cf, common, cp, eta, inspected, k, lam, life, mu, q, t

RULES = {
    "gamma hazard": (lambda: Gamma(k, lam).hazard(t), {"large": t, "terms": 2}, lam - (k - 1) / t),
    "Rayleigh residual": (
        lambda: Weibull(2, eta).mean_residual(t),
        {"large": t, "terms": 2},
        eta**2 / (2 * t) - eta**4 / (4 * t**3),
    ),
    "1oo1": (lambda: inspected(births([lam])).unavailability(1), {"small": lam}, lam * T / 2),
    "1oo2": (lambda: inspected(births([2 * lam, lam])).unavailability(2), {"small": lam}, (lam * T) ** 2 / 3),
    "2oo3": (lambda: inspected(births([3 * lam, 2 * lam])).unavailability(2), {"small": T}, (lam * T) ** 2),
    "common cause": (
        lambda: inspected(common).unavailability(2),
        {"small": "lambda", "terms": 2},
        beta * lam * T / 2 + ((2 - beta) ** 2 - 2) * (lam * T) ** 2 / 6,
    ),
    "written out": (
        lambda: derive.readable(inspected(common).unavailability(2)),
        {"small": [lam, beta]},
        beta * lam * T / 2 + (lam * T) ** 2 / 3,
    ),
    "imperfect": (
        lambda: inspected(births([lam]), q).unavailability(1),
        {"small": lam},
        lam * T * (2 - q) / q / 2,
    ),
    "pair": (lambda: life([2 * lam, lam], [mu]).mean(), {"small": lam}, mu / (2 * lam**2)),
    "quick repair": (lambda: life([2 * lam, lam], [mu]).mean(), {"large": mu}, mu / (2 * lam**2)),
    "pair by t": (
        lambda: life([2 * lam, lam], [mu]).cdf(t),
        {"small": lam},
        2 * lam**2 * (mu * t - 1 + exp(-mu * t)) / mu**2,
    ),
    "pair early": (lambda: life([2 * lam, lam], [mu]).cdf(t), {"small": t}, (lam * t) ** 2),
    "pair, quick repair": (lambda: life([2 * lam, lam], [mu]).cdf(t), {"large": mu}, 2 * lam**2 * t / mu),
    "radicals": (
        lambda: derive.readable(life([2 * lam, lam], [mu]).cdf(t)),
        {"large": mu},
        2 * lam**2 * t / mu,
    ),
    "downtime": (
        lambda: births([lam], [mu]).transient(t).occupancy[1],
        {"large": t, "terms": 3},
        lam * t / (lam + mu) - lam / (lam + mu) ** 2,
    ),
    "renewals": (
        lambda: Replacement(G).closed_form(t),
        {"large": t, "terms": 2},
        lam * t / 2 - Rational(1, 4),
    ),
    "renewals in turn": (
        lambda: Replacement(Gamma(3, lam)).closed_form(t),
        {"large": t, "terms": 2},
        (lam * t - 1) / 3,
    ),
    "Weibull": (lambda: W.cdf(t), {"small": t, "terms": 2}, (t / eta) ** k - (t / eta) ** (2 * k) / 2),
    "gamma": (lambda: Gamma(k, lam).cdf(t), {"small": t}, (lam * t) ** k / gamma(k + 1)),
    "late hazard": (lambda: G.hazard(t), {"large": t, "terms": 2}, lam - 1 / t),
    "tail": (lambda: life([2 * lam, lam]).sf(t), {"large": t}, 2 * exp(-lam * t)),
    "Erlang tail": (lambda: G.sf(t), {"large": t}, lam * t * exp(-lam * t)),
    "total hazard": (lambda: G.cumulative_hazard(t), {"small": t}, (lam * t) ** 2 / 2),
    "early replacement": (lambda: derive.AgeReplacement(W, cp, cf).cost(T), {"small": T}, cp / T),
    "steep Weibull": (W.mean, {"large": k, "terms": 2}, eta - eta * sp.EulerGamma / k),
    "integral": (lambda: sp.Integral(exp(-(a**3)), (a, 0, t)), {"small": t, "terms": 2}, t - t**4 / 4),
    "cases": (lambda: sp.Min(t, b) + sp.Max(t, b) * t, {"small": t}, t * (1 + b)),
    "logarithm": (lambda: sp.log(exp(t) - 1), {"small": t, "terms": 2}, sp.log(t) + t / 2),
    "nothing": (lambda: sum(births([a, b]).transition_matrix(t)[0, :]) - 1, {"small": a}, sp.S.Zero),
    "plain symbols": (lambda: Exponential(sp.Symbol("r")).sf(sp.Symbol("x")) + 1, {"large": "x"}, sp.S.One),
}


@pytest.mark.parametrize("name", RULES)
def test_rules_of_thumb(name):
    exact, how, rule = RULES[name]
    assert derive.readable(approximate(exact(), **how) - rule) == 0


def test_renewals_of_any_life_follow_from_its_equation():
    m, v = W.mean(), W.moment(2) - W.mean() ** 2
    found = approximate(Replacement(W).equation(t), large=t, terms=2).rhs
    assert derive.readable(found - t / m - (v - m**2) / (2 * m**2)) == 0
    count = numeric.expected_failures(Replacement(Weibull(2, 1)), 12).value
    assert float(found.subs({k: 2, eta: 1, t: 12})) == pytest.approx(count, rel=1e-7)


UP, DOWN = sp.symbols("l:9", positive=True), sp.symbols("m:9", positive=True)
TEN = MarkovChain(
    {(i, i + 1): UP[i] for i in range(9)}
    | {(i + 1, i): DOWN[i] for i in range(9)}
    | {(i, 0): mu for i in range(2, 10)}
    | {(i, i + 2): lam for i in range(8)}
)
SMALL = [lam, *UP]
TWELVE = InspectedChain(common, [{(1, 0): q, (2, 0): q}] * 11 + [{(1, 0): 1, (2, 0): 1}], T)
LARGE = {
    "share": (lambda: TEN.long_run().average[4], lambda p: numeric.long_run(TEN, p).average[4]),
    "mean": (
        lambda: TEN.time_to([4, 5]).mean(),
        lambda p: numeric.distribution(TEN.time_to([4, 5]), p).mean(),
    ),
    "by t": (lambda: TEN.transient(2).probability[2], lambda p: numeric.transient(TEN, 2, p).probability[2]),
    "twelve": (
        lambda: TWELVE.long_run().unavailability(2),
        lambda p: numeric.long_run(TWELVE, p).unavailability(2),
    ),
}


@pytest.mark.parametrize("name", LARGE)
def test_a_chain_that_is_too_large_for_a_formula(name):
    exact, computed = LARGE[name]
    expr, terms = exact(), 1 + (name == "twelve")
    rule, errors = approximate(expr, small=SMALL, terms=terms), []
    for size in 1e-4, 1e-5:
        symbols = sorted(expr.free_symbols, key=str)
        point = {x: (0.3 + i / 40) * (size if x in SMALL else 1) for i, x in enumerate(symbols)}
        errors.append(abs(float(rule.subs(point)) / computed(point) - 1))
    assert errors[0] / errors[1] == pytest.approx(10**terms, rel=0.02)


def test_matrices_and_tables():
    unit = births([lam], [mu])
    assert approximate(unit.transition_matrix(t), small=t) == sp.Matrix([[1, lam * t], [mu * t, 1]])
    assert approximate(unit.long_run().average, small=lam) == {0: 1, 1: lam / mu}


@pytest.mark.parametrize(
    ("expr", "how", "message"),
    [
        (lam, {}, "small or large is required"),
        (lam, {"small": "lamda"}, "did you mean 'lambda'"),
        (lam, {"small": lam * t}, "must be a symbol"),
        (lam, {"small": lam, "large": lam}, "both small and large"),
        (lam, {"small": lam, "terms": 0}, "terms = 0"),
        (t**k + t**5, {"small": t}, "depends on k"),
        (exp(-a * t) + exp(-b * t), {"large": t}, "no known expansion"),
        (sp.sin(t), {"large": t}, "no known expansion"),
        (t + sp.sin(t), {"large": t, "terms": 2}, "no known expansion"),
        (sp.floor(1 - t), {"small": t}, "no known expansion"),
        (sp.Integral(exp(-a * t) / (1 + a), (a, 0, 1)), {"large": t}, "no known expansion"),
        (derive.MinimalRepair(W).equation(t), {"large": t}, "unless it is a renewal equation"),
    ],
)
def test_what_cannot_be_approximated_is_refused(expr, how, message):
    with pytest.raises(ModelError, match=message):
        approximate(expr, **how)
