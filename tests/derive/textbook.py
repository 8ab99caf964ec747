"""Standard results: how each is derived here, and the form in which books give it."""

from collections.abc import Callable

import sympy as sp
from sympy import Rational, exp, gamma, log, sqrt

import derive
from derive import Exponential, Gamma, InspectedChain, MarkovChain, PhaseType, Weibull

t, T, s, lam, mu, a, b, c, k, eta, beta, q, cp, cf, nu = sp.symbols(
    "t T s lambda mu a b c k eta beta q c_p c_f nu", positive=True
)
RESULTS: dict[str, tuple[Callable[[], sp.Expr], sp.Expr]] = {}


def add(name, derived, book):
    RESULTS[name] = derived, book


def E(rate):
    return (1 - exp(-rate * T)) / (rate * T)


def births(up, down=()):
    rates = {(i, i + 1): rate for i, rate in enumerate(up)}
    return MarkovChain(rates | {(i + 1, i): rate for i, rate in enumerate(down)})


def life(up, down=()):
    return births(up, down).time_to(len(up))


def inspected(chain, found=1):
    return InspectedChain(chain, {(state, 0): found for state in chain.states[1:]}, T).long_run()


X, total = exp(-lam * t), lam + mu
Y = exp(-total * t)
unit = births([lam], [mu])
add("unit, availability", lambda: unit.transient(t).probability[0], mu / total + lam * Y / total)
add("unit, unavailability", lambda: unit.transient(t).probability[1], lam * (1 - Y) / total)
add("unit, from down", lambda: unit.transient(t, 1).probability[0], mu * (1 - Y) / total)
add("unit, average", lambda: unit.transient(t).average[0], mu / total + lam * (1 - Y) / (total**2 * t))
add("unit, uptime", lambda: unit.transient(t).occupancy[0], mu * t / total + lam * (1 - Y) / total**2)
add("unit, downtime", lambda: unit.transient(t).occupancy[1], lam / total * (t - (1 - Y) / total))
add(
    "unit, failures", lambda: unit.transient(t).entries[1], lam * mu * t / total + lam**2 * (1 - Y) / total**2
)
add("unit, long run", lambda: unit.long_run().average[0], mu / total)
add("unit, frequency", lambda: unit.long_run().failure_rate(1), lam * mu / total)
add("unit, mtbf", lambda: unit.long_run().mtbf(1), 1 / lam + 1 / mu)
add("unit, profit", lambda: unit.long_run().reward_rate({0: a}, {(0, 1): -c}), mu * (a - c * lam) / total)
add("unit, no repair", lambda: births([lam]).transient(t).probability[1], 1 - X)

two, crew = births([2 * lam, lam], [mu, 2 * mu]), births([2 * lam, lam], [mu, mu])
three = births([3 * lam, 2 * lam, lam], [mu, 2 * mu, 3 * mu])
add("pair, both down", lambda: two.transient(t).probability[2], (lam * (1 - Y) / total) ** 2)
add("pair, both up", lambda: two.transient(t).probability[0], ((mu + lam * Y) / total) ** 2)
add("pair, one down", lambda: two.transient(t).probability[1], 2 * lam * (1 - Y) * (mu + lam * Y) / total**2)
add("pair, long run", lambda: two.long_run().unavailability(2), (lam / total) ** 2)
add("pair, availability", lambda: 1 - two.long_run().unavailability(2), 1 - (lam / total) ** 2)
add("pair, one crew", lambda: crew.long_run().average[2], 2 * lam**2 / (mu**2 + 2 * lam * mu + 2 * lam**2))
add("pair, mtbf", lambda: two.long_run().mtbf(2), total**2 / (2 * lam**2 * mu))
add("pair, mttf", lambda: crew.time_to(2).mean(), (3 * lam + mu) / (2 * lam**2))
add(
    "pair, transform",
    lambda: crew.time_to(2).laplace(s),
    2 * lam**2 / (s**2 + (3 * lam + mu) * s + 2 * lam**2),
)
add("triple, all down", lambda: three.transient(t).probability[3], (lam * (1 - Y) / total) ** 3)
add("2oo3, long run", lambda: three.long_run().unavailability([2, 3]), lam**2 * (lam + 3 * mu) / total**3)
root = sqrt(lam**2 + 6 * lam * mu + mu**2)
r1, r2 = (3 * lam + mu - root) / 2, (3 * lam + mu + root) / 2
add("pair, reliability", lambda: crew.time_to(2).sf(t), (r2 * exp(-r1 * t) - r1 * exp(-r2 * t)) / root)
unlike = MarkovChain({(0, 1): a, (0, 2): b, (1, 3): b, (2, 3): a})
add("unlike pair, sf", lambda: unlike.time_to(3).sf(t), exp(-a * t) + exp(-b * t) - exp(-(a + b) * t))
add("unlike pair, cdf", lambda: unlike.time_to(3).cdf(t), (1 - exp(-a * t)) * (1 - exp(-b * t)))
add("unlike pair, mttf", lambda: unlike.time_to(3).mean(), 1 / a + 1 / b - 1 / (a + b))
mended = MarkovChain(dict(unlike.transitions) | {(1, 0): mu, (3, 2): mu, (2, 0): nu, (3, 1): nu})
add("unlike pair, long run", lambda: mended.long_run().average[3], a * b / ((a + mu) * (b + nu)))
add(
    "unlike pair, both down",
    lambda: mended.transient(t).probability[3],
    a * b * (1 - exp(-(a + mu) * t)) * (1 - exp(-(b + nu) * t)) / ((a + mu) * (b + nu)),
)
add(
    "unlike triple, mttf",
    lambda: PhaseType.erlang(1, a).maximum(Exponential(b)).maximum(Exponential(c)).mean(),
    1 / a + 1 / b + 1 / c - 1 / (a + b) - 1 / (a + c) - 1 / (b + c) + 1 / (a + b + c),
)
modes = MarkovChain({(0, 1): a, (0, 2): b, (1, 0): mu, (2, 0): nu})
add("two modes, long run", lambda: modes.long_run().average[0], 1 / (1 + a / mu + b / nu))
risks = MarkovChain({(0, 1): a, (0, 2): b})
add("competing risks", lambda: risks.transient(t).probability[1], a * (1 - exp(-(a + b) * t)) / (a + b))
add("competing risks, end", lambda: risks.absorption_probabilities()[1], a / (a + b))

add("1oo2, sf", lambda: life([2 * lam, lam]).sf(t), 2 * X - X**2)
add("1oo2, hazard", lambda: life([2 * lam, lam]).hazard(t), 2 * lam * (1 - X) / (2 - X))
add("1oo2, pdf", lambda: life([2 * lam, lam]).pdf(t), 2 * lam * X * (1 - X))
add("1oo3, sf", lambda: life([3 * lam, 2 * lam, lam]).sf(t), 1 - (1 - X) ** 3)
add("1oo4, sf", lambda: life([4 * lam, 3 * lam, 2 * lam, lam]).sf(t), 1 - (1 - X) ** 4)
add("1oo3, mttf", lambda: life([3 * lam, 2 * lam, lam]).mean(), 11 / (6 * lam))
add("2oo3, sf", lambda: life([3 * lam, 2 * lam]).sf(t), 3 * X**2 - 2 * X**3)
add("2oo3, hazard", lambda: life([3 * lam, 2 * lam]).hazard(t), 6 * lam * (1 - X) / (3 - 2 * X))
add("2oo4, sf", lambda: life([4 * lam, 3 * lam, 2 * lam]).sf(t), 6 * X**2 - 8 * X**3 + 3 * X**4)
add("2oo3, repaired", lambda: life([3 * lam, 2 * lam], [mu]).mean(), (5 * lam + mu) / (6 * lam**2))
add(
    "1oo3, repaired",
    lambda: life([3 * lam, 2 * lam, lam], [mu, mu]).mean(),
    (11 * lam**2 + 4 * lam * mu + mu**2) / (6 * lam**3),
)
common = MarkovChain({(0, 1): 2 * (1 - beta) * lam, (0, 2): beta * lam, (1, 2): lam})
add("common cause, sf", lambda: common.time_to(2).sf(t), 2 * X - exp(-(2 - beta) * lam * t))
add("common cause, mttf", lambda: common.time_to(2).mean(), (3 - 2 * beta) / ((2 - beta) * lam))

add("cold standby, sf", lambda: life([lam, lam]).sf(t), X * (1 + lam * t))
add("cold standby, hazard", lambda: life([lam, lam]).hazard(t), lam**2 * t / (1 + lam * t))
add("cold standby, repaired", lambda: life([lam, lam], [mu]).mean(), (2 * lam + mu) / lam**2)
add("warm standby, sf", lambda: life([lam + a, lam]).sf(t), X * (1 + lam * (1 - exp(-a * t)) / a))
add("warm standby, mttf", lambda: life([lam + a, lam]).mean(), 1 / lam + 1 / (lam + a))
add(
    "warm standby, repaired",
    lambda: life([lam + a, lam], [mu]).mean(),
    (2 * lam + a + mu) / (lam * (lam + a)),
)
switch = MarkovChain({(0, 1): q * lam, (0, 2): (1 - q) * lam, (1, 2): lam})
add("switch, sf", lambda: switch.time_to(2).sf(t), X * (1 + q * lam * t))
add("switch, mttf", lambda: switch.time_to(2).mean(), (1 + q) / lam)
add("two stages, sf", lambda: life([a, b]).sf(t), (b * exp(-a * t) - a * exp(-b * t)) / (b - a))
add("two stages, pdf", lambda: life([a, b]).pdf(t), a * b * (exp(-a * t) - exp(-b * t)) / (b - a))
add("two stages, cdf", lambda: life([a, b]).cdf(t), 1 - (b * exp(-a * t) - a * exp(-b * t)) / (b - a))
add("two stages, variance", lambda: life([a, b]).moment(2) - life([a, b]).mean() ** 2, 1 / a**2 + 1 / b**2)
add(
    "three stages, sf",
    lambda: life([a, b, c]).sf(t),
    sum(y * z * exp(-x * t) / ((y - x) * (z - x)) for x, y, z in [(a, b, c), (b, a, c), (c, a, b)]),
)
add("three stages, mean", lambda: life([a, b, c]).mean(), 1 / a + 1 / b + 1 / c)
add("Erlang-3, sf", lambda: PhaseType.erlang(3, lam).sf(t), X * (1 + lam * t + (lam * t) ** 2 / 2))
add("Erlang-3, cdf", lambda: PhaseType.erlang(3, lam).cdf(t), 1 - X * (1 + lam * t + (lam * t) ** 2 / 2))
queue = births([lam] * 3, [mu] * 3)
add("queue, full", lambda: queue.long_run().average[3], lam**3 / (total * (lam**2 + mu**2)))

add("tested 1oo1", lambda: inspected(births([lam])).unavailability(1), 1 - E(lam))
add("tested 1oo1, failures", lambda: inspected(births([lam])).failure_rate(1), (1 - exp(-lam * T)) / T)
add("tested 1oo2", lambda: inspected(births([2 * lam, lam])).unavailability(2), 1 - 2 * E(lam) + E(2 * lam))
add(
    "tested 2oo3",
    lambda: inspected(births([3 * lam, 2 * lam])).unavailability(2),
    1 - 3 * E(2 * lam) + 2 * E(3 * lam),
)
add(
    "tested 1oo3",
    lambda: inspected(births([3 * lam, 2 * lam, lam])).unavailability(3),
    1 - 3 * E(lam) + 3 * E(2 * lam) - E(3 * lam),
)
add("tested, common cause", lambda: inspected(common).unavailability(2), 1 - 2 * E(lam) + E((2 - beta) * lam))
add("tested, unlike", lambda: inspected(unlike).unavailability(3), 1 - E(a) - E(b) + E(a + b))
add(
    "tested, stages", lambda: inspected(births([a, b])).unavailability(2), 1 - (b * E(a) - a * E(b)) / (b - a)
)
missed = 1 - (1 - q) * exp(-lam * T)
add("imperfect test", lambda: inspected(births([lam]), q).unavailability(1), 1 - q * E(lam) / missed)
add("imperfect test, before", lambda: inspected(births([lam]), q).before[1], (1 - exp(-lam * T)) / missed)
add("imperfect test, after", lambda: inspected(births([lam]), q).after[0], q / missed)

W, G = Weibull(k, eta), Gamma(2, lam)
add("Weibull, mean", W.mean, eta * gamma(1 + 1 / k))
add(
    "Weibull, variance",
    lambda: W.moment(2) - W.mean() ** 2,
    eta**2 * (gamma(1 + 2 / k) - gamma(1 + 1 / k) ** 2),
)
add("Weibull, hazard", lambda: W.hazard(t), k / eta * (t / eta) ** (k - 1))
add("Weibull, pdf", lambda: W.pdf(t), k / eta * (t / eta) ** (k - 1) * exp(-((t / eta) ** k)))
add("Rayleigh, mean", Weibull(2, eta).mean, eta * sqrt(sp.pi) / 2)
add("gamma, mean", Gamma(k, lam).mean, k / lam)
add("gamma, variance", lambda: Gamma(k, lam).moment(2) - Gamma(k, lam).mean() ** 2, k / lam**2)
add("gamma, transform", lambda: Gamma(k, lam).laplace(s), (lam / (lam + s)) ** k)
add("gamma 2, hazard", lambda: G.hazard(t), lam**2 * t / (1 + lam * t))
add(
    "gamma 2, residual",
    lambda: (G.mean() - G.curtailed_moment(1, t)) / G.sf(t),
    (2 + lam * t) / (lam * (1 + lam * t)),
)
add("gamma 2, total hazard", lambda: G.cumulative_hazard(t), lam * t - log(1 + lam * t))
add("exponential, residual", lambda: (1 / lam - Exponential(lam).curtailed_moment(1, t)) / X, 1 / lam)
add("exponential, served", lambda: Exponential(lam).curtailed_moment(1, t), (1 - X) / lam)
N = derive.Lognormal(mu, s)
add("lognormal, mean", N.mean, exp(mu + s**2 / 2))
add("lognormal, variance", lambda: N.moment(2) - N.mean() ** 2, (exp(s**2) - 1) * exp(2 * mu + s**2))
add("Lomax, hazard", lambda: derive.Lomax(k, eta).hazard(t), k / (eta + t))
mix = derive.Mixture([Exponential(a), Exponential(b)], [q, 1 - q])
add("mixture, mean", mix.mean, q / a + (1 - q) / b)
add(
    "mixture, hazard",
    lambda: mix.hazard(t),
    (q * a * exp(-a * t) + (1 - q) * b * exp(-b * t)) / (q * exp(-a * t) + (1 - q) * exp(-b * t)),
)


def renewals(life):
    return derive.Replacement(life).closed_form(t)


add("renewals, Erlang-2", lambda: renewals(G), lam * t / 2 - (1 - X**2) / 4)
add("renewal density, Erlang-2", lambda: renewals(G).diff(t), lam * (1 - X**2) / 2)
add(
    "renewals, stages",
    lambda: renewals(life([a, b])),
    a * b / (a + b) * (t - (1 - exp(-(a + b) * t)) / (a + b)),
)
turn = sqrt(3) * lam * t / 2
add(
    "renewals, Erlang-3",
    lambda: renewals(Gamma(3, lam)),
    (lam * t - 1 + X ** Rational(3, 2) * (sp.cos(turn) + sp.sin(turn) / sqrt(3))) / 3,
)
fast = q * b + (1 - q) * a
add(
    "renewals, mixture",
    lambda: renewals(mix),
    a * b * t / fast + q * (1 - q) * (a - b) ** 2 * (1 - exp(-fast * t)) / fast**2,
)
Z = exp(-lam * T)
add(
    "age replacement, gamma 2",
    lambda: derive.AgeReplacement(G, cp, cf).cost(T),
    lam * (cf - (cf - cp) * (1 + lam * T) * Z) / (2 - (2 + lam * T) * Z),
)
add(
    "age replacement, exponential",
    lambda: derive.AgeReplacement(Exponential(lam), cp, cf).cost(T),
    lam * cf + lam * cp * Z / (1 - Z),
)
add(
    "block replacement",
    lambda: derive.BlockReplacement(G, cp, cf).cost(T),
    (cp + cf * (lam * T / 2 - (1 - Z**2) / 4)) / T,
)
periodic = derive.PeriodicReplacement(derive.MinimalRepair(W), cp, cf)
add("periodic replacement", lambda: periodic.cost(T), (cp + cf * (T / eta) ** k) / T)
add(
    "repair limit",
    lambda: derive.RepairLimit(Exponential(lam), c, cf).cost(T),
    c * (1 - Z) / lam + cf * Z,
)
alternating = derive.SemiMarkov({(0, 1): 1, (1, 0): 1}, {0: W, 1: Exponential(mu)})
add("alternating", lambda: alternating.long_run().average[1], 1 / (1 + mu * eta * gamma(1 + 1 / k)))
