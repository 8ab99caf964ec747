"""Kernels, beside SymPy's lambdify and SymEngine's LLVM Lambdify, with the error of each."""

import importlib.util

import numpy as np
import sympy as sp
from harness import Row, measure

import derive
import numeric
from derive.symbolic.enclosure import enclose
from derive.symbolic.transforms import expand

t, a, b, c = sp.symbols("t a b c", positive=True)


def mean_up(rate):
    return (1 - sp.exp(-rate * t)) / (rate * t)


STAGES = sum(y * z / (y - x) / (z - x) * sp.exp(-x * t) for x, y, z in [(a, b, c), (b, c, a), (c, a, b)])
REPAIRED = derive.MarkovChain({(0, 1): 2 * a, (1, 0): b, (1, 2): a}).transition_matrix(t)[0, 2]
ORDINARY = {
    "Weibull density": (derive.Weibull(a, b).pdf(t), [(1, 1e3), (0.7, 3), (100, 1e3)]),
    "Availability": ((b + a * sp.exp(-(a + b) * t)) / (a + b), [(1, 1e3), (1e-4, 1e-2), (0.01, 1)]),
}
CANCELLING = {
    "Tested 1oo2": (1 - 2 * mean_up(a) + mean_up(2 * a), [(1e3, 1e4), (1e-8, 1e-6)]),
    "Three stages": (STAGES, [(0.1, 5), *[(0.5, 2)] * 3]),
    "Repaired pair": (REPAIRED, [(1e2, 1e4), (1e-5, 1e-3), (0.01, 1)]),
}


def errors(expr, args, columns, *results):
    """The worst of each, among random points and those where the results differ most."""
    apart = abs(results[1] - results[0]) / np.maximum(abs(results[0]), 1e-290)
    chosen = np.append(np.argpartition(apart, -50)[-50:], np.arange(150))
    points = ({symbol: column[i] for symbol, column in zip(args, columns, strict=True)} for i in chosen)
    right = np.array([float(enclose(expr, point, 400)) for point in points])
    return [np.max(abs(each[chosen] - right)[right > 1e-290] / right[right > 1e-290]) for each in results]


def compare(name, expr, ranges, count, target):
    args, rng = [t, a, b, c][: len(ranges)], np.random.default_rng(0)
    columns = [np.exp(rng.uniform(*np.log(each), count)) for each in ranges]
    compiled, plain = numeric.kernel(expr, args), sp.lambdify(args, expand(expr), cse=True)
    ours, peer = measure(lambda: compiled(*columns), 0.5), measure(lambda: plain(*columns), 0.5)
    job = f"{name}, {count:,} points"
    yield Row(job, target, ours, "lambdify", peer, *errors(expr, args, columns, ours.result, peer.result))
    if importlib.util.find_spec("symengine"):
        import symengine

        native = symengine.Lambdify(args, [expand(expr)], backend="llvm", cse=True)
        table = np.column_stack(columns)
        peer = measure(lambda: native(table).ravel(), 0.5)
        yield Row(job, 0, ours, "SymEngine", peer, *errors(expr, args, columns, ours.result, peer.result))
    if name in ORDINARY and count == 10**6:
        points = np.transpose([each[:1000] for each in columns]).tolist()
        ours, peer = (measure(lambda f=f: [f(*p) for p in points], 0.3, False) for f in (compiled, plain))
        yield Row(f"{name}, 1,000 calls on floats", 1 / 5, ours, "lambdify", peer)


def rows(scale):
    for cases, target in (ORDINARY, 1), (CANCELLING, 1 / 20):
        for name, (expr, ranges) in cases.items():
            yield from compare(name, expr, ranges, 10**6 * scale, target)
