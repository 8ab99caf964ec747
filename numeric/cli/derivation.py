"""`maintmath derive`: each model's equations and closed forms."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from derive.errors import ModelError, suggest
from derive.markov.graph import TooLarge
from derive.model import Model
from numeric.cli import closed_forms, naming  # noqa: F401 (closed_forms registers them)
from numeric.cli.approximation import Regime, approximations
from numeric.cli.family import Omitted, Place, Result, formulas, outlined, steps
from numeric.cli.model_file import ModelFile, about
from numeric.cli.numerals import as_typed
from numeric.cli.presentation import Presenter, holds_a_chain, is_long, is_still_long
from numeric.core.progress import doing
from numeric.output.documents import as_latex, as_text
from numeric.output.entries import Entry

Placed = tuple[Place, Entry]


class Request(NamedTuple):
    format: str = "terminal"
    quantities: Sequence[str] = ()
    steps: bool = False
    regime: Regime = Regime()

    @property
    def is_code(self) -> bool:
        return self.format in ("python", "c")

    @property
    def is_typeset(self) -> bool:
        """Whether it is only to be read, so that a formula need not stand on its own."""
        return self.format in ("terminal", "latex", "markdown")


def run(file: ModelFile, request: Request) -> list[Entry]:
    """All results, or the named ones."""
    request.regime.require_names(file)
    entries, known = [], []
    for name in file.models:
        with about(name), doing(f"deriving {name}"):
            sheet = _Sheet(name, file, request)
            entries += [entry._replace(heading=name) for entry in sheet.entries()]
        known += sheet.known
    for quantity in set(request.quantities) - set(known):
        raise ModelError(f"--quantity {quantity}: no model has it; {suggest(quantity, dict.fromkeys(known))}")
    return entries


class _Sheet:
    """What is printed of one model."""

    def __init__(self, name: str, file: ModelFile, request: Request) -> None:
        self.model, self.file, self.request = file.models[name], file, request
        decimals = re.search(r"\d\.\d|\de-\d", str(file.document.models[name])) is not None
        self.presenter = Presenter(self.model, file.document.parameters, decimals, request.is_typeset)
        self.known: list[str] = []
        self.omitted: dict[str, str] = {}
        """The results that are too large, and why."""

    def entries(self) -> list[Entry]:
        request = self.request
        if request.is_code:
            return [
                entry for _, entry in self._results(self.model) + self._approximations(self.model)
            ] + self._omissions()
        shown = as_typed(outlined(self.model) if request.is_typeset else self.model)
        placed = self._results(shown)
        if not placed and not self.omitted:
            return []
        placed += self._approximations(as_typed(self.model)) + list(self._steps(shown))
        placed, long = self._chosen(placed)
        entries, matrices = [entry for _, entry in placed], sum(place >= Place.MATRIX for place, _ in placed)
        if request.is_typeset:
            first, last = len(entries) - matrices, len(entries)
            entries = self.presenter.named(entries)
            entries = entries[:first] + entries[last:] + entries[first:last]
        notes = [] if request.format == "json" else list(naming.notes(entries))
        if long:
            notes.append(
                Entry("long", f"Too long to print unasked: {', '.join(long)}. --quantity ID prints one.")
            )
        return entries + notes + self._omissions()

    def _results(self, model: Model) -> list[Placed]:
        """All, or those that are asked for. With --steps, those that come before them too."""
        quantities, found = self.request.quantities, []
        wanted = set(quantities)
        for name, line in formulas(model):
            self.known.append(name)
            if isinstance(line, Omitted):
                if name in quantities:
                    raise TooLarge(line)
                self.omitted |= {} if quantities else {name: line}
            elif isinstance(line, str):
                found.append((Place.DETAIL, Entry(name, line, required=name in quantities)))
            else:
                reason, value, place, symbol, labels, arguments = Result(*line)
                found.append(
                    (place, Entry(name, reason, value, "", name in quantities, symbol, labels, arguments))
                )
            wanted.discard(name)
            if quantities and not wanted:
                break
        if not quantities:
            return found
        last = max((i for i, (_, entry) in enumerate(found) if entry.required), default=-1)
        listed = any(entry.required and entry.labels for _, entry in found)
        earlier = self.request.steps
        return [
            (p, e) for p, e in found[: last + 1] if earlier or e.required or (listed and e.name == "states")
        ]

    def _approximations(self, model: Model) -> list[Placed]:
        """Of each result that is asked for, or else of each single figure and each that leads."""
        regime, found = self.request.regime, []
        for place, entry in self._results(model) if str(regime) else ():
            if entry.value is None or (self.request.quantities and not entry.required):
                continue
            if entry.required or place == Place.LEAD or (place == Place.DETAIL and not entry.labels):
                found += [(place, each) for each in approximations(entry, regime, self.model, self.file)]
        return found

    def _steps(self, model: Model) -> Iterator[Placed]:
        try:
            for i, (reason, value) in enumerate(steps(model) if self.request.steps else (), 1):
                yield Place.STEP, Entry(f"step_{i}", f"Step {i}. {reason}", value, required=False)
        except TooLarge as error:
            self.omitted["steps"] = error.reason

    def _chosen(self, placed: list[Placed]) -> tuple[list[Placed], list[str]]:
        """In order, with each approximation after its result, and the ids of those that are too long."""
        names = [entry.name for _, entry in placed]

        def order(pair: Placed) -> tuple[Place, int]:
            return pair[0], names.index(pair[1].name.removesuffix("_approximation"))

        kept, long = [], []
        for place, entry in sorted(placed, key=order):
            asked = entry.required or self.request.format == "json"
            if not asked and self._is_superfluous(place, entry):
                continue
            if entry.value is not None and holds_a_chain(entry.value):
                self.omitted[entry.name] = _HELD
            elif asked or not is_long(entry, place):
                plain = self.presenter.plainest(entry, place)
                if asked or not is_still_long(plain, place):
                    kept.append((place, plain))
                else:
                    long.append(entry.name)
            elif place != Place.STEP:
                long.append(entry.name)
        return kept, long

    def _is_superfluous(self, place: Place, entry: Entry) -> bool:
        """Entries are labelled, so the order of the states matters only beside one that is asked for."""
        return place == Place.ON_REQUEST or (entry.name == "states" and not self.request.quantities)

    def _omissions(self) -> list[Entry]:
        if not self.omitted:
            return []
        reason = next(iter(self.omitted.values()))
        words = f"The closed form is too large for {', '.join(self.omitted)}: {reason}."
        return [Entry("too_large", f"{words} `maintmath solve` gives values.")]


_HELD = "it has too many terms, though --small or --large may give a short one"


def report(file: ModelFile, entries: list[Entry]) -> dict[str, object]:
    def result(entry: Entry) -> dict[str, object]:
        text, latex = (
            None if entry.value is None else "\n".join(show(entry.value)) for show in (as_text, as_latex)
        )
        errors = [{"time": time, "relative_error": error} for time, error in entry.errors]
        found = {"id": entry.name, "description": entry.description, "text": text, "latex": latex}
        return found | {"errors": errors} if entry.approximate else dict(found)

    models = [
        {"name": name, "model": repr(model), "results": [result(e) for e in entries if e.heading == name]}
        for name, model in file.models.items()
    ]
    return {"title": file.document.title, "models": models}
