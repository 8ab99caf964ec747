"""What is asked of each life, and how the right answer is known. Answers are in units of the typical life."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import derive as D
import numeric as N

from . import oracles
from .zoo import Animal

AGES = np.array([0.1, 0.3, 0.6, 0.95, 1.1, 1.4])
LEVELS = np.array([1e-4, 0.1, 0.4, 0.7, 0.9999])
HORIZON = 2.6
"""No sum of the ages at which lives jump is near it."""
DRAWS = 4000
DISCOUNT = 0.3
EDGES = np.array([0, 0.2, 0.45, 0.7, 0.9, 1.05, 1.3, 1.7, np.inf])
"""Of the classes in which failures are counted for a fit."""


class Subject(NamedTuple):
    """One life as it was written, with its typical life as a number, and as the model has it."""

    animal: Animal
    life: D.Distribution
    params: dict
    size: float
    unit: object

    @property
    def compiled(self):
        return N.distribution(self.life, self.params)


class Truth(NamedTuple):
    value: object
    absolute: object = 0.0
    relative: float = 1e-8


@dataclass(frozen=True)
class Column:
    name: str
    answer: Callable[[Subject], object]
    truth: Callable[[Animal], Truth] | None
    applies: Callable[[Animal], bool] = lambda animal: True
    agree: float | None = None
    """Where the truth is rough or unknown, how closely each way must also agree with the first."""
    fits: bool = False
    """Whether the typical life is left as a symbol, to be estimated."""


def _alive(animal):
    return AGES[animal.sf(AGES) > 1e-6]


def _functions(s):
    life, t = s.compiled, _alive(s.animal) * s.size
    return [life.sf(t), life.cdf(t), life.cumulative_hazard(t), life.pdf(t) * s.size, life.hazard(t) * s.size]


def _true_functions(animal):
    t = _alive(animal)
    sf, pdf = animal.sf(t), oracles.density(animal, t)
    return Truth([sf, 1 - sf, -np.log(sf), pdf, pdf / sf], 1e-10)


def _symbolic(s):
    life = s.life.subs(s.params)
    facts = [*life.support(), *life.breakpoints(), *life.point_masses()]
    chances = [life.mass_at_infinity(), *life.point_masses().values(), life.sf(0.6 * s.size)]
    return [
        N.kernel(each, [])() for each in (life.mean() / s.size, *(age / s.size for age in facts), *chances)
    ]


def _true_symbolic(a):
    return Truth([oracles.moment(a, 1), *_true_facts(a).value, a.sf(0.6)])


def _facts(s):
    life = s.compiled
    ages, masses = life.point_masses()
    return [
        *np.array([*life.endpoints(), *life.breakpoints(), *ages]) / s.size,
        life.mass_at_infinity(),
        *masses,
    ]


def _true_facts(a):
    return Truth([a.first, a.last, *a.breakpoints, *a.jumps, a.never, *a.jumps.values()], relative=1e-11)


def _moments(s):
    life = s.compiled
    return [
        life.mean() / s.size,
        life.variance() / s.size**2,
        life.curtailed_moment(2, 1.1 * s.size) / s.size**2,
    ]


def _true_moments(animal):
    first, second = oracles.moment(animal, 1), oracles.moment(animal, 2)
    variance = second - first**2 if second < np.inf else np.inf
    return Truth([first, variance, oracles.area(animal, lambda t: 2 * t, end=1.1)], 1e-12)


def _residual(s):
    used = s.compiled.given(0.6 * s.size)
    return [*s.compiled.mean_residual(np.array([0.3, 0.9]) * s.size) / s.size, *used.sf(AGES * s.size * 0.9)]


def _true_residual(a):
    means = [oracles.area(a, lambda t: 1, age) / a.sf(age) if a.tail > 1 else np.inf for age in (0.3, 0.9)]
    return Truth([*means, *a.sf(0.6 + AGES * 0.9) / a.sf(0.6)], 1e-13)


def _count(build, **options):
    def answer(s):
        return N.expected_failures(build(s.life, s.unit), HORIZON * s.size, s.params, **options).value

    return answer


def _true_renewals(animal):
    times, low, high = oracles.renewals(animal, 4)
    i = np.searchsorted(times, HORIZON)
    return Truth((low[i - 1] + high[i]) / 2, (high[i] - low[i - 1]) / 2 + 1e-7)


def _by_histories(*rule, **options):
    return lambda animal: Truth(*oracles.simulated(animal, HORIZON, *rule, **options))


def _repairable(animal):
    """Whether an item that is not renewed can reach the horizon, with no jump at which to fail again."""
    return not animal.jumps and animal.sf(HORIZON) > 1e-9


def _cost(build, per_time=True):
    return lambda s: N.optimize(build(s.life, s.unit), s.params).cost * (s.size if per_time else 1)


def _true_age_cost(a):
    def cost(age):
        return (6 - 5 * (a.sf(age) if age < np.inf else a.never)) / oracles.served(a, age)

    return Truth(oracles.least(cost, oracles.scan(a)), relative=1e-7)


def _true_limit_cost(a):
    def cost(age):
        return oracles.served(a, age) + 1.2 * (a.sf(age) if age < np.inf else a.never)

    return Truth(
        min(1.2 * (1 - a.jumps.get(0, 0)), oracles.least(cost, [*oracles.scan(a), *a.breakpoints])),
        relative=1e-7,
    )


def _true_block_cost(animal):
    times, *bounds = oracles.renewals(animal, 4)
    low, high = (
        min(((1 + 6 * count[1:]) / times[1:]).min(), 6 / oracles.moment(animal, 1)) for count in bounds
    )
    return Truth((low + high) / 2, (high - low) / 2, 1e-4 if low else 0)


def _true_periodic_cost(a):
    cost = oracles.least(lambda age: (1 - 3 * np.log(a.sf(age))) / age, oracles.scan(a)[:-1])
    return Truth(cost, relative=1e-7)


def _true_discounted_age_cost(a):
    def cost(age):
        served = oracles.area(a, lambda t: np.exp(-DISCOUNT * t), end=age)
        planned = a.sf(age) * np.exp(-DISCOUNT * age) if age < np.inf else 0
        return (planned + 6 * (1 - planned - DISCOUNT * served)) / served

    return Truth(oracles.least(cost, oracles.scan(a)), relative=1e-7)


def _true_discounted_block_cost(a):
    times, *bounds = oracles.renewals(a, 4)
    worth, never = np.exp(-DISCOUNT * times), 6 / oracles.area(a, lambda t: np.exp(-DISCOUNT * t))
    spent = [worth + 6 * np.cumsum(worth * np.diff(count, prepend=0)) for count in bounds]
    low, high = (min((DISCOUNT * each / (1 - worth))[1:].min(), never - 6 * DISCOUNT) for each in spent)
    return Truth((low + high) / 2, (high - low) / 2, 1e-4)


def _true_overhaul_cost(a):
    def cost(interval):
        ages = 0.3 * interval * np.arange(4)
        failures = oracles.repairs(a, ages + interval).sum() - oracles.repairs(a, ages[1:]).sum()
        return np.nan_to_num((1 + 3 * 0.2 + 3 * failures) / (4 * interval), nan=np.inf)

    jumps = [age / (1 + 0.3 * k) * (1 - 1e-13) for age in a.jumps if age for k in range(4)]
    return Truth(oracles.least(cost, [*np.geomspace(0.02, 4, 400), *jumps]), relative=1e-7)


def _true_delay_cost(a):
    def cost(interval):
        if interval == np.inf:
            return 2 * (6 - 5 * a.never)
        return 12 + (0.3 - 10 * oracles.served(a, interval)) / interval

    return Truth(oracles.least(cost, oracles.scan(a)), relative=1e-7)


def _wears_out(a):
    """Whether the best period under minimal repair is short."""
    return not a.jumps and a.sf(4.0) < 1e-7 and a.name not in ("narrow", "two_peaks")


def _availability(s):
    model = D.SemiMarkov({("up", "down"): 1, ("down", "up"): 1}, {"up": s.life, "down": D.Fixed(s.unit / 4)})
    return N.long_run(model, s.params).average["up"]


def _simulation(s):
    return N.simulate(
        D.Replacement(s.life), HORIZON * s.size, s.params, runs=DRAWS, rng=1, progress=False
    ).value


def _true_simulation(animal):
    _, error = oracles.simulated(animal, HORIZON, lambda age, worked: 0 * age)
    return Truth(_true_renewals(animal).value, error * np.sqrt(oracles.HISTORIES / DRAWS) + 1e-4)


@np.errstate(all="ignore")
def _classes(animal):
    counts = np.round(-200 * np.diff([1, *animal.sf(EDGES[1:-1]), 0]))
    return np.column_stack([EDGES[:-1], EDGES[1:]])[counts > 0], counts[counts > 0]


def _class_fit(s):
    spans, counts = _classes(s.animal)
    return N.fit_lifetimes(s.life, intervals=spans * s.size, counts=counts).log_likelihood


def _true_class_fit(animal):
    spans, counts = _classes(animal)

    def log_likelihood(u):
        sf = np.where(spans == np.inf, 0, animal.sf(spans.clip(1e-300, 1e3) / u))
        return counts @ np.log(sf[:, 0] - sf[:, 1])

    return Truth(oracles.most_likely(log_likelihood), 1e-6)


@np.errstate(all="ignore")
def _records(animal):
    """Failures up to an age of 1.2, and those who were still working then."""
    ages = oracles.quantile(animal, (np.arange(40) + 0.5) / 40)
    return ages[ages < 1.2], np.full((ages >= 1.2).sum(), 1.2)


def _exact_fit(s):
    failures, censored = _records(s.animal)
    fit = N.fit_lifetimes(s.life, failures * s.size, censored * s.size)
    return fit.log_likelihood + len(failures) * np.log(s.size)


def _true_exact_fit(a):
    failures, censored = _records(a)
    best = oracles.most_likely(
        lambda u: np.log(oracles.density(a, failures / u) / u).sum() + np.log(a.sf(censored / u)).sum()
    )
    return Truth(best, 1e-6)


def _history_fit(s):
    failures, censored = _records(s.animal)
    histories = np.cumsum(failures * s.size)
    fit = N.fit_recurrent(
        D.Replacement(s.life), [histories, *[[]] * len(censored)], [histories[-1], *censored * s.size]
    )
    return fit.log_likelihood + len(failures) * np.log(s.size)


def _smooth_density(animal):
    return not (animal.breakpoints or animal.jumps)


OF_LIVES = [
    Column("functions", _functions, _true_functions),
    Column("facts", _facts, _true_facts),
    Column("symbolic", _symbolic, _true_symbolic),
    Column("moments", _moments, _true_moments),
    Column("residual", _residual, _true_residual),
    Column(
        "laplace",
        lambda s: s.compiled.laplace(np.array([0.1, 3]) / s.size),
        lambda a: Truth([1 - r * oracles.area(a, lambda t, r=r: np.exp(-r * t)) for r in (0.1, 3)]),
    ),
    Column(
        "quantiles",
        lambda s: np.array([s.compiled.ppf(LEVELS), s.compiled.isf(1 - LEVELS)]) / s.size,
        lambda a: Truth([oracles.quantile(a, LEVELS)] * 2),
    ),
    Column(
        "samples",
        lambda s: (s.compiled.sample(DRAWS, rng=1)[:, None] > AGES * s.size).mean(axis=0),
        lambda a: Truth(a.sf(AGES), 5 * np.sqrt(a.sf(AGES) * (1 - a.sf(AGES)) / DRAWS) + 2 / DRAWS),
    ),
]
OF_SOLVERS = [
    Column("renewals", _count(lambda life, u: D.Replacement(life)), _true_renewals, agree=1e-7),
    Column(
        "variance",
        lambda s: N.failure_process(D.Replacement(s.life), HORIZON * s.size, s.params).variance,
        None,
        agree=1e-6,
    ),
    Column(
        "minimal",
        _count(lambda life, u: D.MinimalRepair(life)),
        lambda a: Truth(oracles.repairs(a, HORIZON)),
        lambda a: a.sf(HORIZON) > 1e-9,
    ),
    Column(
        "kijima1",
        _count(lambda life, u: D.AgeReduction(life, 0.3, kijima=1)),
        _by_histories(lambda age, worked: age + 0.3 * worked),
        agree=1e-7,
    ),
    Column(
        "kijima2",
        _count(lambda life, u: D.AgeReduction(life, 0.4, repair_time=u / 16)),
        _by_histories(lambda age, worked: 0.4 * (age + worked), pause=lambda rng, size: 1 / 16),
        agree=1e-7,
    ),
    Column(
        "rate_reduction",
        _count(lambda life, u: D.RateReduction(life, 0.8)),
        _by_histories(lambda age, worked: age + worked, factor=0.8),
        _repairable,
        agree=1e-7,
    ),
    Column(
        "setback",
        _count(lambda life, u: D.AgeSetback(life, 7 * u / 8)),
        _by_histories(lambda age, worked: np.maximum(age + worked - 0.875, 0)),
    ),
    Column(
        "random_repair",
        _count(lambda life, u: D.Replacement(life, repair_time=D.Exponential(5 / u))),
        _by_histories(lambda age, worked: 0 * age, pause=lambda rng, size: rng.exponential(0.2, size)),
    ),
    Column("simulation", _simulation, _true_simulation),
    Column(
        "semi_markov",
        _availability,
        lambda a: Truth(1 / (1 + 0.25 / oracles.moment(a, 1))),
        lambda a: a.tail > 1,
    ),
    Column("age_policy", _cost(lambda life, u: D.AgeReplacement(life, 1, 6)), _true_age_cost),
    Column("limit_policy", _cost(lambda life, u: D.RepairLimit(life, 1 / u, 1.2), False), _true_limit_cost),
    Column(
        "block_policy", _cost(lambda life, u: D.BlockReplacement(life, 1, 6)), _true_block_cost, agree=1e-6
    ),
    Column(
        "periodic_policy",
        _cost(lambda life, u: D.PeriodicReplacement(D.MinimalRepair(life), 1, 3)),
        _true_periodic_cost,
        _wears_out,
    ),
    Column(
        "kijima_policy",
        _cost(lambda life, u: D.PeriodicReplacement(D.AgeReduction(life, 0.5, kijima=1), 1, 3)),
        None,
        _wears_out,
        agree=1e-6,
    ),
    Column(
        "discounted_age",
        _cost(lambda life, u: D.AgeReplacement(life, 1, 6, discount=DISCOUNT / u)),
        _true_discounted_age_cost,
    ),
    Column(
        "discounted_block",
        _cost(lambda life, u: D.BlockReplacement(life, 1, 6, discount=DISCOUNT / u)),
        _true_discounted_block_cost,
    ),
    Column(
        "overhaul_policy",
        _cost(
            lambda life, u: D.OverhaulPolicy(
                life, 0.3, failure_cost=3, overhaul_cost=0.2, replacement_cost=1, intervals=4
            )
        ),
        _true_overhaul_cost,
        lambda a: _wears_out(a) or a.name in ("shock", "dead_on_arrival"),
    ),
    Column(
        "delay_policy",
        _cost(lambda life, u: D.DelayTime(2 / u, life, inspection_cost=0.3, defect_cost=1, failure_cost=6)),
        _true_delay_cost,
    ),
    Column("class_fit", _class_fit, _true_class_fit, lambda a: not a.jumps, fits=True),
    Column("exact_fit", _exact_fit, _true_exact_fit, _smooth_density, fits=True),
    Column("history_fit", _history_fit, _true_exact_fit, _smooth_density, fits=True),
]
