"""A report on models, results and checks that were made in Python."""

import os
from collections.abc import Collection, Hashable, Mapping
from dataclasses import is_dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from derive.checks.checker import Check
from derive.errors import ModelError
from derive.markov.states import read_states
from derive.model import NONNEGATIVE, REAL, Model, resolve, text
from derive.steps import Steps
from numeric.core.arrays import as_array, scalar
from numeric.core.files import write_whole
from numeric.fitting.result import Fit
from numeric.kernels.binding import Params
from numeric.output.report import models, page, plots
from numeric.output.report.assumptions import accuracy
from numeric.output.report.contents import Chapter, Contents, Findings, Verdict
from numeric.output.report.plots import Asked
from numeric.output.report.results import findings
from numeric.policies.optimum import Optimum

_RULE = "must be a model, a result of one of numeric's functions, a check, or the steps of a derivation"


def report(
    subjects: object,
    path: str | os.PathLike[str],
    params: Params = None,
    *,
    times: ArrayLike = (),
    failed: Collection[Hashable] = (),
    title: str = "",
    time_unit: str = "",
) -> None:
    """Write one HTML page that needs no network, whole or not at all.

    Parameters
    ----------
    subjects
        A model, a result, a check or the steps of a derivation, or a list of them, or a mapping from their
        headings. A model is solved, if its symbols have values.
    params
        One value for each symbol. The formulas keep the symbols.
    times
        Those at which lives, chains and repair models are solved.
    failed
        The failed states of any chain that has them.
    """
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (".html", ".htm"):
        raise ModelError(f"path = {path!r:.80}: must end in .html")
    named = _named(subjects)
    listed = np.ravel(as_array("times", times, NONNEGATIVE)).tolist()
    asked = Asked(listed, str(time_unit), _failed(failed, named.values()))
    values = _values(params, [each for each in named.values() if isinstance(each, Model)])
    chapters = [
        _chapter(name, each, values, asked) for name, each in named.items() if not isinstance(each, Check)
    ]
    verdicts = [_verdict(name, each) for name, each in named.items() if isinstance(each, Check)]
    write_whole(path, page.write(Contents(str(title), chapters, verdicts, asked.time_unit)) + "\n")


def _named(subjects: object) -> dict[str, object]:
    """By their headings. A list under one heading, as of `check_steps`, is numbered."""
    if isinstance(subjects, Mapping):
        pairs = [(str(name), each) for name, given in subjects.items() for each in _listed(given)]
    else:
        pairs = [(type(each).__name__, each) for each in _listed(subjects)]
    if not pairs:
        raise ModelError(f"subjects = {subjects!r}: {_RULE}")
    named, names = dict[str, object](), [name for name, _ in pairs]
    for i, (name, each) in enumerate(pairs):
        if not (isinstance(each, Steps) or (is_dataclass(each) and not isinstance(each, type))):
            hint = "; for a model file, run `maintmath report`" * isinstance(each, str | os.PathLike)
            raise ModelError(f"subjects has {each!r:.80}: {_RULE}{hint}")
        named[name + f" ({names[: i + 1].count(name)})" * (names.count(name) > 1)] = each
    return named


def _listed(given: object) -> list[object]:
    return list(given) if isinstance(given, list | tuple) and not isinstance(given, Steps) else [given]


def _states(subject: object) -> Collection[Hashable]:
    """Of a chain, or of its long run."""
    return getattr(subject, "states", None) or getattr(subject, "average", None) or ()


def _failed(failed: Collection[Hashable], subjects: Collection[object]) -> list[Hashable]:
    known = dict.fromkeys(state for each in subjects for state in _states(each))
    return list(read_states("failed", failed, known)) if failed else []


def _values(params: Params, given: list[Model]) -> dict[str, float]:
    symbols = {symbol for model in given for symbol in model.free_symbols}
    return {
        symbol.name: scalar(symbol.name, value, REAL) for symbol, value in resolve(params, symbols).items()
    }


def _chapter(name: str, subject: object, values: Mapping[str, float], asked: Asked) -> Chapter:
    asked = asked._replace(failed=[state for state in asked.failed if state in _states(subject)])
    if isinstance(subject, Steps):
        return Chapter(name, formulas=models.numbered(subject))
    if isinstance(subject, Model):
        own = {s.name: values[s.name] for s in subject.free_symbols if s.name in values}
        return _about(name, subject, own, _solved(subject.subs(own), asked), asked)
    found = findings(subject, asked)
    if isinstance(subject, Fit):
        return _about(name, subject.model, {}, found, asked)
    if isinstance(subject, Optimum):
        own = {
            str(key): each.item()
            for key, each in dict(subject._problem[1] or {}).items()
            if np.size(each) == 1
        }
        return _about(name, subject.policy, own, found + Findings(accuracy=accuracy(subject.policy)), asked)
    return Chapter(name, found + Findings(accuracy=accuracy(subject)))


def _solved(model: Model, asked: Asked) -> Findings:
    if unknown := models.unknown(model, ()):
        return Findings([f"Nothing is computed, since there is no value for {', '.join(unknown)}."])
    found = models.solved(model, asked)
    return replace(found, plots=plots.expected(model, asked) or found.plots, accuracy=accuracy(model))


def _about(name: str, model: Model, values: Mapping[str, float], found: Findings, asked: Asked) -> Chapter:
    lettered, letters = models.lettered(model)
    formulas, steps = list(models.formulas(lettered, asked)), models.steps(lettered)
    values = {**values, **letters}
    return Chapter(name, found, model, values, failed=tuple(asked.failed), formulas=formulas, steps=steps)


def _verdict(name: str, check: Check) -> Verdict:
    point = ", ".join(f"{key} = {text(value)}" for key, value in (check.counterexample or {}).items())
    sides = (
        [f"The two sides are {check.values[0]} and {check.values[1]}" + f", at {point}" * bool(point) + "."]
        if check.values
        else []
    )
    return Verdict(name, check.verdict, check.reason, sides)
