"""How a family of models joins the command line. Each module in `families` fills these three registries."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import singledispatch
from typing import TYPE_CHECKING, Any, NamedTuple

from derive.errors import ModelError
from derive.model import Model
from derive.steps import Step

if TYPE_CHECKING:
    from numeric.cli.builder import Builder

Key = tuple[str | int, ...]
Reader = Callable[["Builder", Any, Key], Any]
"""Turns the TOML value at a key into a constructor's argument."""


class Kind(NamedTuple):
    """A table's keys are the arguments of `build`. One without a reader is a number or a formula."""

    build: Callable[..., Any]
    readers: dict[str, Reader]


KINDS: dict[str, Kind] = {}


def kind(name: str, build: Callable[..., Model], **readers: Reader) -> None:
    """Let model files say `kind = name`."""
    KINDS[name] = Kind(build, readers)


@dataclass(frozen=True)
class Job:
    """What the file gives for solving one model."""

    params: dict[str, float]
    listed_times: list[float]
    tol: float
    time_unit: str

    @property
    def times(self) -> list[float]:
        """The times, for a model that cannot do without."""
        if not self.listed_times:
            raise ModelError("needs times: add [solve] with times = [...]")
        return self.listed_times


@dataclass(frozen=True)
class Answer:
    """Tables by title, as rows of plain numbers, text and None. Models share a table of the same title."""

    tables: dict[str, list[dict[str, Any]]]
    notes: list[str] = field(default_factory=list)
    plot: Callable[[Any], Any] | None = None
    """Draws on the matplotlib axes that it is given."""


@singledispatch
def formulas(model: Model) -> Iterator[tuple[str, Step | str]]:
    """For `derive`: (id, result) pairs. A result is a formula with its description, or only words."""
    raise ModelError(f"{type(model).__name__} has no formulas of its own")


@singledispatch
def answer(model: Model, job: Job) -> Answer:
    """For `solve`."""
    raise ModelError(f"{type(model).__name__} has nothing of its own to solve")
