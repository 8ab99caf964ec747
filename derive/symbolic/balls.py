"""Arb's ball arithmetic: its one global precision, and its routine for each SymPy function.

A ball is a midpoint and a radius that certainly hold the true value. One that is not finite says
nothing: there is no value, or the precision was too low to find it. A comparison of two balls is true
only when it is certain.
"""

import functools
import threading
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

import flint
from flint import acb, acb_mat, arb, arb_mat

from derive.symbolic import incomplete

T = TypeVar("T")
Ball: TypeAlias = arb | acb

UNKNOWN = arb.nan()
_LOCK = threading.RLock()


def at_precision(bits: int, work: Callable[[], T]) -> T:
    """Return `work()`, done in Arb at `bits` bits while other threads wait. Calls may nest.

    It is a function because a deadline can interrupt a context manager between its lock and its block.
    """
    with _LOCK:
        before = flint.ctx.prec
        try:
            flint.ctx.prec = bits
            return work()
        finally:
            flint.ctx.prec = before


def bits() -> int:
    """The precision in force."""
    return int(flint.ctx.prec)


def narrowed(ball: Ball) -> Ball:
    """A real ball, if the imaginary part is exactly zero."""
    return ball.real if isinstance(ball, acb) and ball.imag.is_zero() else ball


def hull(balls: Sequence[Ball]) -> Ball:
    """A ball that holds all of these."""
    if all(isinstance(each, arb) for each in balls):
        return functools.reduce(arb.union, balls)
    return functools.reduce(acb.union, map(acb, balls))


def is_infinite(ball: Ball) -> bool:
    """Whether it is exactly plus or minus infinity."""
    return isinstance(ball, arb) and not ball.is_finite() and (ball > 0 or ball < 0)


def apply(name: str, *arguments: Ball) -> Ball:
    """The function called `name` in SymPy, on its principal branch where it has no real value."""
    routine = FUNCTIONS[name]
    if not all(each.is_finite() or is_infinite(each) for each in arguments):
        return UNKNOWN
    if all(isinstance(each, arb) for each in arguments):
        value = routine(*arguments)
        if value.is_finite() or name in REAL_ONLY or is_infinite(value):
            return value
    if name in REAL_ONLY or not all(each.is_finite() for each in arguments):
        return UNKNOWN
    return narrowed(routine(*map(acb, arguments)))


def _power(base: Ball, exponent: Ball) -> Ball:
    if isinstance(base, acb) and base.contains(0) and exponent.imag.is_zero() and exponent.real > 0:
        reach = arb(0, (base.abs_upper() ** exponent.real).upper()) if base.abs_upper() > 0 else arb(0)
        return acb(reach, reach)
    if is_infinite(base) and base > 0:
        return base if exponent > 0 else arb(0) if exponent < 0 else UNKNOWN
    return base**exponent


def _heaviside(x: arb, middle: arb | None = None) -> arb:
    middle = arb(0.5) if middle is None else middle
    return arb(1) if x > 0 else arb(0) if x < 0 else middle if x.is_zero() else hull([arb(0), arb(1), middle])


def _binomial(n: Ball, k: Ball) -> Ball:
    if k.real < 0 and k.is_exact() and k.contains_integer():
        return 0 * n
    return (n - k + 1).rising(k) * (k + 1).rgamma()


def _exponential(rows: list[list[Ball]], t: Ball) -> arb_mat | acb_mat:
    return ((arb_mat if isinstance(t, arb) else acb_mat)(rows) * t).exp()


def _convolution(t: Ball, *rates: Ball) -> Ball:
    """A corner of the exponential of a bidiagonal matrix, in which equal rates are nothing special."""
    n, slowest = len(rates), min(rates, key=lambda rate: rate.real.mid()).mid()
    rows = [[slowest - rate if j == i else int(j == i + 1) for j in range(n)] for i, rate in enumerate(rates)]
    return _exponential(rows, t)[0, n - 1] * (-slowest * t).exp()


def _inverse_laplace(t: Ball, *coefficients: Ball) -> Ball:
    """By the exponential of the denominator's companion matrix, so that no root is needed."""
    m = len(coefficients) // 2
    rows = [[-d for d in coefficients[m:]], *([int(j == i) for j in range(m)] for i in range(m - 1))]
    flow = _exponential(rows, t)
    return sum(n * flow[i, 0] for i, n in enumerate(coefficients[:m]))


def _generator(listed: Sequence[Ball], blocks: int = 1) -> tuple[list[list[Ball]], int]:
    """From (source, target, rate) in turn, with room for more blocks of its size, and that size."""
    edges = [
        (_whole(i), _whole(j), rate) for i, j, rate in zip(*(listed[k::3] for k in range(3)), strict=True)
    ]
    n = 1 + max(max(i, j) for i, j, _ in edges)
    rows = [[0 * edges[0][2]] * (n * blocks) for _ in range(n * blocks)]
    for i, j, rate in edges:
        rows[i][j], rows[i][i] = rows[i][j] + rate, rows[i][i] - rate
    return rows, n


def _share(state: Ball, *listed: Ball) -> Ball:
    """The balance equations of the states that have transitions, with the last replaced by a total of 1."""
    rows, _ = _generator(listed)
    used = sorted({_whole(each) for each in (*listed[::3], *listed[1::3])})
    if _whole(state) not in used:
        return 0 * state
    matrix = arb_mat if isinstance(state, arb) else acb_mat
    balance = matrix([*([rows[i][j] for i in used] for j in used[:-1]), [1] * len(used)])
    shares = balance.solve(matrix([[int(j == used[-1])] for j in used]), nonstop=True)
    return shares[used.index(_whole(state)), 0]


def _passage(t: Ball, source: Ball, state: Ball, integrations: Ball, *listed: Ball) -> Ball:
    """A corner of exp(t [[Q, I, 0], [0, 0, I], [0, 0, 0]])."""
    rows, n = _generator(listed, 1 + _whole(integrations))
    for i in range(len(rows) - n):
        rows[i][i + n] += 1
    return _exponential(rows, t)[_whole(source), len(rows) - n + _whole(state)]


def _whole(ball: Ball) -> int:
    return int(ball.real.unique_fmpz())


def _method(name: str) -> Callable[..., Ball]:
    """Arb's method of the last argument, which takes the others as its parameters."""
    return lambda *x: getattr(x[-1], name)(*x[:-1])


_SAME_NAME = "exp sqrt sin cos tan cot sec csc sinh cosh tanh coth sech csch sinc asin acos atan asinh acosh"
_SAME_NAME += " atanh erf erfc erfi erfinv erfcinv gamma digamma floor li polylog expint expm1 log1p"
_OTHER_NAME = {
    "ceiling": "ceil", "sign": "sgn", "loggamma": "lgamma",
    "Ei": "ei", "Si": "si", "Ci": "ci", "Shi": "shi", "Chi": "chi",
    "besselj": "bessel_j", "bessely": "bessel_y", "besseli": "bessel_i", "besselk": "bessel_k",
}  # fmt: skip

FUNCTIONS: dict[str, Callable[..., Ball]] = {
    **{name: _method(name) for name in _SAME_NAME.split()},
    **{name: _method(theirs) for name, theirs in _OTHER_NAME.items()},
    "lowergamma": incomplete.lowergamma,
    "uppergamma": incomplete.uppergamma,
    "Pow": _power,
    "log": lambda x, base=None: x.log() if base is None else x.log() / base.log(),
    "Abs": abs,
    "re": lambda x: x.real,
    "im": lambda x: x.imag,
    "arg": lambda x: acb(x).arg(),
    "conjugate": lambda x: narrowed(acb(x).conjugate()),
    "Max": lambda *x: functools.reduce(arb.max, x),
    "Min": lambda *x: functools.reduce(arb.min, x),
    "Mod": lambda x, y: x - y * (x / y).floor(),
    "frac": lambda x: x - x.floor(),
    "Heaviside": _heaviside,
    "DiracDelta": lambda x, *order: UNKNOWN if x.contains(0) else arb(0),
    "KroneckerDelta": lambda i, j: arb(1) if i == j else arb(0) if i != j else arb(0.5, 0.5),
    "atan2": arb.atan2,
    "factorial": lambda n: (n + 1).gamma(),
    "binomial": _binomial,
    "RisingFactorial": lambda x, n: x.rising(n),
    "FallingFactorial": lambda x, n: (x - n + 1).rising(n),
    "harmonic": lambda n, s=1: (n + 1).digamma() + arb.const_euler() if s == 1 else s.zeta() - s.zeta(n + 1),
    "polygamma": lambda n, x: narrowed(acb(x).polygamma(acb(n))),
    "zeta": lambda s, *shift: s.zeta(*shift),
    "beta": lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(),
    "betainc": lambda a, b, low, high: high.beta_lower(a, b) - low.beta_lower(a, b),
    "betainc_regularized": lambda a, b, low, high: high.beta_lower(a, b, 1) - low.beta_lower(a, b, 1),
    "Li": lambda x: x.li() - arb(2).li(),
    "LambertW": lambda x, branch=None: x.lambertw(0 if branch is None else _whole(branch)),
    "probit": lambda p: -arb(2).sqrt() * (2 * p).erfcinv(),
    "Convolution": _convolution,
    "InverseLaplace": _inverse_laplace,
    "Share": _share,
    "Passage": _passage,
}
"""By the name of a SymPy class. Each takes SymPy's arguments, all `arb` or all `acb`."""

REAL_ONLY = frozenset(
    {"Max", "Min", "Mod", "frac", "floor", "ceiling", "Heaviside", "DiracDelta", "KroneckerDelta"}
    | {"atan2", "erfinv", "erfcinv", "probit"}
)
