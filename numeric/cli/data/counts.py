"""Counts of the moves that inspections made, as the arguments of `fit_counts`."""

from collections.abc import Hashable, Sequence

import numpy as np

from derive.errors import ModelError, suggest
from numeric.cli.data.records import Records, Understood
from numeric.cli.data.vocabulary import state_named


def understand(records: Records, states: Sequence[Hashable]) -> Understood:
    """Rows of the same move are added up, with their inspections."""
    shown = {role: records.need(role).labels for role in ("from", "to")}
    for role in "count", "inspections":
        records.need(role)
    shown |= {"count": records.counts, "inspections": (trials := records.values["inspections"])}
    records.require("inspections", (trials > 0) & (trials < np.inf), "must be a number above 0")
    found: dict[str, dict[Hashable, float]] = {"counts": {}, "inspections": {}}
    for i in range(len(records)):
        sources, targets = (_states(records, role, i, states) for role in ("from", "to"))
        moves = tuple((source, target) for source in sources for target in targets)
        key = moves if len(moves) > 1 else moves[0]
        for totals, value in zip(found.values(), (records.counts[i], trials[i]), strict=True):
            totals[key] = totals.get(key, 0) + float(value)
    records.tally({"moves": records.counts.sum()})
    sizes = set(found["inspections"].values())
    if len(sizes) > 1 and (trials == trials[0]).all():
        raise ModelError("has some moves in more rows than others: give each move one row, with its totals")
    if len(found["counts"]) < len(records):
        records.notes.append("Rows of the same move were added up, and so were their inspections.")
    return Understood(found | ({"inspections": sizes.pop()} if len(sizes) == 1 else {}), trials > 0, shown)


def _states(records: Records, role: str, i: int, states: Sequence[Hashable]) -> list[Hashable]:
    """One state, or several with + between them."""
    column = records.columns[role]
    words = [column[i]] if column[i] in states else [word.strip() for word in column[i].split("+")]
    for word in (word for word in words if state_named(word, states) is None):
        raise column.mistake(i, f"must be a state of the chain; {suggest(word, states)}")
    return [state_named(word, states) for word in words]
