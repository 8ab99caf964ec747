"""An integrand's formula: its samples, and the places where it may break."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import combinations
from typing import NamedTuple, Protocol

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from numeric.core.arrays import Array

EPS = float(np.finfo(float).eps)
WIDEST = 4.0
"""The widest panel that is sampled in full, in the logarithm of the distance from its anchor."""
_CLOSE = 1 / 64
"""Nearer to an anchor than this share of its size, anchor + distance would round off too many digits."""


class Compiled(Protocol):
    """What the quadrature asks of a kernel."""

    def __call__(self, *values: Array) -> Array:
        """Accurate values, or NaN."""

    def bounded(self, *values: Array) -> tuple[Array, Array]:
        """Quick values, and bounds on their errors."""


Compiler = Callable[[sp.Expr, Sequence[sp.Symbol]], Compiled]


class Panels(NamedTuple):
    """The points anchor + side * d for d from `near` to `far`, in the integral numbered `owner`.

    A panel that touches its anchor is sampled in d, and any other in ln d, where a power of d is smooth.
    """

    owner: Array
    anchor: Array
    side: Array
    near: Array
    far: Array

    def take(self, which: Array) -> "Panels":
        return Panels(*(column[which] for column in self))

    @property
    def span(self) -> Array:
        """ln(far / near), or 0 where the panel touches its anchor."""
        ratio = (self.far - self.near) / self.near
        span = np.where(ratio < 1e300, np.log1p(ratio), np.log(self.far) - np.log(self.near))
        return np.where(self.near > 0, span, 0)

    @property
    def wide(self) -> Array:
        return self.span > WIDEST * 1.001

    def distances(self, nodes: Array) -> Array:
        """A row for each panel, at `nodes` in [0, 1]."""
        near, far = self.near[:, None], self.far[:, None]
        return np.where(near > 0, near * np.exp(self.span[:, None] * nodes), far * nodes)


@lru_cache(maxsize=4096)
def linear(expr: sp.Basic, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(a, b) if `expr` is written as a x + b."""
    if x not in expr.free_symbols:
        return sp.S.Zero, expr
    if expr == x:
        return sp.S.One, sp.S.Zero
    parts = [linear(each, x) for each in expr.args] if expr.is_Add or expr.is_Mul else [None]
    pairs = [pair for pair in parts if pair]
    if len(pairs) < len(parts):
        return None
    if expr.is_Add:
        return sp.Add(*(a for a, _ in pairs)), sp.Add(*(b for _, b in pairs))
    varying, factor = [pair for pair in pairs if pair[0] != 0], sp.Mul(*(b for a, b in pairs if a == 0))
    return (factor * varying[0][0], factor * varying[0][1]) if len(varying) == 1 else None


class Integrand:
    """A formula in `x` and `args`, with kernels for whichever of its parts are asked for."""

    def __init__(self, expr: sp.Expr, x: sp.Symbol, args: Sequence[sp.Symbol], compile: Compiler) -> None:
        self.expr, self.x, self.args = expr, x, tuple(args)
        self.kernel = lru_cache(maxsize=None)(compile)
        self.weight, self.anchor, self.offset = (sp.Dummy(name, real=True) for name in "wad")

    @cached_property
    def opaque(self) -> bool:
        """Whether it holds an inner integral or a function with no formula, known only by samples."""
        return any(each.has(self.x) for each in self.expr.atoms(sp.Integral, AppliedUndef))

    @cached_property
    def shifts(self) -> dict[sp.Expr, sp.Symbol]:
        """The sums a x + b, each with a symbol that is 0 where the anchor is its root, and else 1."""
        sums = {each for each in self.expr.atoms(sp.Add) if self._has_root(each)}
        return {each: sp.Dummy("k", real=True) for each in sorted(sums, key=sp.default_sort_key)}

    @cached_property
    def roots(self) -> list[sp.Expr]:
        """Where a linear part of the formula changes sign or branch."""
        switches = [each.lhs - each.rhs for each in self.expr.atoms(sp.Rel)]
        switches += [a - b for each in self.expr.atoms(sp.Min, sp.Max) for a, b in combinations(each.args, 2)]
        pairs = [linear(each, self.x) for each in (*self.shifts, *switches) if self._has_root(each)]
        return sorted({-b / a for a, b in filter(None, pairs)} | {sp.S.Zero}, key=sp.default_sort_key)

    def _has_root(self, expr: sp.Expr) -> bool:
        pair = linear(expr, self.x)
        return pair is not None and pair[0] != 0 and expr.free_symbols <= {self.x, *self.args}

    def shifted(self, expr: sp.Expr) -> sp.Expr:
        """`expr` at anchor + offset, in which t - x is the offset exactly where the anchor is t."""
        swaps = {self.x: self.anchor + self.offset}
        for each, kept in self.shifts.items():
            a, b = linear(each, self.x) or (0, each)
            swaps[each] = kept * (a * self.anchor + b) + a * self.offset
        return expr.xreplace(swaps)


class Sampler:
    """An integrand with numbers for its arguments: one of each for each of `count` integrals."""

    def __init__(self, integrand: Integrand, values: Sequence[Array], count: int) -> None:
        self.integrand, self.values, self.count = integrand, values, count
        self._constants: dict[sp.Expr, Array] = dict(zip(integrand.args, values, strict=True))

    def constant(self, expr: sp.Expr) -> Array:
        """An expression in the arguments alone, for each integral."""
        if expr not in self._constants:
            value = (
                float(expr)
                if expr.is_Number
                else self.integrand.kernel(expr, self.integrand.args)(*self.values)
            )
            self._constants[expr] = np.broadcast_to(value, self.count)
        return self._constants[expr]

    def line(self, pair: tuple[sp.Expr, sp.Expr], panels: Panels) -> tuple[Array, Array]:
        """The slope of a x + b, and its value at each anchor: 0 if the anchor is its root, to rounding."""
        a, b = (self.constant(each)[panels.owner] for each in pair)
        start = a * panels.anchor + b
        return a, np.where(abs(start) <= 2 * EPS * abs(b), 0, start)

    def sample(
        self, expr: sp.Expr, panels: Panels, distances: Array, accurate: bool, weight: Array | float = 1.0
    ) -> tuple[Array, Array, Array]:
        """`expr` times `weight` in a row for each panel, its error, and the rounding of each row's places."""
        own = self.integrand
        kept = [self.line(linear(each, own.x) or (0, 1), panels)[1] != 0 for each in own.shifts]
        at_root = ~np.all([np.ones(len(distances), bool), *kept], axis=0)
        close = np.where(panels.near > 0, panels.near, np.where(at_root, panels.far, np.inf))
        close = close < _CLOSE * abs(panels.anchor)
        offset, anchor = panels.side[:, None] * distances, panels.anchor[:, None]
        shared = [np.broadcast_to(weight, distances.shape), *(v[panels.owner, None] for v in self.values)]
        found = np.zeros((2, *distances.shape))
        for rows in (rows for rows in (~close, close) if rows.any()):
            if rows is close:
                body, names = own.shifted(expr), (own.anchor, own.offset, *own.shifts.values())
                places = [anchor, offset, *(1.0 * each[:, None] for each in kept)]
            else:
                body, names, places = expr, (own.x,), [anchor + offset]
            kernel = own.kernel(own.weight * body, (*names, own.weight, *own.args))
            inputs = np.broadcast_arrays(*(each[rows] for each in (*places, *shared)))
            found[0, rows], found[1, rows] = (kernel(*inputs), 0) if accurate else kernel.bounded(*inputs)
        return found[0], found[1], EPS * (np.where(close, 0, abs(panels.anchor)) + panels.far)
