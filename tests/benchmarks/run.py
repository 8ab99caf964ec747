"""Print the benchmarks as a Markdown table: python tests/benchmarks/run.py [NAME ...] [--scale 1 10]"""

import argparse
from importlib import import_module
from pathlib import Path

HEADER = "Job | Error | First call | Warm | Peak MB | Peer | Its error | Its time | Its MB | Ratio | Target"


def seconds(value):
    size, unit = (1, "s") if value >= 0.9995 else (1e3, "ms") if value >= 0.9995e-3 else (1e6, "µs")
    return f"{value * size:.3g} {unit}"


def cells(row):
    def error(value):
        return "" if value is None else f"{value:.0e}"

    def megabytes(run):
        return f"{run.peak / 1e6:.1f}".replace("nan", "")

    ours = [
        row.job,
        error(row.error),
        seconds(row.ours.first),
        seconds(row.ours.seconds),
        megabytes(row.ours),
    ]
    if row.peer is None:
        return [*ours, row.peer_name, *[""] * 5]
    ratio = row.peer.seconds / row.ours.seconds
    theirs = [row.peer_name, error(row.peer_error), seconds(row.peer.seconds), megabytes(row.peer)]
    return [
        *ours,
        *theirs,
        f"{float(f'{ratio:.2g}'):g}",
        f"{row.target:g}" * (row.target > 0) + " (missed)" * (ratio < row.target),
    ]


def main():
    names = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}; all by default")
    parser.add_argument("--scale", nargs="+", type=int, default=[1, 10], help="multiples of the usual size")
    options = parser.parse_args()
    print(f"| {HEADER} |\n" + "|---" * (HEADER.count("|") + 1) + "|")
    for name in options.names or names:
        for scale in options.scale:
            for row in import_module(f"bench_{name}").rows(scale):
                print(f"| {' | '.join(cells(row))} |", flush=True)


if __name__ == "__main__":
    main()
