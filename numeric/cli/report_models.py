"""`maintmath report`: gather what `fit`, `solve`, `derive` and `verify` find in a model file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from derive.errors import ModelError
from derive.model import Model, Structure
from numeric.cli import derivation, own_claims, report_fits, tables, verification
from numeric.cli.families.chains import Study
from numeric.cli.families.policies import Choosing
from numeric.cli.families.systems import Guarded
from numeric.cli.family import Job, answer
from numeric.cli.fits.candidates import filled, names
from numeric.cli.model_file import ModelFile, about
from numeric.cli.phrases import series
from numeric.core.errors import AccuracyError
from numeric.core.progress import doing
from numeric.output.entries import Entry
from numeric.output.report import models, parameters, plots
from numeric.output.report.assumptions import accuracy
from numeric.output.report.contents import DIGITS, Chapter, Contents, Findings, Listing, Plot, Verdict


def contents(file: ModelFile, path: Path, data: Path | None, only: Sequence[str]) -> Contents:
    """The file's claims are checked too, unless `only` some models are wanted."""
    document = file.document
    if not (file.models or document.claims):
        raise ModelError("models: is required; add [models.NAME] with a kind")
    claims = own_claims.read(file) if document.claims and not only else []
    estimates, overall = report_fits.estimated(file, data, only) if data else ({}, Findings())
    bases = {
        name: estimates.get(name) or report_fits.Basis(file, document.parameters) for name in file.models
    }
    chapters = [_chapter(name, basis) for name, basis in bases.items()]
    verdicts = [_verdict(row) for row in verification.run(claims, steps=False)] if claims else []
    unit = next(iter(estimates.values())).file.document.time_unit if estimates else document.time_unit
    sources = [each.name for each in (path, data) if each]
    return Contents(document.title or path.stem, chapters, verdicts, unit, overall, sources)


def _chapter(name: str, basis: report_fits.Basis) -> Chapter:
    file, model = basis.file, basis.file.models[name]
    values = {key: basis.values[key] for key in sorted(names(model) & basis.values.keys())}
    with about(name), doing(f"solving {name}"):
        found = _solved(file, model, values)
    if basis.condition and found.headline:
        found = replace(found, headline=[f"With {basis.condition}:", *found.headline])
    entries = _formulas(replace(file, models={name: model}))
    steps = [each for each in entries if _is_working(each)]
    return Chapter(
        name,
        basis.before + found + basis.after,
        Structure(model).subject,
        values,
        list(_given(model)),
        _asked(file, model).failed,
        [each for each in entries if not _is_working(each)],
        steps,
    )


def _solved(file: ModelFile, model: Model, values: dict[str, float]) -> Findings:
    """What lacks a value, or times, still has its picture and its formulas."""
    if unknown := models.unknown(model, values):
        return Findings([f"Nothing is computed, since there is no value for {series(unknown, 'or')}."])
    document, subject = file.document, Structure(model).subject
    job = Job(values, document.solve.times, document.solve.tol, document.time_unit)
    try:
        found = answer(model, job)
    except ModelError as error:
        if not str(error).startswith("needs times"):
            raise
        return Findings([f"Nothing is computed, since it {error}"])
    listings = [
        Listing(title, *tables.shown(title, rows, job.unit, DIGITS))
        for title, rows in found.tables.items()
        if rows
    ]
    known = filled(model, values)
    expected = plots.expected(Structure(known).subject, _asked(file, known))
    own = [Plot("", found.plot)] if found.plot else []
    return Findings(found.headline, listings, expected or own, found.notes, accuracy(subject))


def _asked(file: ModelFile, model: Model) -> plots.Asked:
    asked = plots.Asked(file.document.solve.times, file.document.time_unit)
    if isinstance(model, Study):
        return asked._replace(failed=model.failed or (), start=model.start)
    if isinstance(model, Guarded) and model.target and model.measure == "pfd":
        return asked._replace(target=float(model.target))
    return asked


def _given(model: Model) -> Iterator[tuple[str, str]]:
    """The keys of a model's table that are questions about it."""
    keys = (
        model.asked
        if isinstance(model, Study)
        else ["target", "measure"] * bool(model.target)
        if isinstance(model, Guarded)
        else ["choose"] * isinstance(model, Choosing)
    )
    for key in keys:
        yield from parameters.rows(key.replace("_", " "), getattr(model, key))


def _formulas(file: ModelFile) -> list[Entry]:
    try:
        return [_reworded(each) for each in derivation.run(file, derivation.Request("markdown", steps=True))]
    except (ModelError, AccuracyError) as error:  # the numbers stand without them
        return [Entry("none", f"The formulas are left out: {error}")]


def _is_working(entry: Entry) -> bool:
    """A step, or a matrix from each state to each other."""
    return entry.name.startswith("step_") or getattr(entry.value, "cols", 1) > 1


def _reworded(entry: Entry) -> Entry:
    """For a reader who has the page, and not the command."""
    words = entry.description.replace("`maintmath solve` gives", "the solver gives").replace(
        ". the ", ". The "
    )
    words = words.replace("unasked", "here").replace("--quantity ID", "`maintmath derive --quantity ID`")
    return entry._replace(description=words)


def _verdict(row: Mapping[str, Any]) -> Verdict:
    evidence = [row["reason"]]
    if "derived" in row:
        point = ", ".join(f"{key} = {value}" for key, value in row["point"].items() if key != "entry")
        evidence.append(
            f"Derived: {row['derived']}. Claimed: {row['claimed']}." + f" At {point}." * bool(point)
        )
    return Verdict(row["id"], row["verdict"], row["statement"], evidence, row["as_expected"])
