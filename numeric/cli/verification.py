"""`maintmath verify`: claims and their verdicts."""

import re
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
from derive.checks.claims import Claim, Sides
from derive.errors import ModelError, suggest
from derive.model import text
from numeric.cli.output import table
from numeric.core.progress import run_all
from numeric.output.documents import as_text

_RELATIONS = {
    "==": "equal to",
    "!=": "other than",
    "<": "less than",
    "<=": "at most",
    ">": "more than",
    ">=": "at least",
}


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
        row["steps"] = list(map(_step, sides))
    return row


def _step(sides: Sides) -> dict[str, list[str] | str]:
    ours, theirs = sides.args if isinstance(sides, sp.Rel) else sides
    step: dict[str, list[str] | str] = {"derived": as_text(sp.S(ours)), "claimed": as_text(sp.S(theirs))}
    return step | ({"relation": sides.rel_op} if isinstance(sides, sp.Rel) else {})


def _notes(row: dict[str, Any], of_papers: bool) -> Iterator[str]:
    yield row["statement"]
    labels = ("printed:", "right:  ") if of_papers else ("claimed:", "derived:")
    if step := re.match(
        r"line (\d+) (?:does not follow|is not proved to follow) from line (\d+)", row["reason"]
    ):
        labels = f"line {step[1]}:", f"line {step[2]}:"
        yield step[0]
    if "derived" in row:
        if point := ", ".join(f"{key} = {value}" for key, value in row["point"].items() if key != "entry"):
            yield f"at {point}"
        yield f"{labels[0]} {row['claimed']}"
        yield f"{labels[1]} {row['derived']}"
        if not of_papers and (hint := row["reason"].partition("; ")[2]):
            left, right = (
                label.rstrip(":") if step else f"the {label.rstrip(':')} value" for label in labels[::-1]
            )
            yield hint.replace("the right side", right).replace("the left", left)
    if not row["as_expected"] and row["expected"] != "holds":
        yield f"UNEXPECTED: recorded as {row['expected']}; {row['reason']}"
    elif row["verdict"] == "undecided":
        yield row["reason"]


def render(rows: list[dict[str, Any]], of_papers: bool) -> Iterator[Any]:
    lines = [
        [row["id"], row["verdict"], "\n".join(textwrap.fill(note, 72) for note in _notes(row, of_papers))]
        for row in rows
    ]
    yield table(["Claim", "Verdict", "Statement"], lines, text_columns=3)
    for row in (row for row in rows if "steps" in row):
        yield f"\n{row['id']}"
        for i, step in enumerate(row["steps"], 1):
            for side, words in (
                ("derived", f"{i}. Derived from the model:"),
                ("claimed", f"   To be {_RELATIONS[step.get('relation', '==')]}:"),
            ):
                yield "\n       ".join([words, *step[side]])
        yield f"So it is {row['verdict']}: {row['reason']}."
    counts = ", ".join(f"{n} {verdict}" for verdict, n in Counter(row["verdict"] for row in rows).items())
    surprises = sum(not row["as_expected"] for row in rows)
    yield f"\n{counts}: " + (f"{surprises} not as expected." if surprises else "all as expected.")
