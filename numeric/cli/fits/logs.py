"""Does a log of failures agree with a repair model, and which of its failures are secondary?"""

from collections.abc import Iterator
from pathlib import Path
from typing import TypedDict

import numpy as np
from rich.console import RenderableType

import numeric
from derive import ModelError
from derive.repair.models import RepairModel
from numeric.cli.data import histories, preview, roles
from numeric.cli.data.records import Records, Understood
from numeric.cli.data.vocabulary import Event
from numeric.cli.fits import candidates, estimation
from numeric.cli.fits.report import figures
from numeric.cli.model_file import ModelFile, about
from numeric.cli.output import table

_REJECTED = 0.05
"""A p-value below this is put in words."""


class Heading(TypedDict):
    title: str
    time_unit: str
    notes: list[str]


class Test(TypedDict):
    name: str
    observed: int
    expected: float
    p_value: float


class Assessed(Heading):
    models: list[Test]


class Subsystem(TypedDict):
    name: str
    failures: int
    secondary: int
    share: float
    number: float
    mean_mileage: float
    evidence: float


class Classified(Heading):
    subsystems: list[Subsystem]
    failures: list[dict[str, preview.Cell]]


@estimation.reading()
def read(file: ModelFile, data: Path, unit: str, subsystems: bool) -> tuple[Records, Understood]:
    layout = roles.FLEET if subsystems else roles.RECURRENT
    records = Records(data, layout, file.document.data, unit)
    understood = histories.understand(records)
    if "entry" in understood.arguments:
        raise ModelError("must follow each unit from its start: late entry is only for a fit")
    return records, understood


def assess(
    file: ModelFile, records: Records, understood: Understood
) -> tuple[Assessed, dict[str, "numeric.Assessment"]]:
    """Hold each repair model, at the file's values, against the histories."""
    given, found = understood.arguments, {}
    if "repair_times" in given:
        raise ModelError("--assess: takes the model's own repair_time; say --column repair_time= to go on")
    for name in file.models:
        if isinstance(model := candidates.subject(file, name), RepairModel):
            with about(name):
                found[name] = numeric.assess_repair(
                    model, given["histories"], given["ends"], params=file.params(model)
                )
    if not found:
        raise ModelError("--assess: needs a repair model")
    tests: list[Test] = [
        {"name": name, "observed": each.observed, "expected": each.expected, "p_value": each.p_value}
        for name, each in found.items()
    ]
    return {**_heading(file, records), "models": tests}, found


def classify(file: ModelFile, records: Records, understood: Understood) -> Classified:
    """Class each failure as primary or secondary, within its unit and subsystem."""
    failed, given = understood.shown["event"] == Event.failure.name, understood.arguments
    rows, time = np.flatnonzero(understood.used)[failed], understood.shown["time"][failed]
    with estimation.reading():
        records.require("count", records.counts == 1, "must be 1, since each failure is classed")
        if not len(rows):
            raise ModelError("has no failures")
        parts = (
            records.labels("subsystem", rows) if "subsystem" in records.columns else np.full(len(rows), "all")
        )
    units = records.units[1][records.units[0][rows]]
    pairs = zip(given["histories"].items(), given["ends"], strict=True)
    ends = {name: times.max(initial=0) if np.isnan(end) else end for (name, times), end in pairs}
    found = numeric.classify_failures(units.tolist(), parts.tolist(), time, ends=ends)
    columns = {"row": records.table.rows[rows], "unit": units, "subsystem": parts, "time": time}
    columns |= {"probability": found.probability, "class": np.where(found.secondary, "secondary", "primary")}
    subsystems: list[Subsystem] = [
        {
            "name": name,
            "failures": each.failures,
            "secondary": int(found.secondary[parts == name].sum()),
            "share": each.share,
            "number": each.number,
            "mean_mileage": each.mean_mileage,
            "evidence": each.evidence,
        }
        for name, each in found.subsystems.items()
    ]
    records.notes += [f"{name}: {note}" for name, each in found.subsystems.items() for note in each.notes]
    return {**_heading(file, records), "subsystems": subsystems, "failures": preview.by_row(columns)}


def _heading(file: ModelFile, records: Records) -> Heading:
    return {"title": file.document.title, "time_unit": records.time_unit, "notes": records.notes}


def render_assessed(report: Assessed) -> Iterator[RenderableType]:
    yield from filter(None, [report["title"], *report["notes"], "\nFailures after a repair\n"])
    rows = [
        [
            each["name"],
            "contradict it" if each["p_value"] < _REJECTED else "allow it",
            str(each["observed"]),
            *figures(each["expected"]),
            *figures(each["p_value"], digits=2),
        ]
        for each in report["models"]
    ]
    yield table(["model", f"at {_REJECTED:.0%}, the records", "observed", "expected", "p"], rows, 2)


def render_classified(report: Classified) -> Iterator[RenderableType]:
    yield from filter(None, [report["title"], *report["notes"]])
    rows = [
        [
            s["name"],
            str(s["failures"]),
            str(s["secondary"]),
            *figures(s["share"], s["number"], s["mean_mileage"], s["evidence"]),
        ]
        for s in report["subsystems"]
    ]
    yield ""
    yield table(
        ["subsystem", "failures", "secondary", "share", "per primary", "mean mileage", "evidence"], rows
    )
    if secondary := [row for row in report["failures"] if row["class"] == "secondary"]:
        yield "\nSecondary failures\n\n" + preview.aligned(secondary)
