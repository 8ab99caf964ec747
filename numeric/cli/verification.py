"""`maintmath verify`: the papers' claims and their verdicts."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

import derive.checks
import numeric.cases
from derive.checks.checker import Check
from derive.checks.claims import Claim
from numeric.cli.output import table


def _published() -> list[Claim]:
    """The claims of every paper: its formulas, then its tables."""
    names = [
        f"{p.__name__}.{m.name}" for p in (derive.checks, numeric.cases) for m in iter_modules(p.__path__)
    ]
    claims = [claim for name in names for claim in getattr(import_module(name), "CLAIMS", ())]
    return sorted(claims, key=lambda claim: claim.id.partition(".")[0])


CLAIMS = _published()


def run() -> list[dict[str, Any]]:
    return [_row(claim) for claim in CLAIMS]


def _row(claim: Claim) -> dict[str, Any]:
    try:
        result = claim.test()
    except Exception as error:  # a broken model fails its own claims, and the rest still run
        result = Check("undecided", f"{type(error).__name__}: {error}")
    row = {"id": claim.id, "verdict": result.verdict, "expected": claim.expected}
    row |= {"statement": claim.statement, "reason": result.reason}
    if result.values:
        row |= {"right": str(result.values[0]), "printed": str(result.values[1])}
    return row


def render(rows: list[dict[str, Any]]) -> Iterator[Any]:
    lines, surprises = [], 0
    for row in rows:
        notes = [row["statement"]]
        if "right" in row:
            notes += [f"printed: {row['printed']}", f"right:   {row['right']}"]
        if row["verdict"] != row["expected"]:
            surprises += 1
            notes.append(f"UNEXPECTED: recorded as {row['expected']}; {row['reason']}")
        lines.append([row["id"], row["verdict"], "\n".join(textwrap.fill(note, 72) for note in notes)])
    yield table(["Claim", "Verdict", "Statement"], lines, text_columns=3)
    counts = ", ".join(f"{n} {verdict}" for verdict, n in Counter(row["verdict"] for row in rows).items())
    yield f"\n{counts}: " + (f"{surprises} not as recorded." if surprises else "all as recorded.")
