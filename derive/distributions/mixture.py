"""A population of several kinds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import sympy as sp

from derive.distributions.base import Distribution
from derive.distributions.formulas import AGE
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
        for component in components:
            if not isinstance(component, Distribution):
                raise ModelError(f"components holds {component!r}: each must be a Distribution")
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
        return self._pdf() / self._sf()

    def _stable_cumulative_hazard(self) -> sp.Expr:
        early = self._cdf()
        return sp.Piecewise((-sp.log(1 - early), early < sp.S.Half), (self._cumulative_hazard(), True))

    def _moment(self, order: sp.Expr, limit: sp.Expr) -> sp.Expr:
        # A component of weight 0 adds nothing, even where its moment is infinite.
        terms = [(w, c._moment(order, limit)) for w, c in zip(self.weights, self.components, strict=True)]
        return sp.Add(*(sp.Piecewise((w * m, w > 0), (0, True)) if m.has(sp.oo) else w * m for w, m in terms))

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self._mix(lambda c: c._laplace(s))
