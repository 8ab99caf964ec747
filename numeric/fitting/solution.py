"""The figures that a search arrives at, and the surface about them, which is rebuilt at need."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import sympy as sp

from derive.stored import stored
from numeric.core.arrays import Array
from numeric.fitting.climb import Peak
from numeric.fitting.coordinates import Bounds, Coordinates
from numeric.fitting.edges import Summit
from numeric.fitting.problem import Problem, Setting
from numeric.fitting.surface import Surface

Values = dict[sp.Symbol, float]


@stored
@dataclass(frozen=True, eq=False)
class Solution:
    """Where the objective of a problem is highest. Only its fields are stored in a pickle."""

    problem: Problem
    values: Values
    height: float
    bounds: Bounds
    """The range in which each symbol was sought."""
    on_bound: tuple[sp.Symbol, ...]
    limits: Values
    undetermined: tuple[sp.Symbol, ...]
    remarks: tuple[str, ...] = ()

    @classmethod
    def at(cls, problem: Problem, space: Coordinates, summit: Summit, remarks: tuple[str, ...]) -> "Solution":
        symbols, u = space.symbols, summit.peak.u
        ends = {i: space.high[i] if side > 0 else space.low[i] for i, side in summit.runaway.items()}
        return cls(
            problem,
            dict(zip(symbols, space.place(u)[0].tolist(), strict=True)),
            summit.peak.value,
            {s: (space.low[i], space.high[i]) for i, s in enumerate(symbols) if i not in space.intercepts},
            tuple(symbols[i] for i in np.flatnonzero(np.isinf(u))),
            {symbols[i]: float(ends[i]) for i in sorted(ends)},
            tuple(symbols[i] for i in sorted(summit.level)),
            remarks,
        )

    def knowing(self, setting: Setting, surface: Surface, peak: Peak) -> "Solution":
        """The same, with what the search has already built."""
        vars(self).update(setting=setting, surface=surface, peak=peak)
        return self

    @cached_property
    def setting(self) -> Setting:
        return self.problem.setting()

    @cached_property
    def surface(self) -> Surface:
        space = Coordinates(self.problem.model, self.setting.time, self.bounds, self.setting.covariates)
        return Surface(space, self.problem.objective(), self.setting.gradient)

    @cached_property
    def peak(self) -> Peak:
        u = self.surface.coordinates.locate(np.array([*self.values.values()]))
        held = np.array([symbol in self.on_bound for symbol in self.values])
        u, free = (
            np.where(held, np.copysign(np.inf, u), np.nan_to_num(u, posinf=40, neginf=-40)),
            np.flatnonzero(~held),
        )
        curvature = self.surface.curvature(u, free, self.surface.curvature(u, free))
        return Peak(u, self.height, free, curvature, 0.0)

    @property
    def admitted(self) -> Values:
        """The values, with a negligible number in place of a bound that the model would refuse."""
        if not self.on_bound:
            return self.values
        point = self.surface.coordinates.admitted(self.peak.u)[0].tolist()
        return dict(zip(self.values, point, strict=True))

    @cached_property
    def spread(self) -> Array:
        """The covariance of the coordinates. One on a bound is held there."""
        matrix = self.peak.covariance(1e-3 if self.limits or self.undetermined else 1e-12)
        if (scatter := self.problem.scatter(self.values)) is None:
            return matrix
        jacobian = self.surface.coordinates.place(self.peak.u)[1]
        return matrix @ jacobian.T @ scatter @ jacobian @ matrix

    @property
    def flagged(self) -> list[int]:
        """The symbols that have no standard error."""
        named = {*self.on_bound, *self.limits, *self.undetermined}
        return [i for i, symbol in enumerate(self.values) if symbol in named]

    def __getstate__(self) -> dict[str, object]:
        return {each.name: getattr(self, each.name) for each in fields(self)}
