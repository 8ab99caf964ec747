"""The lives that a system makes for itself: a part that is failed from the start, and a share of a hazard."""

from dataclasses import dataclass

import sympy as sp

from derive.distributions.base import Distribution
from derive.distributions.formulas import AGE
from derive.distributions.pieces import branchwise
from derive.model import FRACTION, Value, parameter, text


@dataclass(frozen=True, repr=False)
class Probability(Distribution):
    """Failed from time 0 with probability `failed`, and else never."""

    failed: Value = parameter(FRACTION)

    def _sf(self) -> sp.Expr:
        return 1 - self.failed

    def _cdf(self) -> sp.Expr:
        return self.failed

    def _pdf(self) -> sp.Expr:
        return sp.S.Zero

    def _breakpoints(self) -> sp.Tuple:
        return sp.Tuple(0)

    def _point_masses(self) -> sp.Tuple:
        return sp.Tuple((0, self.failed))

    def _support(self) -> sp.Tuple:
        return sp.Tuple(
            *(sp.Piecewise((0, ever), (sp.oo, True)) for ever in (self.failed > 0, self.failed >= 1))
        )

    def __repr__(self) -> str:
        return text(self.failed)

    def _latex(self, printer: object = None) -> str:
        return str(sp.latex(self.failed))


@dataclass(frozen=True, repr=False)
class HazardShare(Distribution):
    """H(t) = share H_life(t): the failures of a part that are its own, or those of a common cause."""

    life: Distribution
    share: Value = parameter(FRACTION)

    def _cumulative_hazard(self) -> sp.Expr:
        return branchwise(self._shared, self.life.cumulative_hazard(AGE))

    def _hazard(self) -> sp.Expr:
        return branchwise(self._shared, self.life.hazard(AGE))

    def _shared(self, whole: sp.Expr) -> sp.Expr:
        return sp.Piecewise((whole, self.share > 0), (0, True)) if whole == sp.oo else self.share * whole

    def _breakpoints(self) -> sp.Tuple:
        return sp.Tuple(*self.life.breakpoints())


def share_of(life: Distribution, share: sp.Expr) -> Distribution:
    """The beta-factor model divides a probability as it divides a hazard."""
    return Probability(share * life.failed) if isinstance(life, Probability) else HazardShare(life, share)
