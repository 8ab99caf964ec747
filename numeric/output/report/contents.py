"""What a report says, apart from how it looks."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from derive.model import Model
from numeric.output.entries import Entry

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DIGITS = 6
"""In a table. A sentence has fewer."""


class Listing(NamedTuple):
    """A table as text. The columns after the first `text_columns` hold numbers."""

    title: str
    headings: Sequence[str]
    cells: Sequence[Sequence[str]]
    text_columns: int = 1


class Plot(NamedTuple):
    caption: str
    draw: Callable[["Axes"], object]


class Verdict(NamedTuple):
    name: str
    verdict: str
    statement: str
    evidence: Sequence[str]
    as_expected: bool = True


@dataclass(frozen=True)
class Findings:
    """What was computed. Findings add up, as those of a fit and of the fitted model do."""

    headline: Sequence[str] = ()
    tables: Sequence[Listing] = ()
    plots: Sequence[Plot] = ()
    notes: Sequence[str] = ()
    accuracy: Sequence[str] = ()

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(**{name: [*own, *getattr(other, name)] for name, own in vars(self).items()})


@dataclass(frozen=True)
class Chapter:
    """One model, or one result that holds none."""

    name: str
    findings: Findings = Findings()
    model: Model | None = None
    values: Mapping[str, float] = field(default_factory=dict)
    """Of the model's symbols."""
    given: Sequence[tuple[str, str]] = ()
    """What else was given about the model, by name."""
    failed: Collection[Hashable] = ()
    formulas: Sequence[Entry] = ()
    steps: Sequence[Entry] = ()


class Contents(NamedTuple):
    title: str
    chapters: Sequence[Chapter]
    verdicts: Sequence[Verdict] = ()
    time_unit: str = ""
    overall: Findings = Findings()
    """What concerns no one chapter, such as a comparison of models."""
    sources: Sequence[str] = ()
    """The names of the files that it was made from."""
