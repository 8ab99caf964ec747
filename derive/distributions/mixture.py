"""A population of several kinds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import sympy as sp

from derive.distributions.base import Distribution, as_distribution, formula
from derive.distributions.calculus import weighted
from derive.distributions.formulas import AGE, logarithm
from derive.distributions.pieces import earliest, is_solved, latest
from derive.errors import ModelError
from derive.model import FRACTION, Value, Visitor, exact, require_unit_sum


@dataclass(frozen=True, repr=False)
class Mixture(Distribution):
    """S(t) = sum of weight_i S_i(t). The weights sum to 1."""

    components: Sequence[Distribution]
    weights: Sequence[Value]

    def __post_init__(self) -> None:
        try:
            components, given = tuple(self.components), tuple(self.weights)
        except TypeError:
            raise ModelError("components and weights: must be two lists") from None
        components = tuple(as_distribution(f"components[{i}]", each) for i, each in enumerate(components))
        if len(given) != len(components) or not given:
            raise ModelError(
                f"weights has {len(given)} entries for {len(components)} components: needs one each"
            )
        # Exact weights, so that S(0) is 1 and no rounding error swamps the lower tail.
        weights = [exact(FRACTION.apply("weight", weight)) for weight in given]
        total = sp.expand(sp.Add(*weights))
        require_unit_sum("weights", total)
        self._set(components=components, weights=tuple(w / total if total.is_number else w for w in weights))

    def _map(self, visit: Visitor) -> Self:
        components = [component._map(visit) for component in self.components]
        return replace(
            self, components=components, weights=[visit("weight", w, FRACTION) for w in self.weights]
        )

    def _sums(self) -> list[tuple[str, sp.Expr, bool]]:
        return [("weights", sp.Add(*self.weights), True), *super()._sums()]

    def _mix(self, part: Callable[[Distribution], sp.Expr]) -> sp.Expr:
        return sp.Add(*(w * part(c) for w, c in zip(self.weights, self.components, strict=True) if w != 0))

    def _sf(self) -> sp.Expr:
        return self._mix(lambda c: c.sf(AGE))

    def _cdf(self) -> sp.Expr:
        return self._mix(lambda c: c.cdf(AGE))

    def _pdf(self) -> sp.Expr:
        return self._mix(lambda c: c.pdf(AGE))

    def _hazard(self) -> sp.Expr:
        return self._until_the_end(self._pdf() / self._sf())

    def _cumulative_hazard(self) -> sp.Expr:
        return self._until_the_end(-logarithm(self._sf()))

    def _until_the_end(self, expr: sp.Expr) -> sp.Expr:
        if not all(component.sf(AGE).has(sp.Piecewise) for component in self.components) or not is_solved(
            expr
        ):
            return expr
        lasts = [(component.support()[1], present) for component, present in self._present()]
        alive = sp.Or(*(present & (last > AGE) for last, present in lasts))
        return expr if all(last == sp.oo for last, _ in lasts) else sp.Piecewise((expr, alive), (sp.oo, True))

    def _present(self) -> list[tuple[Distribution, sp.Basic]]:
        """Each component, and the condition that it has any weight."""
        return [(c, w > 0) for w, c in zip(self.weights, self.components, strict=True) if w != 0]

    def _breakpoints(self) -> sp.Tuple:
        return sp.Tuple(*(age for component, _ in self._present() for age in component.breakpoints()))

    def _point_masses(self) -> sp.Tuple:
        parts = zip(self.weights, self.components, strict=True)
        return sp.Tuple(*((age, w * mass) for w, c in parts for age, mass in c.point_masses().items()))

    def _support(self) -> sp.Tuple:
        ends = [(*component.support(), present) for component, present in self._present()]
        first = sp.S.Zero if all(a == 0 for a, _, _ in ends) else earliest([(a, when) for a, _, when in ends])
        last = sp.oo if all(b == sp.oo for _, b, _ in ends) else latest([(b, when) for _, b, when in ends])
        return sp.Tuple(first, last)

    def _mass_at_infinity(self) -> sp.Expr:
        return self._mix(lambda c: c.mass_at_infinity())

    def _final_hazard(self) -> sp.Expr:
        """The survivors are in the end those of the lowest hazard."""
        return earliest([(component.hazard(sp.oo), present) for component, present in self._present()])

    def _stable_cumulative_hazard(self) -> sp.Expr:
        return self._from_the_smaller()

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        parts = zip(self.weights, self.components, strict=True)
        return sp.Add(*(weighted(w, formula(c, "_moment", (order, limit))) for w, c in parts))

    def _area_beyond(self, age: sp.Expr) -> sp.Expr | None:
        areas = {component: component._area_beyond(age) for component in self.components}
        return None if None in areas.values() else self._mix(areas.__getitem__)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self._mix(lambda c: c._laplace(s))
