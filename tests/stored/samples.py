"""A model or result of every kind, and figures that take its private state to compute.

Run with a release installed, `python samples.py NAME.pickle.gz` stores what that release makes of them.
"""

import gzip
import pickle
import sys
from pathlib import Path

import numpy as np
import sympy as sp

import derive as d
import numeric as n

x, k, s, a, b, p = sp.symbols("x k s a b p", positive=True)
LIFE, TIMES = d.Weibull(2, 1), [1, 2]
OWN = d.Distribution.from_sf(sp.exp(1 - sp.exp(x)), x)
CHAIN = d.MarkovChain({("up", "down"): 1, ("down", "up"): 3})
LINE = d.InspectedChain(d.MarkovChain({("up", "down"): k}), {("down", "up"): 1}, 1)
SEMI = d.papers.secondary_failures(LIFE, d.Gamma(2, 3), d.Exponential(1), 2)
RING = d.MarkovChain({(0, 1): a, (1, 2): 2, (2, 0): 3})
FAILURES = [0.4, 0.9, 1.1, 1.3, 1.7, 2.2, 2.9]
HISTORIES = [[1.1, 1.9, 2.4, 2.8], [0.9, 1.5, 2.6], [1.4, 2.0, 2.5, 2.9]]
STATES = ["up", "up", "down", "up", "up", "down", "down", "up", "up", "up", "up", "down"]


def life(found):
    compiled = found if hasattr(found, "ppf") else n.distribution(found)
    return [compiled.sf(0.7), compiled.ppf(0.3), compiled.curtailed_moment(1, 2)]


def count(model):
    return n.expected_failures(model, 1).value


def process(found):
    return [found.value, found.pmf(1), found.cdf(2), found.spares(0.9), found.variance]


def best(found):
    found = found if hasattr(found, "at") else n.optimize(found)
    return [found.at, found.cost, found.cost_at(0.8), *found.parts.values()]


def fit(found):
    name = next(iter(found.params))
    found.summary(), found.plot()
    return [
        found.params[name],
        found.log_likelihood_at(found.params),
        *found.confidence_interval(name, method="profile"),
    ]


def run(found):
    return list(found.average.values())


def field(name):
    return lambda found: getattr(found, name)


SAMPLES = {
    "mixture": (lambda: d.Mixture([d.Lognormal(0, 1), d.Lomax(3, 1)], [0.25, 0.75]), life),
    "own survival": (lambda: OWN, life),
    "own hazard": (lambda: d.Distribution.from_hazard(1 + x, x), life),
    "P/Q": (lambda: d.AddedRate(d.PQ(x**3, x, 2, x), 1, 1), life),
    "phases": (lambda: d.PhaseType.coxian([1, 2], [0.5]), life),
    "compiled": (lambda: n.distribution(d.Gamma(k, 2), {k: [1, 3]}), life),
    "compiled phases": (lambda: n.distribution(d.PhaseType.erlang(2, 3)), life),
    "compiled own": (lambda: n.distribution(OWN), life),
    "kernel": (lambda: n.kernel(RING.transition_matrix(x), [x, a]), lambda found: found(1, 2)),
    "rate reduction": (lambda: d.RateReduction(LIFE, 0.5, repair_time=0.1, idle_aging=0.2), count),
    "setback": (lambda: d.AgeSetback(LIFE, 5), count),
    "random repair": (lambda: d.Replacement(LIFE, repair_time=d.Exponential(3)), count),
    "estimate": (lambda: n.expected_failures(d.Replacement(LIFE), TIMES), field("value")),
    "Poisson process": (lambda: n.failure_process(d.MinimalRepair(LIFE), TIMES), process),
    "Kijima process": (lambda: n.failure_process(d.AgeReduction(LIFE, 0.5, kijima=1), TIMES), process),
    "renewal process": (
        lambda: n.failure_process(d.Replacement(LIFE, repair_time=d.Exponential(3)), TIMES),
        process,
    ),
    "process of a fleet": (
        lambda: n.failure_process(d.Replacement(d.Weibull(k, 1)), 1, {k: [1, 2]}),
        process,
    ),
    "simulated process": (
        lambda: n.failure_process(d.Replacement(LIFE), TIMES, method="simulation"),
        process,
    ),
    "simulated failures": (lambda: n.simulate(d.Replacement(LIFE), TIMES, runs=50, rng=0), process),
    "simulated chain": (lambda: n.simulate(CHAIN, TIMES, runs=50, rng=0), run),
    "simulated fleet": (
        lambda: n.simulate(SEMI, 9, runs=5, rng=0),
        lambda found: [*run(found), len(found.log)],
    ),
    "course": (lambda: n.transient(CHAIN, TIMES), run),
    "run": (lambda: n.long_run(CHAIN), run),
    "semi-Markov run": (lambda: n.long_run(SEMI), run),
    "semi-Markov model": (lambda: SEMI, lambda found: run(n.long_run(found))),
    "symbolic run": (lambda: LINE.subs({k: 2}).long_run(), run),
    "dormant": (
        lambda: d.papers.DormantFailures(0.26, 3.73, 0.16, 0.33),
        lambda found: found.measures()["mtbf"],
    ),
    "limit": (lambda: d.RepairLimit(d.Lomax(3, 1), 1, 1), best),
    "block": (lambda: d.BlockReplacement(LIFE, 1, 5), best),
    "inspection": (lambda: d.InspectionPolicy(LINE.subs({k: 1}), 1, state_costs={"down": 50}), best),
    "best ages": (lambda: n.optimize(d.AgeReplacement(d.Weibull(k, 1), 1, 5), {k: [2, 3]}), best),
    "best block": (lambda: n.optimize(d.BlockReplacement(LIFE, 1, 5)), best),
    "best period": (lambda: n.optimize(d.PeriodicReplacement(d.MinimalRepair(LIFE), 1, 5)), best),
    "best interval": (
        lambda: n.optimize(d.InspectionPolicy(LINE, 1, state_costs={"down": 50}), {k: 1}),
        best,
    ),
    "longest interval": (lambda: n.optimize(d.InspectionLimit(LINE, "down", 0.01), {k: 1}), best),
    "best outlay": (lambda: n.optimize(d.RepairOutlay(1 + sp.exp(-x), x, 0, 1, 1, 9)), best),
    "life fit": (lambda: n.fit_lifetimes(d.Weibull(k, s), FAILURES, censored=[3], intervals=[(1, 2)]), fit),
    "phase fit": (lambda: n.fit_lifetimes(d.PhaseType.erlang(2, a), FAILURES), fit),
    "hazard fit": (lambda: n.fit_lifetimes(d.Distribution.from_hazard(a * x, x), FAILURES, entry=0.1), fit),
    "rank fit": (
        lambda: n.fit_lifetimes(d.Weibull(k, s), FAILURES, method="rank_x"),
        lambda found: [found.params[k], *found.confidence_interval(k)],
    ),
    "recurrent fit": (lambda: n.fit_recurrent(d.AgeReduction(d.Weibull(k, s), 0.5), HISTORIES, 3), fit),
    "panel fit": (
        lambda: n.fit_panel(
            d.MarkovChain({("up", "down"): a, ("down", "up"): 1}), [1] * 12, range(12), STATES
        ),
        fit,
    ),
    "count fit": (lambda: n.fit_counts(LINE, {("down", "up"): 3}, 10), fit),
    "mean cumulative": (lambda: n.mean_cumulative(HISTORIES, 3), field("value")),
    "assessment": (lambda: n.assess_repair(d.Replacement(LIFE), HISTORIES, 3), field("p_value")),
    "sweep": (
        lambda: n.sweep(n.expected_failures, d.Replacement(LIFE), {"shape": [1, 2]}, 1),
        field("value"),
    ),
    "classes": (lambda: n.classify_failures(1, "a", FAILURES), field("probability")),
    "check": (lambda: d.check(x, x + 1), lambda found: [found.verdict == "refuted", *found.values]),
    "refusal": (lambda: n.AccuracyError("why"), lambda found: len(str(found))),
}


def figures(name, found):
    values = SAMPLES[name][1](found)
    return np.concatenate(
        [np.ravel(each) for each in (values if isinstance(values, list) else [values])]
    ).astype(float)


if __name__ == "__main__":
    made = {name: make() for name, (make, _) in SAMPLES.items()}
    stored = {name: (pickle.dumps(each), figures(name, each).tolist()) for name, each in made.items()}
    Path(sys.argv[1]).write_bytes(gzip.compress(pickle.dumps(stored), mtime=0))
