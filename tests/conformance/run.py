"""Cross every life of the zoo with every solver: python -m tests.conformance.run --help."""

import argparse
import random
import sys
from collections import Counter
from contextlib import suppress

from .cells import UNITS, VERDICTS, cells, judge
from .columns import OF_LIVES, OF_SOLVERS
from .zoo import ZOO

COLUMNS = OF_LIVES + OF_SOLVERS


def main(arguments=None):
    """Print each cell that is not right, and the counts. The exit status is 1 if any is wrong."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--life", nargs="+", choices=[animal.name for animal in ZOO])
    parser.add_argument("--solver", nargs="+", choices=[column.name for column in COLUMNS])
    parser.add_argument("--unit", nargs="+", choices=list(UNITS))
    parser.add_argument("--seconds", type=float, default=10, help="processor time after which a cell is slow")
    parser.add_argument("--sample", type=int, help="run only so many of the cells, chosen by --seed")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    columns = [column for column in COLUMNS if column.name in (options.solver or [column.name])]
    chosen = [
        cell
        for cell in cells(columns)
        if cell.animal.name in (options.life or [cell.animal.name]) and cell.unit in (options.unit or UNITS)
    ]
    if options.sample is not None:
        chosen = random.Random(options.seed).sample(chosen, min(options.sample, len(chosen)))
    counts = Counter()
    with suppress(KeyboardInterrupt):  # the counts so far are still told
        for cell in chosen:
            verdict, why = judge(cell, options.seconds)
            counts.update([(cell.column.name, verdict), ("all", verdict)])
            if verdict != "right":
                print(f"{verdict:8}{cell}: {why:.300}", flush=True)
    print(f"{sum(counts['all', verdict] for verdict in VERDICTS)} of {len(cells(COLUMNS))} cells")
    print(" " * 18 + "".join(f"{verdict:>9}" for verdict in VERDICTS))
    for name in [*(column.name for column in columns), "all"]:
        print(f"{name:18}" + "".join(f"{counts[name, verdict]:9}" for verdict in VERDICTS))
    return int(counts["all", "wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main())
