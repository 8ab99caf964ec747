"""The histories in which every run of work and of repair ends at a point mass. The count jumps there."""

from collections.abc import Iterator

import numpy as np

from numeric.core.arrays import Array
from numeric.core.errors import AccuracyError
from numeric.repair.hazard import SAME_TIME
from numeric.repair.items import Item

MOST_FAILURES, MOST_STATES = 20_000, 2_000_000
"""In one history, and over all failures: either takes a few seconds."""


def histories(item: Item, end: float, negligible: float) -> Iterator[tuple[Array, Array, Array]]:
    """For each failure in turn: the times at which it may come and be repaired, and the chance of each."""
    places, masses = item.life.point_masses()
    after = item.life.sf(places)
    pauses, shares = item.repair.point_masses() if item.repair else np.array([[item.cycle.repair_time], [1]])
    (age, clock, chance), states = np.array([[item.age], [0], [1]]), 0
    for k in range(MOST_FAILURES):
        # The first column is for an item at an age that none outlives: it fails at once.
        alive = item.life.sf(age[:, None] * (1 + SAME_TIME)) if age.any() else np.ones((len(age), 1))
        rate = item.rate(k)
        left = [(each / alive.clip(1e-300)).clip(max=1) ** rate for each in (after + masses, after)]
        ahead = (places > age[:, None] * (1 + SAME_TIME)) & (alive > 0)
        worked = np.column_stack([0 * age, places - age[:, None]])
        chances = chance[:, None] * np.hstack([alive == 0, ahead * (left[0] - left[1])])
        i, j = np.nonzero((chances > negligible) & (clock[:, None] + worked <= end))
        if not i.size:
            return
        if item.instant and not j.all():
            raise AccuracyError(
                f"the count explodes: by t = {clock[i[j == 0]].min():g} failure may come at once"
            )
        failed = (clock[i] + worked[i, j])[:, None]
        clock, chance = (failed + pauses).ravel(), np.outer(chances[i, j], shares).ravel()
        unended = chances[i, j] * max(1 - shares.sum(), 0)
        yield (
            np.append(np.repeat(failed, len(pauses)), failed),
            np.append(clock, np.inf + failed),
            np.append(chance, unended),
        )
        age = item.effect(age[i, None], worked[i, j, None], pauses, 0)[0].ravel()
        # Histories that have come to the same age at the same time go on as one.
        keys = np.round((age + 1j * clock) / (end * SAME_TIME / 100))
        _, first, label = np.unique(keys, return_index=True, return_inverse=True)
        age, clock, chance = age[first], clock[first], np.bincount(label, chance)
        if (states := states + len(age) * len(places) * len(pauses)) > MOST_STATES:
            break
    raise AccuracyError(f"the count explodes, or has too many jumps to list, before t = {end:g}")
