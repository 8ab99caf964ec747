"""Textbook results of reliability, and slips in them. The truth values are model-labelled.

CASES is {name: (lhs, rhs, truth, assumptions)}, and INEQUALITIES is {name: (relation, assumptions, truth)}.
"""

import sympy as sp
from sympy import (
    Abs,
    DiracDelta,
    Eq,
    Heaviside,
    Integral,
    Limit,
    Max,
    Min,
    Piecewise,
    Sum,
    binomial,
    ceiling,
    erf,
    erfc,
    exp,
    factorial,
    floor,
    gamma,
    log,
    lowergamma,
    oo,
    pi,
    sqrt,
)  # fmt: skip

import derive

Q = sp.Rational
t, T, s, x, u, a, b, c, k, eta, sigma, p = sp.symbols("t T s x u a b c k eta sigma p", positive=True)
n, m = sp.symbols("n m", positive=True, integer=True)
i = sp.Symbol("i", nonnegative=True, integer=True)
y, z = sp.symbols("y z", real=True)
zero_or_more = sp.Symbol("r", nonnegative=True)
life = derive.Distribution.abstract()
S, F, f, g = life.sf, life.cdf, life.pdf, sp.Function("g")
weibull, gamma_life, lognormal = derive.Weibull(k, eta), derive.Gamma(k, a), derive.Lognormal(y, sigma)
unit = derive.MarkovChain({(0, 1): a, (1, 0): b}).transition_matrix(t)[0, 0]
worn = derive.MarkovChain({(0, 1): a, (1, 2): b}).transition_matrix(t)
parallel = 1 - (1 - exp(-a * x)) * (1 - exp(-b * x))
mixed = p * exp(-a * t) + (1 - p) * exp(-b * t)
poisson = exp(-a * t) * (a * t) ** i / factorial(i)
trials = binomial(n, i) * p**i * (1 - p) ** (n - i)
normal = exp(-((z - y) ** 2) / (2 * sigma**2)) / (sigma * sqrt(2 * pi))
pfd = 1 - (1 - exp(-a * T)) / (a * T)
pfd2 = 1 - 2 * (1 - exp(-a * T)) / (a * T) + (1 - exp(-2 * a * T)) / (2 * a * T)


def ever(body):
    return Integral(body, (x, 0, oo))


def until(body, end=t):
    return Integral(body, (x, 0, end))


def hazard(survival):
    return -survival.diff(t) / survival


# name: (lhs, the right answer, a slip, assumptions)
PAIRS = {
    "weibull_second_moment": (
        ever(x**2 * weibull.pdf(x)),
        eta**2 * gamma(1 + 2 / k),
        eta**2 * gamma(1 + 1 / k) ** 2,
    ),
    "weibull_curtailed": (
        until(weibull.sf(x)),
        eta / k * lowergamma(1 / k, (t / eta) ** k),
        eta * lowergamma(1 / k, (t / eta) ** k),
    ),
    "weibull_cdf": (until(weibull.pdf(x)), 1 - exp(-((t / eta) ** k)), 1 - exp(-(t**k) / eta)),
    "rayleigh_mean": (ever(exp(-(x**2) / (2 * sigma**2))), sigma * sqrt(pi / 2), sigma * sqrt(pi) / 2),
    "gamma_mean": (ever(gamma_life.sf(x)), k / a, k * a),
    "gamma_variance": (ever((x - k / a) ** 2 * gamma_life.pdf(x)), k / a**2, k**2 / a**2),
    "gamma_sum": (
        until(x ** (k - 1) * (t - x) ** (c - 1) * exp(-a * x) * exp(-a * (t - x))),
        sp.beta(k, c) * t ** (k + c - 1) * exp(-a * t),
        sp.beta(k, c) * t ** (k + c) * exp(-a * t),
    ),
    "gamma_mgf": (ever(exp(s * x) * gamma_life.pdf(x)), (1 - s / a) ** -k, (1 + s / a) ** -k, [s < a]),
    "lognormal_moment": (ever(x**2 * lognormal.pdf(x)), exp(2 * y + 2 * sigma**2), exp(2 * y + sigma**2)),
    "wide_lognormal": (ever(derive.Lognormal(0, 10).sf(x)), exp(50), exp(50) * Q(999, 1000)),
    "normal_variance": (Integral((z - y) ** 2 * normal, (z, -oo, oo)), sigma**2, 2 * sigma**2),
    "normal_tail": (
        Integral(normal, (z, t, oo)),
        erfc((t - y) / (sigma * sqrt(2))) / 2,
        erfc((t - y) / sigma) / 2,
    ),
    "parallel_mean": (ever(parallel), 1 / a + 1 / b - 1 / (a + b), 1 / a + 1 / b),
    "two_of_three_mean": (ever(3 * exp(-2 * a * x) - 2 * exp(-3 * a * x)), 5 / (6 * a), 6 / (5 * a)),
    "n_parallel_mean": (ever(1 - (1 - exp(-a * x)) ** n), sp.harmonic(n) / a, n / a),
    "stress_strength": (ever(a * exp(-a * x) * exp(-b * x)), a / (a + b), b / (a + b)),
    "loglogistic_mean": (
        ever(1 / (1 + (x / eta) ** k)),
        eta * pi / k / sp.sin(pi / k),
        eta * pi / k,
        [k > 1],
    ),
    "pareto_mean": (Integral(x * k * T**k / x ** (k + 1), (x, T, oo)), k * T / (k - 1), T / (k - 1), [k > 1]),
    "lomax_second": (
        ever(2 * x * (1 + x / eta) ** -k),
        2 * eta**2 / ((k - 1) * (k - 2)),
        eta**2 / ((k - 1) * (k - 2)),
        [k > 2],
    ),
    "frailty": (ever(exp(-x * t) * gamma_life.pdf(x)), (1 + t / a) ** -k, (1 + a * t) ** -k),
    "makeham": (until(a + b * exp(c * x)), a * t + b * (exp(c * t) - 1) / c, a * t + b * exp(c * t) / c),
    "linear_hazard_mean": (
        ever(exp(-a * x - b * x**2)),
        sqrt(pi / b) / 2 * exp(a**2 / (4 * b)) * erfc(a / (2 * sqrt(b))),
        sqrt(pi / b) / 2 * erfc(a / (2 * sqrt(b))),
    ),
    "inverse_gaussian": (ever(sqrt(c / (2 * pi * x**3)) * exp(-c * (x - a) ** 2 / (2 * a**2 * x))), 1, a),
    "mean_residual": (Integral(exp(-a * x), (x, t, oo)) / exp(-a * t), 1 / a, t + 1 / a),
    "excess": (ever(Max(x - T, 0) * a * exp(-a * x)), exp(-a * T) / a, exp(-a * T) * (T + 1 / a)),
    "absolute_deviation": (ever(Abs(x - 1 / a) * a * exp(-a * x)), 2 / (a * sp.E), 1 / a),
    "bounded_life": (ever(Max(0, 1 - x / T)), T / 2, T),
    "shifted": (ever(x * Heaviside(x - T) * a * exp(-a * (x - T))), T + 1 / a, 1 / a),
    "uniform_sum": (until(Heaviside(1 - x) * Heaviside(1 - t + x)), Max(0, Min(t, 2 - t)), Min(t, 2 - t)),
    "mass_mean": (ever(x * (DiracDelta(x - T) + a * exp(-a * x)) / 2), (T + 1 / a) / 2, 1 / (2 * a)),
    "pfd_1oo2": (until((1 - exp(-a * x)) ** 2, T) / T, pfd2, pfd**2),
    "mean_availability": (
        until(unit.subs(t, x)) / t,
        b / (a + b) + a * (1 - exp(-(a + b) * t)) / ((a + b) ** 2 * t),
        b / (a + b) + a * (1 - exp(-(a + b) * t)) / ((a + b) * t),
    ),
    "twice": (
        Integral(exp(-a * u), (u, 0, x), (x, 0, t)),
        t / a - (1 - exp(-a * t)) / a**2,
        t / a + (1 - exp(-a * t)) / a**2,
    ),
    "entropy": (ever(-a * exp(-a * x) * log(a * exp(-a * x))), 1 - log(a), 1 + log(a)),
    "log_mean": (ever(log(x) * exp(-x)), -sp.EulerGamma, sp.EulerGamma),
    "beta_mean": (until(x**a * (1 - x) ** (b - 1), 1) / sp.beta(a, b), a / (a + b), b / (a + b)),
    "order_statistic": (ever(n * a * exp(-a * x) * (1 - exp(-a * x)) ** (n - 1)), 1, n),
    "laplace_of_power": (
        sp.LaplaceTransform(t**k * exp(-a * t), t, s),
        gamma(k + 1) / (s + a) ** (k + 1),
        gamma(k) / (s + a) ** k,
    ),
    "laplace_of_delay": (sp.LaplaceTransform(Heaviside(t - T), t, s), exp(-s * T) / s, exp(-s * T)),
    "laplace_of_availability": (
        sp.LaplaceTransform(unit, t, s),
        (s + b) / (s * (s + a + b)),
        (s + a) / (s * (s + a + b)),
    ),
    "inverse_laplace": (
        sp.InverseLaplaceTransform(a / (s * (s + a)), s, t, None),
        1 - exp(-a * t),
        exp(-a * t),
    ),
    "abstract_mean": (ever(x * f(x)), ever(S(x)), ever(x * S(x))),
    "abstract_second": (ever(x**2 * f(x)), 2 * ever(x * S(x)), ever(x * S(x))),
    "abstract_cycle": (until(x * f(x), T) + T * S(T), until(S(x), T), until(F(x), T)),
    "abstract_hazard": (until(f(x) / S(x)), -log(S(t)), log(S(t))),
    "abstract_laplace": (
        ever(exp(-s * x) * f(x)),
        1 - s * ever(exp(-s * x) * S(x)),
        s * ever(exp(-s * x) * S(x)),
    ),
    "abstract_residual": (Integral((x - t) * f(x), (x, t, oo)), ever(S(t + x)), ever(S(x)) - t),
    "abstract_commutes": (until(F(t - x) * f(x)), until(f(t - x) * F(x)), until(F(x) * f(x))),
    "abstract_race": (ever(S(x) * f(x)), Q(1, 2), 1),
    "abstract_ranges": (until(g(x), T) + Integral(g(x), (x, T, t)), until(g(x)), until(g(x), T + t)),
    "abstract_parts": (until(x * g(x).diff(x)), t * g(t) - until(g(x)), t * g(t) + until(g(x))),
    "leibniz": (sp.Derivative(until(S(x), T), T), S(T), F(T)),
    "poisson_mean": (Sum(i * poisson, (i, 0, oo)), a * t, a * t + 1),
    "poisson_square": (Sum(i**2 * poisson, (i, 0, oo)), a * t + (a * t) ** 2, (a * t) ** 2),
    "poisson_thinned": (Sum(p**i * poisson, (i, 0, oo)), exp(-a * t * (1 - p)), exp(-a * t * p)),
    "poisson_tail": (
        Sum(poisson, (i, n, oo)),
        lowergamma(n, a * t) / gamma(n),
        lowergamma(n + 1, a * t) / gamma(n + 1),
    ),
    "poisson_even": (
        Sum(poisson.subs(i, 2 * i), (i, 0, oo)),
        (1 + exp(-2 * a * t)) / 2,
        (1 - exp(-2 * a * t)) / 2,
    ),
    "binomial_total": (Sum(trials, (i, 0, n)), 1, 1 - p**n, [p < 1]),
    "binomial_mean": (Sum(i * trials, (i, 0, n)), n * p, n * p * (1 - p), [p < 1]),
    "at_least_one": (Sum(trials, (i, 1, n)), 1 - (1 - p) ** n, 1 - p**n, [p < 1]),
    "geometric_mean": (Sum(i * p * (1 - p) ** (i - 1), (i, 1, oo)), 1 / p, (1 - p) / p, [p < 1]),
    "finite_geometric": (Sum(p**i, (i, 0, n - 1)), (1 - p**n) / (1 - p), (1 - p ** (n + 1)) / (1 - p)),
    "discounted_cycles": (Sum(c * exp(-s * T * i), (i, 1, oo)), c / (exp(s * T) - 1), c / (1 - exp(-s * T))),
    "detection_time": (
        Sum((i + 1) * T * (exp(-a * i * T) - exp(-a * (i + 1) * T)), (i, 0, oo)),
        T / (1 - exp(-a * T)),
        T / (exp(a * T) - 1),
    ),
    "renewal_density": (Sum(a**i * t ** (i - 1) * exp(-a * t) / factorial(i - 1), (i, 1, oo)), a, a * t),
    "squares": (Sum(i**2, (i, 1, n)), n * (n + 1) * (2 * n + 1) / 6, n * (n - 1) * (2 * n - 1) / 6),
    "basel": (Sum(1 / i**2, (i, 1, oo)), pi**2 / 6, Q(1645, 1000)),
    "negative_binomial": (Sum(binomial(i + n - 1, i) * p**n * (1 - p) ** i, (i, 0, oo)), 1, p, [p < 1]),
    "telescope": (Sum(S(i * T) - S((i + 1) * T), (i, 0, n - 1)), F(n * T), F((n - 1) * T)),
    "steady_state": (Limit(unit, t, oo), b / (a + b), a / (a + b)),
    "mixture_tail": (Limit(hazard(mixed), t, oo), Min(a, b), Max(a, b), [p < 1]),
    "mixture_ordered": (Limit(hazard(mixed), t, oo), a, p * a + (1 - p) * b, [p < 1, a < b]),
    "gamma_tail": (Limit(gamma_life.hazard(t), t, oo), a, a / k),
    "lognormal_tail": (Limit(lognormal.hazard(t), t, oo), 0, 1 / sigma),
    "wear_out": (Limit(weibull.hazard(t), t, oo), oo, k / eta, [k > 1]),
    "small_pfd": (Limit(pfd2 / (a * T) ** 2, T, 0), Q(1, 3), Q(1, 4)),
    "equal_rates": (Limit(worn[0, 1], b, a), a * t * exp(-a * t), t * exp(-a * t)),
    "many_parts": (Limit((1 - a * t / n) ** n, n, oo), exp(-a * t), 1 - a * t),
    "lomax_to_exponential": (Limit((1 + t / (k * eta)) ** -k, k, oo), exp(-t / eta), exp(-t * eta)),
    "no_discount": (Limit(s * c / (exp(s * T) - 1), s, 0), c / T, c * T),
    "long_average": (Limit(until(exp(-a * x) + b) / t, t, oo), b, b + 1 / a),
    "branches": (Min(t, T) + Max(t, T), t + T, 2 * Min(t, T) + Abs(t - T) / 2),
    "since_test": (sp.Mod(t, T), t - T * floor(t / T), t - T * (ceiling(t / T) - 1)),
    "zero_rate": (
        until(exp(-zero_or_more * x)),
        Piecewise((t, Eq(zero_or_more, 0)), ((1 - exp(-zero_or_more * t)) / zero_or_more, True)),
        Piecewise((1, Eq(zero_or_more, 0)), ((1 - exp(-zero_or_more * t)) / zero_or_more, True)),
    ),
    "median": (weibull.sf(eta * log(2) ** (1 / k)), Q(1, 2), 1 / sp.E),
    "weakest_link": (weibull.sf(t) ** n, exp(-((t * n ** (1 / k) / eta) ** k)), exp(-((t * n / eta) ** k))),
    "in_floats": (ever(derive.Weibull(2.5, 100.0).sf(x)), 100 * gamma(Q(7, 5)), 88.7),
    "symmetry": (erf(-y) + erfc(-y), 1, erfc(y)),
}
CASES = {
    name + suffix: (lhs, rhs, truth, assuming[0] if assuming else [])
    for name, (lhs, right, slip, *assuming) in PAIRS.items()
    for suffix, rhs, truth in (("", right, True), ("_slip", slip, False))
}


def le(small, large):
    return sp.Le(small, large, evaluate=False)


INEQUALITIES = {
    "second_order": (le(x - x**2 / 2, 1 - exp(-x)), [], True),
    "third_order": (le(1 - exp(-x), x - x**2 / 2 + x**3 / 6), [], True),
    "pade": (le(x / (1 + x), 1 - exp(-x)), [], True),
    "tangent": (le(1 + y, exp(y)), [], True),
    "logarithm": (le(log(x), x - 1), [], True),
    "strict": (log(1 + x) < x, [], True),
    "pfd_conservative": (le(pfd, a * T / 2), [], True),
    "pfd2_conservative": (le(pfd2, (a * T) ** 2 / 3), [], True),
    "pfd2_not_square": (le(pfd**2, pfd2), [], True),
    "bernoulli": (le(1 - n * p, (1 - p) ** n), [p < 1], True),
    "rare_event": (le(a + b - a * b, 1), [a < 1, b < 1], True),
    "two_of_three": (le(p, 3 * p**2 - 2 * p**3), [p >= Q(1, 2), p <= 1], True),
    "two_of_three_early": (
        le(exp(-a * t), 3 * exp(-2 * a * t) - 2 * exp(-3 * a * t)),
        [a * t <= log(2)],
        True,
    ),
    "standby_beats_parallel": (le(2 * exp(-a * t) - exp(-2 * a * t), (1 + a * t) * exp(-a * t)), [], True),
    "availability_falls": (le(unit.diff(t), 0), [], True),
    "availability_floor": (le(b / (a + b), unit), [], True),
    "mixture_dfr": (le(hazard(mixed).diff(t), 0), [p < 1], True),
    "erlang_ifr": (le(0, hazard((1 + a * t + (a * t) ** 2 / 2) * exp(-a * t)).diff(t)), [], True),
    "parallel_ifr": (le(0, hazard(2 * exp(-a * t) - exp(-2 * a * t)).diff(t)), [], True),
    "gamma_hazard_below_rate": (le(gamma_life.hazard(t), a), [k >= 1], True),
    "weibull_nbu": (le(weibull.sf(t + s), weibull.sf(t) * weibull.sf(s)), [k >= 1], True),
    "mills": (le(erfc(x), exp(-(x**2)) / (x * sqrt(pi))), [], True),
    "chernoff": (le(erfc(x), exp(-(x**2))), [], True),
    "means": (le(sqrt(a * b), (a + b) / 2), [], True),
    "jensen": (le(exp(-(a + b) * t / 2), (exp(-a * t) + exp(-b * t)) / 2), [], True),
    "markov": (le(exp(-a * t), 1 / (a * t)), [], True),
    "peak": (le(x * exp(-x), Q(37, 100)), [], True),
    "exact_peak": (le(x * exp(-x), exp(-1)), [], True),
    "two_stages": (le(worn[0, 2], a * b * t**2 / 2), [], True),
    "served": (le(until(S(x), T), T), [], True),
    "served_at_least": (le(T * S(T), until(S(x), T)), [], True),
    "hazard_above_cdf": (le(F(t), -log(S(t))), [], True),
    "curtailed": (le(until(exp(-(x**3)), T), T), [], True),
    "tests_so_far": (le(T * floor(t / T), t), [], True),
    "ten_percent": (le(a * T / 2, Q(11, 10) * pfd), [a * T <= Q(1, 5)], True),
    "gamma_floor": (le(Q(885, 1000), gamma(1 + 1 / k)), [], True),
    "third_order_reversed": (le(x - x**2 / 2 + x**3 / 6, 1 - exp(-x)), [], False),
    "touches": (log(x) < x - 1, [], False),
    "touches_at_a_tie": (sqrt(a * b) < (a + b) / 2, [], False),
    "pfd2_quarter": (le(pfd2, (a * T) ** 2 / 4), [], False),
    "bernoulli_real": (le(1 - k * p, (1 - p) ** k), [p < 1], False),
    "two_of_three_late": (
        le(exp(-a * t), 3 * exp(-2 * a * t) - 2 * exp(-3 * a * t)),
        [a * t <= Q(7, 10)],
        False,
    ),
    "unequal_parallel_ifr": (le(0, hazard(parallel.subs(x, t)).diff(t)), [], False),
    "lognormal_ifr": (le(0, lognormal.hazard(t).diff(t)), [], False),
    "peak_too_low": (le(x * exp(-x), Q(3678, 10000)), [], False),
    "far_crossing": (le(x**20, exp(x / 10) + 10**60), [], False),
    "ten_percent_too_far": (le(a * T / 2, Q(11, 10) * pfd), [a * T <= Q(3, 10)], False),
    "served_reversed": (le(until(S(x), T), T * S(T)), [], False),
    "narrow_dip": (le(Q(1, 10**6), (x - Q(37, 10)) ** 2), [], False),
}
