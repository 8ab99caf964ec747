"""Columns that stand for symbols of the model."""

import re
from collections.abc import Collection

import numpy as np

from derive.errors import ModelError, suggest
from numeric.cli.data import cells, conventions
from numeric.cli.data.reading import Reading, Setting, unsettled
from numeric.cli.data.roles import Claim, Layout
from numeric.cli.data.table import Column, Table
from numeric.core.arrays import Array


def find(table: Table, symbols: Collection[str], layout: Layout, options: Reading) -> dict[str, Column]:
    """Those that the user names, and each column that is headed by a symbol and is known as nothing else."""
    taken = [table.find(h, f"--column {role}={h}") for role, h in options.columns.items() if h]
    taken += [table.find(header, f"--ignore {header}") for header in options.ignore]
    open_roles = [(name, role) for name, role in layout.items() if name not in options.columns]
    found = {name: table.find(h, f"--covariate {name}={h}") for name, h in options.covariates.items() if h}
    for name in sorted(set(symbols) - options.covariates.keys()):
        headed = [c for c in table.columns if c.is_headed(name) and c not in taken]
        free = [c for c in headed if all(role.claim(key, c) < Claim.known for key, role in open_roles)]
        if len(free) > 1:
            settings = (Setting("covariates", column.header, entry=name) for column in free)
            raise unsettled(f"several columns could be the covariate {name}", *settings)
        found |= dict.fromkeys([name], free[0]) if free else {}
    for name in set(options.categories) - found.keys():
        raise ModelError(f"--category {name}: is not a covariate; {suggest(name, found)}")
    return found


def values(name: str, column: Column, table: Table, options: Reading) -> Array:
    """Each row's number or NaN, or else its category or None."""
    missing = column.among(cells.MISSING - {"none"} if column.kind != "number" else cells.MISSING)
    if name in options.categories or not _holds_numbers(name, column):
        return np.where(missing, np.array(None), column.labels)
    present = column.take(~missing)
    if not present.has_only("0123456789.,+-eE ") and len({cells.amount(w)[1] for w in present.words}) > 1:
        raise ModelError(f"column {column.header!r} is a covariate, and must be in one unit")
    found = np.full(len(missing), np.nan)
    found[~missing] = conventions.numbers([present], table, options)[0]
    return found


def _holds_numbers(name: str, column: Column) -> bool:
    figures = [bool(re.match(r"[-+<>~]?[.,]?\d", word)) for word in column.sample]
    if column.kind == "number" or (column.kind == "flag" and all(figures)):
        return True
    if 2 * sum(figures) > len(figures):
        raise unsettled(
            f"column {column.header!r} is a covariate, and must hold plain numbers, not "
            f"{column.sample[0]!r:.60}",
            Setting("categories", [name], "if each value has an effect of its own"),
        )
    return False
