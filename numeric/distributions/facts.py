"""The breakpoints, jumps and ends of a life, as numbers for each set of parameters."""

from functools import cached_property

import numpy as np
import sympy as sp

from derive.distributions.base import Distribution, formula
from derive.distributions.facts import ROUNDING
from derive.distributions.formulas import AGE
from derive.distributions.pieces import UnknownBreakpoints
from derive.model import Structure, template_of
from numeric.core.arrays import Array
from numeric.kernels.kernel import kernel


class Smooth:
    """The facts of a life that can fail at any age, and has no breakpoint."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.breakpoints, self.edges = np.empty((0, *shape)), np.zeros((1, *shape))
        self.point_masses = self.breakpoints, self.breakpoints
        self.endpoints = np.zeros(shape)[()], np.full(shape, np.inf)[()]

    def past_jumps(self, t: Array) -> Array:
        return t


class Facts:
    """Each list of ages is along the first axis, in order, and is filled up with `inf`."""

    def __init__(self, life: Distribution, values: list[Array], shape: tuple[int, ...]) -> None:
        self._template, self._values, self._shape = template_of(life), values, shape
        self._slots = [slot for _, slot, _ in Structure(self._template).parameters]

    @cached_property
    def breakpoints(self) -> Array:
        ages = self._numbers("_breakpoints")
        return gathered(ages, 1.0 * (ages > 0))[0]

    @cached_property
    def point_masses(self) -> tuple[Array, Array]:
        pairs = self._numbers("_point_masses")
        ages, masses = pairs[::2], np.where(pairs[::2] < np.inf, pairs[1::2], 0)
        if masses.size:  # where formulas meet but for the rounding of their parameters, there is no jump
            before = self._at(formula(self._template, "_sf"), np.nextafter(np.minimum(ages, 1e308), 0))
            masses = np.where(masses > ROUNDING * before * (ages > 0), masses, 0)
        return gathered(ages, masses)

    @cached_property
    def endpoints(self) -> tuple[Array, Array]:
        first, last = self._numbers("_support")
        return first, last

    @cached_property
    def edges(self) -> Array:
        """Age 0 and the breakpoints."""
        return np.concatenate([np.zeros((1, *self._shape)), self.breakpoints])

    def past_jumps(self, t: Array) -> Array:
        """`t`, or the next double where it stands for the age of a jump that is no double, as 0.3 does."""
        for age, after in self._jumps:
            t = np.where(t == age, after, t)
        return t

    @cached_property
    def _jumps(self) -> list[tuple[Array, Array]]:
        ages, masses = self.point_masses
        here = np.minimum(ages, 1e308)
        after = np.nextafter(here, np.inf)
        sf, later = (self._at(formula(self._template, "_sf"), each) for each in (here, after))
        return list(zip(ages, np.where((masses > 0) & (sf - later > masses / 2), after, ages), strict=True))

    def _at(self, expr: sp.Expr, ages: Array) -> Array:
        return kernel(expr, [AGE, *self._slots])(ages, *self._values)

    def _numbers(self, name: str) -> Array:
        """The entries of one of the template's facts, along the first axis."""
        try:
            entries = _flat(formula(self._template, name))
        except UnknownBreakpoints:
            return self._one_by_one(name)
        columns = [float(e) if e.is_Number else kernel(e, self._slots)(*self._values) for e in entries]
        return np.array([np.broadcast_to(each, self._shape) for each in columns]).reshape(
            len(columns), *self._shape
        )

    def _one_by_one(self, name: str) -> Array:
        """For formulas that cross at an age with no closed form."""
        found = {}
        for index in np.ndindex(self._shape):
            point = [float(np.broadcast_to(each, self._shape)[index]) for each in self._values]
            life = self._template.subs(dict(zip(self._slots, point, strict=True)))
            found[index] = [float(each) for each in _flat(life._derived(name, (), {}))]
        out = np.full((max(map(len, found.values()), default=0), *self._shape), np.inf)
        for index, entries in found.items():
            out[(slice(len(entries)), *index)] = entries
        return out


def _flat(entries: sp.Tuple) -> list[sp.Expr]:
    return [each for entry in entries for each in (entry if isinstance(entry, sp.Tuple) else [entry])]


def gathered(ages: Array, masses: Array) -> tuple[Array, Array]:
    """The distinct finite ages that have any mass, and the sum of it at each."""
    masses = np.where(ages < np.inf, masses, 0)
    for i in range(len(ages)):
        same = ages[i + 1 :] == ages[i]
        masses[i] += (masses[i + 1 :] * same).sum(axis=0)
        masses[i + 1 :] *= ~same
    ages = np.where(masses > 0, ages, np.inf)
    order = np.argsort(ages, axis=0)[: (masses > 0).sum(axis=0).max(initial=0)]
    return np.take_along_axis(ages, order, axis=0), np.take_along_axis(masses, order, axis=0)
