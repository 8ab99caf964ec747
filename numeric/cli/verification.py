"""`maintmath verify`: the papers' claims and their verdicts."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import Any

from derive.checks import hamidi
from derive.checks.checker import Check
from derive.checks.claims import Claim
from numeric.cases import hamidi as hamidi_tables
from numeric.cli.output import table

CLAIMS = [*hamidi.CLAIMS, *hamidi_tables.CLAIMS]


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
