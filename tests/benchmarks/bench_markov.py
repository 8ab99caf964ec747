"""Chains, beside SymPy's Matrix.exp and SciPy's expm."""

import itertools

import mpmath as mp
import numpy as np
import sympy as sp
from harness import Row, measure
from scipy import linalg

import derive
import numeric

t, T = sp.symbols("t T", positive=True)
SYMBOLS = sp.symbols("mu omega sigma nu rho", positive=True)
DOVRE = np.array([5.9e-7, 1.6e-3, 9.2e-4, 9.3e-4, 1.8 / 537])
LINE = derive.papers.rail_line(**{s.name: s for s in SYMBOLS}, shock=0, interval=T)
_fresh = itertools.count()


def chain(stages, ring=False):
    """New symbols each time, so that no cache helps."""
    rates = sp.symbols(f"r{next(_fresh)}_:{stages}", positive=True)
    return derive.MarkovChain({(i, (i + 1) % stages if ring else i + 1): r for i, r in enumerate(rates)})


def generators(rates):
    parts = [np.array(LINE.chain.generator().diff(s), dtype=float) for s in SYMBOLS]
    return np.tensordot(rates.T, parts, 1)


def worst(found, right):
    return np.max(abs(found - right)[right > 0] / right[right > 0])


def symbolic():
    ours, peer = (
        measure(lambda: chain(7).transition_matrix(t)),
        measure(lambda: (chain(7).generator() * t).exp(), memory=False),
    )
    yield Row("Symbolic P(t), 7 stages", 30, ours, "Matrix.exp", peer)
    for name, make in ("20 stages", lambda: chain(20)), ("ring of 4", lambda: chain(4, ring=True)):
        yield Row(
            f"Symbolic P(t), {name}", 0, measure(lambda make=make: make().transition_matrix(t)), "none", None
        )


def batch(count, factor):
    rates = DOVRE[:, None] * factor ** np.random.default_rng(0).uniform(-1, 1, (5, count))
    Q, params = generators(rates) * 537, dict(zip(SYMBOLS, rates, strict=True))
    ours = measure(lambda: numeric.transition_matrix(LINE.chain, 537, params))
    peer = measure(lambda: linalg.expm(Q), budget=0, memory=count < 10**6)
    with mp.workdps(60):
        right = np.array([mp.expm(mp.matrix(each.tolist())).tolist() for each in Q[:20]], dtype=float)
    errors = worst(ours.result[:20], right), worst(peer.result[:20], right)
    job = f"P(t), {count:,} rate sets within {factor}x of Dovre"
    yield Row(job, 150, ours, "expm", peer, *errors)
    if factor == 2:
        yield Row(job, 0, ours, "writing the output", measure(lambda: np.ones(Q.shape), 0.5))


def sweep(count):
    intervals, Q = np.linspace(30, 1500, count), generators(DOVRE[:, None])[0]
    R, params = np.array(LINE.inspection_matrix(), dtype=float), dict(zip(SYMBOLS, DOVRE, strict=True))

    def loop():
        """The same results: the averages come from the exponential of [[Q, I], [0, 0]]."""
        block, eye, found = np.zeros((14, 14)), np.eye(7), []
        block[:7, :7], block[:7, 7:] = Q, eye
        for interval in intervals:
            both = linalg.expm(block * interval)
            system = (both[:7, :7] @ R).T - eye
            system[0] = 1
            found.append(linalg.solve(system, eye[0]) @ both[:7, 7:] / interval)
        return np.array(found)[:, 5]

    ours, peer = (
        measure(lambda: numeric.long_run(LINE, params | {T: intervals}).average["F1"]),
        measure(loop, budget=0, memory=False),
    )
    closed = numeric.kernel(LINE.long_run().average["F1"], [*SYMBOLS, T])
    right = closed(*DOVRE, intervals[:50])
    errors = worst(ours.result[:50], right), worst(peer.result[:50], right)
    return Row(f"Long run, {count:,} intervals", 20, ours, "expm and solve", peer, *errors)


def sparse(n):
    queue = derive.MarkovChain(
        {(i, i + 1): 1.0 for i in range(n - 1)} | {(i + 1, i): 1.1 for i in range(n - 1)}
    )
    return Row(
        f"Occupancy, {n:,} states, t = 500", 0, measure(lambda: numeric.transient(queue, 500)), "none", None
    )


def fleet(events):
    lives = derive.Gamma(7, 0.1), derive.Lognormal(0, 0.5), derive.Lognormal(-1, 0.5)
    model = derive.papers.secondary_failures(*lives, 2, [1000, -300, -500])
    run = numeric.long_run(model)
    horizon = events / 100 / sum(run.entry_rate.values())
    ours = measure(
        lambda: numeric.simulate(model, horizon, runs=100, rng=1, progress=False).profit, memory=False
    )
    return Row(
        f"Fleet simulation, {events:,} events", 0, ours, "none", None, abs(ours.result / run.profit - 1)
    )


def rows(scale):
    if scale == 1:
        yield from symbolic()
        yield from batch(100_000, 100)
    yield from batch(100_000 * scale, 2)
    yield sweep(10_000 * scale)
    yield sparse(10_000 * scale)
    yield fleet(10**6 * scale)
