"""`maintmath verify`: claims and their verdicts."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from functools import cache, partial
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

import sympy as sp

import derive.papers
import numeric.papers
from derive.checks.checker import Check
from derive.checks.claims import Claim
from derive.errors import ModelError, suggest
from derive.model import text
from numeric.cli.output import table
from numeric.core.progress import run_all
from numeric.output.documents import as_text


@cache
def published() -> list[Claim]:
    """The claims of every paper: its formulas, then its tables."""
    packages = derive.papers, numeric.papers
    names = [f"{p.__name__}.{module.name}" for p in packages for module in iter_modules(p.__path__)]
    claims = [claim for name in names for claim in getattr(import_module(name), "CLAIMS", ())]
    return sorted(claims, key=lambda claim: claim.id.partition(".")[0])


def select(claims: list[Claim], papers: Sequence[str], patterns: Sequence[str]) -> list[Claim]:
    for option, wanted, name in (
        ("--paper", papers, lambda c: c.id.partition(".")[0]),
        ("--id", patterns, lambda c: c.id),
    ):
        known = dict.fromkeys(map(name, claims))
        found = {each: [key for key in known if key == each or fnmatchcase(key, each)] for each in wanted}
        for each in (each for each in wanted if not found[each]):
            raise ModelError(f"{option} {each}: matches no claim; {suggest(each, known)}")
        claims = [
            claim for claim in claims if not wanted or any(name(claim) in keys for keys in found.values())
        ]
    return claims


def run(claims: list[Claim], steps: bool) -> list[dict[str, Any]]:
    return list(
        run_all((partial(_row, claim, steps) for claim in claims), len(claims), "verifying", None, True)
    )


def _row(claim: Claim, steps: bool) -> dict[str, Any]:
    try:
        result = claim.test()
    except Exception as error:  # a broken model fails its own claims, and the rest still run
        result, steps = Check("undecided", f"{type(error).__name__}: {error}"), False
    allowed = ("proved", "supported") if claim.expected == "holds" else (claim.expected,)
    row: dict[str, Any] = {"id": claim.id, "verdict": result.verdict, "expected": claim.expected}
    row |= {"as_expected": result.verdict in allowed, "statement": claim.statement, "reason": result.reason}
    if result.values:
        row |= {"derived": str(result.values[0]), "claimed": str(result.values[1])}
        row["point"] = {
            str(key): text(value).strip("'") for key, value in (result.counterexample or {}).items()
        }
    if steps:
        sides = [] if isinstance(outcome := claim.sides(), Check) else outcome
        row["steps"] = [
            {"derived": as_text(sp.S(ours)), "claimed": as_text(sp.S(theirs))} for ours, theirs in sides
        ]
    return row


def render(rows: list[dict[str, Any]], of_papers: bool) -> Iterator[Any]:
    lines, labels = [], ("printed:", "right:  ") if of_papers else ("claimed:", "derived:")
    for row in rows:
        notes = [row["statement"]]
        if "derived" in row:
            point = ", ".join(f"{key} = {value}" for key, value in row["point"].items() if key != "entry")
            notes += [f"at {point}"] * bool(point) + [
                f"{labels[0]} {row['claimed']}",
                f"{labels[1]} {row['derived']}",
            ]
        if not row["as_expected"] and row["expected"] != "holds":
            notes.append(f"UNEXPECTED: recorded as {row['expected']}; {row['reason']}")
        elif row["verdict"] == "undecided":
            notes.append(row["reason"])
        lines.append([row["id"], row["verdict"], "\n".join(textwrap.fill(note, 72) for note in notes)])
    yield table(["Claim", "Verdict", "Statement"], lines, text_columns=3)
    for row in (row for row in rows if "steps" in row):
        yield f"\n{row['id']}"
        for i, step in enumerate(row["steps"], 1):
            for side, words in (
                ("derived", f"{i}. Derived from the model:"),
                ("claimed", "   To be equal to:"),
            ):
                yield "\n       ".join([words, *step[side]])
        yield f"So it is {row['verdict']}: {row['reason']}."
    counts = ", ".join(f"{n} {verdict}" for verdict, n in Counter(row["verdict"] for row in rows).items())
    surprises = sum(not row["as_expected"] for row in rows)
    yield f"\n{counts}: " + (f"{surprises} not as expected." if surprises else "all as expected.")
