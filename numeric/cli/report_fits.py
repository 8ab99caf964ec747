"""`maintmath report FILE DATA`: the fits, and the values that they give the file's models."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from derive.model import Model, Structure
from derive.policies.base import Policy
from numeric.cli.fits import estimation, report
from numeric.cli.fits.candidates import names, parts
from numeric.cli.fits.conditions import choices, where
from numeric.cli.fits.decisions import Decision
from numeric.cli.fits.estimation import Fitted
from numeric.cli.model_file import ModelFile
from numeric.cli.phrases import Unit, figure
from numeric.output.report.contents import Findings, Listing
from numeric.output.report.plots import Asked
from numeric.output.report.results import cell, findings

_ENDS = "estimate", "95% low", "95% high"
_CLOSE = 2
"""A model whose AIC is less above the best than this has much the same support."""


class Basis(NamedTuple):
    """The values that a model is solved with, and what is said of them before and after its answer."""

    file: ModelFile
    values: Mapping[str, float]
    condition: str = ""
    """The covariates' values, in words."""
    before: Findings = Findings()
    after: Findings = Findings()


def estimated(file: ModelFile, data: Path, only: Sequence[str]) -> tuple[dict[str, Basis], Findings]:
    """A basis for each model that is fitted or is built on one that is, and what concerns them all."""
    fits = estimation.fit_file(file, data, estimation.Request(only))
    described = report.describe(file, fits)
    reports, bases = {each["name"]: each for each in described["models"]}, {}
    for name in file.models:
        sources = [key for key, each in fits.fitted.items() if _rests_on(each.file.models[name], each)]
        if name in fits.fitted or len(sources) == 1:
            source = name if name in fits.fitted else sources[0]
            bases[name] = _basis(name, fits.fitted[source], reports[source])
    return bases, _comparison(described["comparison"]) + Findings(notes=described["notes"])


def _rests_on(model: Model, fitted: Fitted) -> bool:
    own = [each for each in (fitted.model, *parts(fitted.model)) if names(each) - fitted.fixed.keys()]
    return any(each in own for each in (Structure(model).subject, *parts(model)))


def _basis(name: str, fitted: Fitted, described: report.ModelReport) -> Basis:
    """At the first value of each covariate. An estimate that ran to a limit is no value."""
    fit, at = fitted.fit, {key: values[0] for key, values in choices(fitted).items()}
    symbols = [s for s in fitted.model.free_symbols if s.name not in fitted.fixed]
    values = {s.name: float(fit.apply(s, at).subs(fit.values)) for s in symbols}
    values = {} if fit.limits or fit.undetermined else values
    document = fitted.file.document
    solve = document.solve.model_copy(
        update={"times": document.solve.times or [fitted.horizon] * bool(fitted.horizon)}
    )
    file = replace(
        fitted.file, document=document.model_copy(update={"solve": solve, "time_unit": fitted.time_unit})
    )
    if name == described["name"]:
        before = findings(fit, Asked(time_unit=fitted.time_unit)) + _quantities(described)
    else:
        before = Findings(notes=[f'It is solved with the estimates of "{described["name"]}".'])
    after = _decisions(
        [each for each in described["decisions"] if each["policy"] == name], Unit(fitted.time_unit)
    )
    if isinstance(Structure(file.models[name]).subject, Policy):  # the decision comes first
        before, after = Findings(), after + before
    return Basis(file, fitted.fixed | values, where("", at).removeprefix(", "), before, after)


def _quantities(described: report.ModelReport) -> Findings:
    rows = [
        [where(q["quantity"], q["covariates"]), cell(q["estimate"]), cell(q["low"], 4), cell(q["high"], 4)]
        for q in described["quantities"]
    ]
    return Findings(tables=[Listing("Quantities", ("quantity", *_ENDS), rows)], notes=described["notes"])


def _decisions(found: Sequence[Decision], unit: Unit) -> Findings:
    def rows(each: Decision) -> Iterator[list[str]]:
        for name, x in ("best decision", each["at"]), (each["objective"], each["cost"]):
            yield [
                where(name, each["covariates"]),
                cell(x["estimate"]),
                cell(x["low"], 4),
                cell(x["high"], 4),
            ]
        yield [where("lost by acting on the estimates", each["covariates"]), cell(each["regret"], 2), "", ""]

    headline = [
        f"With 95% confidence the best decision lies between {figure(at['low'], 3)} and "
        f"{unit.span(at['high'], 3)}."
        for at in (each["at"] for each in found[:1])
    ]
    cells = [row for each in found for row in rows(each)]
    return Findings(headline, [Listing("With the doubt in the estimates", ("figure", *_ENDS), cells)])


def _comparison(ranks: Sequence[report.Rank]) -> Findings:
    if not ranks:
        return Findings()
    best, second = ranks[:2]
    words = f'"{best["name"]}" fits the records best. '
    words += f'The AIC of "{second["name"]}" is {second["above_best"]:.3g} higher'
    words += ", which is too little to tell them apart." if second["above_best"] < _CLOSE else "."
    rows = [
        [
            r["name"],
            str(r["parameters"]),
            *(f"{x:.2f}" for x in (r["log_likelihood"], r["aic"], r["above_best"])),
        ]
        for r in ranks
    ]
    headings = "model", "parameters", "log-likelihood", "AIC", "above best"
    return Findings([words], [Listing("Models compared", headings, rows)])
