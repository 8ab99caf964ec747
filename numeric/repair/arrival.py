"""Lives with a point mass at age 0, such as a system with a part that may be failed from the start.

With instant repairs such failures take no time. So the count is K, that of the items that do start, and what
each new item adds: a geometric number where every repair renews, and otherwise one trial at time 0.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from numeric.core.arrays import Array
from numeric.distributions.compiled import CompiledDistribution
from numeric.repair.items import Item
from numeric.repair.rows import INTENSITY, MEAN, SQUARE


def ends_at_once(law: CompiledDistribution | None) -> bool:
    """Whether a time may be 0."""
    return law is not None and bool((law.point_masses()[0] == 0).any())


@dataclass(frozen=True)
class DeadOnArrival:
    """The failures at age 0 of an item's life."""

    item: Item

    @property
    def separable(self) -> bool:
        """Whether they leave the other failures as they are."""
        item, rule = self.item, self.item.cycle
        stays_used = rule.linear and rule.factor == 1 and rule.worked > 0 and not rule.setback
        return bool(item.instant and not item.alpha and (item.renews or stays_used))

    @cached_property
    def started(self) -> Item:
        """The item whose count is K."""
        return replace(self.item, life=self.item.life.given(0))

    @cached_property
    def _chance(self) -> float:
        return float(self.item.life.cdf(0))

    @property
    def growth(self) -> float:
        """The failures for each one of K."""
        return 1 / (1 - self._chance) if self.item.renews else 1

    def moments(self, rows: Array, offset: bool = True) -> Array:
        """The rows of the whole count from those of K. Without the `offset`, the same for their errors."""
        mean = self._chance * self.growth
        variance = mean * (self.growth if self.item.renews else 1 - self._chance)
        first, found = float(not self.item.age), np.array(rows)
        found[MEAN] = self.growth * rows[MEAN] + offset * first * mean
        if len(rows) > 1:
            linear = 2 * self.growth * first * mean + variance * self.item.renews
            constant = offset * first * (mean**2 + variance)
            found[SQUARE] = self.growth**2 * rows[SQUARE] + linear * rows[MEAN] + constant
            found[INTENSITY] *= self.growth
        return found

    def tails(self, tails: Array) -> Array:
        """P(N >= n) for n = 1, 2, ... along the last axis, from P(K >= k)."""
        shares, first = -np.diff(tails, prepend=1, append=0), int(not self.item.age)
        k = np.arange(shares.shape[1])[:, None]
        n = np.arange(1, int(self.growth * (len(k) + 10 * len(k) ** 0.5 + 40)))
        if not self.item.renews:
            return shares @ scipy.stats.binom.sf(n - k - 1, first, self._chance)
        more = scipy.stats.nbinom.sf(n - k - 1, np.maximum(k + first, 1), 1 - self._chance)
        return shares @ np.where(k + first > 0, more, 0)
