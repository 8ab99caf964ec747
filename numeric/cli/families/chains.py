"""Markov chains, inspected chains and semi-Markov models."""

import inspect
import re
import unicodedata
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import derive
import numeric
from derive.errors import ModelError
from derive.markov.states import read_by_state, read_pairs, read_start, read_states
from derive.model import REAL, Model, parameters
from derive.table import Table
from numeric.cli.builder import Builder, Key, Reader, kind, list_of, one_or, table_of
from numeric.cli.family import Answer, Job, Question, answer
from numeric.cli.phrases import Unit, figure, percent, series
from numeric.core.errors import AccuracyError
from numeric.kernels.binding import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Study(Question):
    """A model with states, and what its file asks about it."""

    chain: Any
    start: Any = None
    failed: Any = None
    state_rewards: Any = parameters(REAL, Table())
    transition_rewards: Any = parameters(REAL, Table())

    def __post_init__(self) -> None:
        known = dict.fromkeys(self.chain.states)
        self._set(start=None if self.start is None else read_start(self.start, known))
        self._set(failed=self.failed and tuple(read_states("failed", self.failed, known)))
        self._set(state_rewards=read_by_state("state_rewards", self.state_rewards, known))
        self._set(transition_rewards=read_pairs("transition_rewards", self.transition_rewards, known))
        super().__post_init__()

    @property
    def _subject(self) -> Model:
        return self.chain

    @property
    def asked(self) -> list[str]:
        """The keys that were given beside the model's own."""
        return [name for name in _QUESTIONS if getattr(self, name)]

    def __repr__(self) -> str:
        return repr(self.chain)


_START = one_or(table_of, Builder.number, Builder.state)
_QUESTIONS: dict[str, Reader] = {
    "start": _START,
    "failed": one_or(list_of, Builder.state),
    "state_rewards": table_of(Builder.number),
    "transition_rewards": Builder.pairs,
}


def _lookalikes(states: Iterable[Hashable]) -> list[tuple[str, str]]:
    """The pairs of names that differ only in case or spacing."""
    first: dict[str, str] = {}
    names = [state for state in states if isinstance(state, str)]
    keys = [re.sub(r"[\s\u200b\ufeff]", "", unicodedata.normalize("NFKC", name).casefold()) for name in names]
    return [
        (first[key], name)
        for key, name in zip(keys, names, strict=True)
        if first.setdefault(key, name) != name
    ]


def _require_distinct_names(states: Iterable[Hashable], moves: Collection[tuple[str, str]]) -> None:
    """Case alone may tell apart two letters, as d and D, or two states that are each entered and left."""
    passed = {source for source, _ in moves} & {target for _, target in moves}
    for one, other in _lookalikes(states) if moves else ():
        meant = re.fullmatch(r"[^\W\d]\d*", one) or {one, other} <= passed
        if not (meant and one.casefold() == other.casefold()):
            raise ModelError(
                f"the states {one!r} and {other!r} differ only in case or spacing: spell them alike, "
                "or list every state under `states` if they are two"
            )


def _studied(name: str, build: Callable[..., Model], **readers: Reader) -> None:
    """Register a kind whose table may hold the keys of a `Study` too."""
    own = inspect.signature(build).parameters
    more = [
        p.replace(kind=p.KEYWORD_ONLY)
        for key, p in inspect.signature(Study).parameters.items()
        if key in _QUESTIONS.keys() - own
    ]

    def study(**given: Any) -> Model:
        asked = {p.name: given.pop(p.name) for p in more if p.name in given}
        if isinstance(inner := given.get("chain"), Study):
            given["chain"], asked["start"] = inner.chain, asked.get("start", inner.start)
        found = Study(build(**given), **asked)
        if "states" not in given:
            _require_distinct_names(found.chain.states, given.get("transitions") or given.get("jumps") or ())
        return found

    study.__signature__ = inspect.Signature([*own.values(), *more])  # type: ignore[attr-defined]
    kind(name, study, **(_QUESTIONS | readers))


def _inspection(builder: Builder, value: Any, key: Key) -> Any:
    """One list of [from, to, probability], or a list of such lists."""
    cycle = isinstance(value, list) and any(
        isinstance(e, list) and (not e or isinstance(e[0], list)) for e in value
    )
    return (list_of(Builder.pairs) if cycle else Builder.pairs)(builder, value, key)


def _chain(builder: Builder, value: Any, key: Key) -> Model:
    """A chain inside another model lends it its start."""
    if isinstance(value, dict):
        builder.model({name: each for name, each in value.items() if name != "start"}, key)
    return builder.whole(value, key)


def _time_to(chain: Any, target: Any, start: Any = None) -> Model:
    require("chain", chain._subject, derive.MarkovChain, "a MarkovChain")
    return chain._subject.time_to(target, chain.start if start is None else start)


_NUMBERS = list_of(Builder.number)
_studied("MarkovChain", derive.MarkovChain, transitions=Builder.pairs, states=list_of(Builder.state))
_studied(
    "InspectedChain",
    derive.InspectedChain,
    chain=_chain,
    inspection=_inspection,
    interval=one_or(list_of, Builder.number),
)
_studied(
    "SemiMarkov",
    derive.SemiMarkov,
    jumps=Builder.pairs,
    sojourns=table_of(Builder.model),
    states=list_of(Builder.state),
)
_studied("RailLine", derive.papers.rail_line)
_studied(
    "NineState", derive.papers.nine_state, strategy=Builder.literal, degradation=_NUMBERS, repair=_NUMBERS
)
_studied(
    "SecondaryFailures",
    derive.papers.secondary_failures,
    **dict.fromkeys(("working", "primary", "secondary"), Builder.model),
    profits=_NUMBERS,
    law=Builder.state,
)
kind("DormantFailures", derive.papers.DormantFailures)
kind("PhaseType", derive.PhaseType, initial=_NUMBERS, generator=list_of(_NUMBERS))
kind("Erlang", derive.PhaseType.erlang, stages=Builder.literal)
kind("Hypoexponential", derive.PhaseType.hypoexponential, rates=_NUMBERS)
kind("Hyperexponential", derive.PhaseType.hyperexponential, rates=_NUMBERS, weights=_NUMBERS)
kind("Coxian", derive.PhaseType.coxian, rates=_NUMBERS, proceed=_NUMBERS)
kind("TimeTo", _time_to, chain=_chain, target=_QUESTIONS["failed"], start=_START)


def start_of(study: Study) -> Any:
    """A plain chain starts in its first state, so that it always has a long run."""
    return study.start or (study.chain.states[0] if isinstance(study.chain, derive.MarkovChain) else None)


def summary(study: Study, run: Any, rewards: list[Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if study.failed:
        found |= {
            name: getattr(run, name)(list(study.failed))
            for name in ("unavailability", "failure_rate", "mtbf")
        }
    if any(rewards):
        found["reward_rate"] = run.reward_rate(*rewards)
    return found | ({"profit": run.profit} if hasattr(run, "profit") else {})


def state_columns(run: Any) -> dict[str, Table]:
    names = "embedded", "before", "after", "average", "entry_rate"
    return {name: getattr(run, name) for name in names if hasattr(run, name)}


@answer.register
def _(study: Study, job: Job) -> Answer:
    study, times = study.subs(job.params), job.listed_times
    model, tables = study.chain, {}
    rewards = [
        {key: float(each) for key, each in r.items()} for r in (study.state_rewards, study.transition_rewards)
    ]
    run = numeric.long_run(model, start=start_of(study))
    columns = state_columns(run)
    tables["Long run"] = [
        {"state": s} | {name: float(c[s]) for name, c in columns.items()} for s in model.states
    ]
    if figures := summary(study, run, rewards):
        tables["Long-run summary"] = [{name: float(value) for name, value in figures.items()}]
    notes = [f"{one!r} and {other!r} are taken as two states." for one, other in _lookalikes(model.states)]
    headline = list(_in_the_long_run(study, run.average, figures, job.unit))
    if isinstance(model, derive.MarkovChain) and figures.get("failure_rate") == 0:
        headline += _time_to_failure(study, job.unit)
    leading = ("Long run",) * (not figures)
    if not times or isinstance(model, derive.SemiMarkov):
        notes += ["A semi-Markov model is solved only in the long run."] * bool(times)
        return Answer(tables, notes, run.plot, headline, leading)
    course = numeric.transient(model, times, start=study.start)
    columns = {"probability": course.probability, "occupancy": course.occupancy, "entries": course.entries}
    tables["Over time"] = [
        {"time": t, "state": s} | {name: float(c[s][i]) for name, c in columns.items()}
        for i, t in enumerate(times)
        for s in model.states
    ]
    last = times.index(max(times))
    if study.failed and isinstance(model, derive.MarkovChain):
        chance = percent(sum(course.probability[state][last] for state in study.failed))
        headline.append(f"At {job.unit.moment(times[last])} the chance of being failed is {chance}.")
    if any(rewards):
        totals = course.reward(*rewards).tolist()
        tables["Reward up to each time"] = [
            {"time": t, "reward": r} for t, r in zip(times, totals, strict=True)
        ]
        headline.append(
            f"The expected reward up to {job.unit.moment(times[last])} is {figure(totals[last])}."
        )

    def plot(ax: "Axes") -> "Axes":
        fine = numeric.transient(model, np.linspace(0, max(times), 1201), start=study.start)
        return fine.plot(ax, states=study.failed and list(study.failed), time_unit=job.time_unit)

    return Answer(tables, notes, plot, headline, (*leading, "Over time"))


def _time_to_failure(study: Study, unit: Unit) -> list[str]:
    """What there is to know where failure is the end."""
    with suppress(ModelError, AccuracyError):  # the rest of the answer stands without it
        mean = numeric.distribution(study.chain.time_to(list(study.failed), start_of(study))).mean()
        if mean < np.inf:
            return [f"The mean time until then is {unit.span(mean)}."]
    return []


def _in_the_long_run(study: Study, shares: Table, figures: Mapping[str, float], unit: Unit) -> Iterator[str]:
    if study.failed:
        down, where = figures["unavailability"], series(map(repr, study.failed), "or")
        if figures["failure_rate"] > 0:
            yield f"The long-run unavailability is {figure(down)}: {percent(down)} of the time is in {where}."
            rate = f"{figure(figures['failure_rate'])} {unit.per}"
            yield f"The mean time between failures is {unit.span(figures['mtbf'])}, a rate of {rate}."
        else:
            yield f"The chance that it ends in {where} for good is {percent(down)}."
    else:
        state = max(shares, key=shares.__getitem__)
        yield f"The largest long-run share of time is {percent(shares[state])}, in {state!r}."
    for key, name in ("reward_rate", "reward"), ("profit", "profit"):
        if key in figures:
            yield f"The long-run {name} is {figure(figures[key])} {unit.per}."


@answer.register
def _(model: derive.papers.DormantFailures, job: Job) -> Answer:
    measures = model.measures()
    values = numeric.kernel(list(measures.values()), list(job.params))(*job.params.values())
    row = dict(zip(measures, values.tolist(), strict=True))
    headline = [
        f"It is critically failed for {percent(row['csu'])} of the time.",
        f"The mean time between failures is {job.unit.span(row['mtbf'])}, "
        f"and {percent(row['critical_fraction'])} of them are critical.",
    ]
    return Answer({"Degraded and critical failures": [row]}, headline=headline)
