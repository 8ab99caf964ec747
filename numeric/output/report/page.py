"""The page: the answer, each model, the verdicts, and how accurate the numbers are."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from importlib import metadata, resources
from itertools import accumulate
from xml.etree.ElementTree import Element, tostring

from derive.diagrams import cycles
from derive.diagrams.views import diagram
from derive.distributions.base import Distribution
from derive.errors import ModelError
from derive.model import Model, Structure
from derive.papers import DormantFailures
from derive.picture import NoDiagram, TooCrowded
from numeric.core import plotting
from numeric.core.errors import AccuracyError
from numeric.output.entries import lines
from numeric.output.report import markup, parameters
from numeric.output.report.assumptions import assumptions
from numeric.output.report.contents import DIGITS, Chapter, Contents, Findings, Plot, Verdict
from numeric.output.report.markup import Content, tag

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
"""The browser is to fetch nothing, and to run nothing."""
_DIAGRAM = "Diagram of the model"
_PLOT_INCHES = 5.4, 3.6
_MOST_LINES = 16
"""Of a model's formulas, before the fold."""
_ROUNDING = (
    f"Tables are rounded to {DIGITS} digits, and sentences to about 4. The accuracy is that of the "
    "computation, for "
    "the model and the parameters as stated. It does not cover doubt about either, which is usually far "
    "greater."
)
NO_PLOTS = "The plots need matplotlib: install it, or this package's extra 'plot', and make the report again."
_MEANINGS = {
    "proved": "Proved: each step is valid for every allowed value.",
    "supported": "Supported: it held at high precision at every point tried, which is not a proof.",
    "refuted": "Refuted: it fails at a point that the model allows.",
    "undecided": "Undecided: neither a proof nor a counterexample was found.",
}


def write(contents: Contents) -> str:
    title, style = contents.title or "Report", Element("style")
    style.text = resources.files(__package__).joinpath("style.css").read_text("utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        Element("meta", {"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        tag("title", title),
        style,
    )
    chapters = (
        _chapter(each, f"model-{i}", contents.time_unit) for i, each in enumerate(contents.chapters, 1)
    )
    main = tag("main", _answer(contents), chapters, _verdicts(contents.verdicts), _accuracy(contents))
    page = tag("html", head, tag("body", tag("h1", title), main, _footer(contents.sources)), lang="en")
    return "<!DOCTYPE html>\n" + tostring(page, "us-ascii", method="html").decode()


def _answer(contents: Contents) -> Content:
    said = [tag("p", each) for each in contents.overall.headline]
    for i, chapter in enumerate(contents.chapters, 1):
        if headline := chapter.findings.headline:
            said.append(tag("p", tag("a", chapter.name, href=f"#model-{i}"), ": ", " ".join(headline)))
    if verdicts := contents.verdicts:
        counts = ", ".join(f"{n} {name}" for name, n in Counter(each.verdict for each in verdicts).items())
        surprises = ", ".join(each.name for each in verdicts if not each.as_expected)
        words = f": {counts}." + f" Not as expected: {surprises}." * bool(surprises)
        said.append(tag("p", tag("a", "Claims", href="#verdicts"), words))
    return [
        tag("section", tag("h2", "Answer"), said, id="answer") if said else None,
        _results(contents.overall),
    ]


def _chapter(chapter: Chapter, anchor: str, time_unit: str) -> Element:
    plots = (
        [_plot(each, f"{anchor}-{i}-") for i, each in enumerate(chapter.findings.plots)]
        if plotting.available()
        else []
    )
    missing = chapter.findings.plots and not plots
    return tag(
        "section",
        tag("h2", chapter.name),
        _model(chapter, chapter.model, time_unit) if chapter.model else None,
        _part("Formulas", list(_formulas(chapter))),
        _part("Plots", [tag("div.plots", plots)] * bool(plots) + [tag("p.note", NO_PLOTS)] * bool(missing)),
        _part("Results", _results(chapter.findings)),
        id=anchor,
    )


def _formulas(chapter: Chapter) -> Iterator[Element]:
    """The first ones, and folded away the rest and the steps."""
    ends = accumulate(len(lines(each)) for each in chapter.formulas)
    shown = max(1, sum(end <= _MOST_LINES for end in ends))
    yield from map(markup.formula, chapter.formulas[:shown])
    folded = {
        "More formulas, and the meaning of any names above": chapter.formulas[shown:],
        "How they are derived": chapter.steps,
    }
    for words, entries in folded.items():
        if entries:
            yield tag("details", tag("summary", words), map(markup.formula, entries))


def _part(heading: str, elements: Sequence[Element]) -> Content:
    return [tag("h3", heading), elements] if elements else None


def _model(chapter: Chapter, model: Model, time_unit: str) -> Content:
    stated = [*dict.fromkeys(assumptions(model)), *[f"The unit of time is {time_unit}."] * bool(time_unit)]
    return [
        _diagrams(model, chapter),
        _part("Assumptions", [tag("ul", (tag("li", each) for each in stated))] * bool(stated)),
        _part("Parameters", [tag("div.together", map(markup.table, parameters.listings(model, chapter)))]),
    ]


def _diagrams(model: Model, chapter: Chapter) -> Iterator[Element]:
    """Its own, or else those of the models in it."""
    try:
        if isinstance(model, DormantFailures) and not model.interval.is_zero:
            model = model.line()
        picture = markup.svg(diagram(model, failed=chapter.failed), "", _DIAGRAM)
        yield tag("figure.diagram", picture)
    except TooCrowded as error:
        yield tag("p.note", f"There is no picture, since {error}.")
    except NoDiagram:
        inner = [each for each in dict.fromkeys(Structure(model).inner) if not isinstance(each, Distribution)]
        for each in inner:
            yield from _diagrams(each, chapter)
        if isinstance(model, Distribution) and not inner:
            yield tag("figure.diagram", markup.svg(cycles.of_life(model), "", _DIAGRAM))


def _plot(plot: Plot, prefix: str) -> Element:
    try:
        picture = markup.svg(plotting.svg_text(plot.draw, _PLOT_INCHES), prefix, plot.caption or "Plot")
    except (ModelError, AccuracyError) as error:  # the numbers stand without it
        return tag("p.note", f"A plot is left out: {error}.")
    return tag("figure", picture, tag("figcaption", plot.caption))


def _results(findings: Findings) -> list[Element]:
    return [
        *(markup.table(each) for each in findings.tables if each.cells),
        *(tag("p.note", each) for each in dict.fromkeys(findings.notes)),
    ]


def _verdicts(verdicts: Sequence[Verdict]) -> Content:
    def claim(each: Verdict) -> Element:
        surprise = tag("strong", " Not as expected.") if not each.as_expected else None
        first = tag("p", tag("strong", each.name), " ", tag(f"span.{each.verdict}", each.verdict), surprise)
        return tag(
            "div.claim", first, tag("p", each.statement), (tag("p.note", line) for line in each.evidence)
        )

    meanings = " ".join(_MEANINGS[name] for name in dict.fromkeys(each.verdict for each in verdicts))
    section = tag(
        "section", tag("h2", "Verdicts"), map(claim, verdicts), tag("p.note", meanings), id="verdicts"
    )
    return section if verdicts else None


def _accuracy(contents: Contents) -> Content:
    concerned: dict[str, list[str]] = {}
    for chapter in contents.chapters:
        for statement in chapter.findings.accuracy:
            concerned.setdefault(statement, []).append(chapter.name)
    items = (tag("li", tag("strong", ", ".join(names)), ": ", each) for each, names in concerned.items())
    heading = tag("h2", "How accurate the numbers are")
    return (
        tag("section", heading, tag("ul", items), tag("p.note", _ROUNDING), id="accuracy")
        if concerned
        else None
    )


def _footer(sources: Iterable[str]) -> Element:
    try:
        version = f" {metadata.version('maintmath')}"
    except metadata.PackageNotFoundError:  # run from a checkout
        version = ""
    names = " and ".join(sources)
    return tag("footer", f"Made by maintmath{version}" + f" from {names}" * bool(names) + ".")
