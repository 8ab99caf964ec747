"""Systems of parts, repaired systems and safety functions."""

import dataclasses
import inspect
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from sympy.logic.boolalg import Boolean

import derive
import numeric
from derive.errors import ModelError, require_choice
from derive.model import POSITIVE, Model
from derive.systems.diagram import TooComplex
from derive.systems.parts import Probability
from numeric.cli import logic
from numeric.cli.builder import Builder, Key, dotted, kind, list_of, mistake, table_of
from numeric.cli.family import Answer, Job, Question, answer
from numeric.cli.phrases import figure, percent, rounded_down, series
from numeric.core import plotting
from numeric.core.params import share
from numeric.systems.importance import MEASURES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CUTS = 20
_TIE = 1e-9
"""Importances that are this close differ by rounding alone."""
Rows = list[dict[str, Any]]


@dataclass(frozen=True, repr=False)
class Guarded(Question):
    """A safety function, and the target that its file sets."""

    guard: derive.SafetyFunction
    target: float | None = None
    measure: str = "pfd"

    def __post_init__(self) -> None:
        require_choice("measure", self.measure, ("pfd", "pfh"))
        if self.target is not None and not POSITIVE.apply("target", self.target).is_number:
            raise ModelError(f"target = {self.target}: must be a number")

    @property
    def _subject(self) -> Model:
        return self.guard

    def __repr__(self) -> str:
        return repr(self.guard)


def _structure(builder: Builder, value: Any, key: Key) -> Boolean:
    """A formula in quotes, or a network as a table."""
    network = isinstance(value, dict) and value.keys() == {"links", "source", "target"}
    if not (network or isinstance(value, str)):
        raise mistake(key, value, 'must be such as "a & (b | c)", or a table of links, source and target')
    try:
        return derive.connected(**value) if network else logic.parse(value)
    except ModelError as error:
        raise ModelError(f"{dotted(*key)}{'.' if network else ' = '}{error}") from None


def _part(builder: Builder, value: Any, key: Key) -> Any:
    """A life, or else a probability."""
    is_life = isinstance(value, dict) or (isinstance(value, str) and value in builder.models)
    return (builder.model if is_life else builder.number)(value, key)


def _groups(builder: Builder, value: Any, key: Key) -> dict[tuple[str, ...], Any]:
    found = {}
    for i, group in enumerate(list_of(Builder.literal)(builder, value, key)):
        if not (isinstance(group, dict) and group.keys() == {"parts", "beta"}):
            raise mistake((*key, i), group, 'must be such as { parts = ["a", "b"], beta = 0.1 }')
        names = tuple(list_of(Builder.state)(builder, group["parts"], (*key, i, "parts")))
        if names in found:
            raise mistake((*key, i), group, "repeats an earlier group")
        found[names] = builder.number(group["beta"], (*key, i, "beta"))
    return found


def _repairs(builder: Builder, value: Any, key: Key) -> Any:
    """One time for all parts, or a table by part."""
    single = not isinstance(value, dict) or "kind" in value
    return (Builder.model if single else table_of(Builder.model))(builder, value, key)


def _guarded(**given: Any) -> Model:
    asked = {name: given.pop(name) for name in ("target", "measure") if name in given}
    return Guarded(derive.SafetyFunction(**given), **asked)


_ASKED = [p.replace(kind=p.KEYWORD_ONLY) for p in inspect.signature(Guarded).parameters.values()][1:]
_guarded.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [*inspect.signature(derive.SafetyFunction).parameters.values(), *_ASKED]
)
kind(
    "SafetyFunction",
    _guarded,
    **dict.fromkeys(("needed", "channels", "staggered", "measure"), Builder.literal),
)
kind("Standby", derive.Standby, units=list_of(Builder.model), needed=Builder.literal)
kind("RepairedSystem", derive.RepairedSystem, system=Builder.model, repairs=_repairs, crews=Builder.literal)
kind(
    "System",
    derive.System,
    works=_structure,
    fails=_structure,
    gates=table_of(_structure),
    parts=table_of(_part),
    common_cause=_groups,
)


@answer.register
def _(system: derive.System, job: Job) -> Answer:
    timeless = all(isinstance(life, Probability) for life in system.parts.values())
    times, notes = [0.0] if timeless else job.listed_times, list[str]()
    found = numeric.importance(system, times, job.params)
    if timeless:
        top = {"Top event": [{"probability": float(found.unreliability[0])}]}
        chance = f"The chance that the system is failed (the top event) is {figure(found.unreliability[0])}."
        own = Answer(top, plot=numeric.importance(system, params=job.params).plot, headline=[chance])
    else:
        own = answer.dispatch(derive.Distribution)(system, job)
    measures = {name: getattr(found, name) for name in MEASURES if name != "fussell_vesely"}
    try:
        cuts = _smallest_cuts(system, notes)
        measures["fussell_vesely"] = found.fussell_vesely
    except TooComplex:
        cuts, notes = [], ["The system is too complex for its cut sets and Fussell-Vesely importances."]
    importance = [
        ({} if timeless else {"time": t})
        | {"part": part}
        | {name: float(of[part][i]) for name, of in measures.items()}
        for i, t in enumerate(times)
        for part in sorted(system.events, key=lambda part: -found.criticality[part][i])
        if found.unreliability[i] > 0
    ]
    tables = own.tables | {"Importance": importance, "Minimal cut sets": cuts}
    headline = own.headline + _weak_points(importance, cuts, job)
    return dataclasses.replace(own, tables=tables, notes=own.notes + notes, headline=headline)


def _weak_points(importance: Rows, cuts: Rows, job: Job) -> list[str]:
    """The parts that matter most at the last time, and those that fail the system alone."""
    words, last = [], max((row.get("time", 0) for row in importance), default=0)
    shares = {row["part"]: row["criticality"] for row in importance if row.get("time", 0) == last}
    if (most := max(shares.values(), default=0)) > 0:
        parts = [part for part, share in shares.items() if share > most * (1 - _TIE)]
        when = f" by {job.unit.moment(last)}" * ("time" in importance[0])
        names = series(sorted(parts))
        subject = f"{names} matters most" if len(parts) == 1 else f"{names} matter most"
        words.append(
            f"Of the parts, {subject}: if {'it' if len(parts) == 1 else 'one of them'} never failed, "
            f"the chance of failure{when} would be {percent(most)} less."
        )
    if alone := [row["cut set"] for row in cuts if row["size"] == 1]:
        names = series(alone, "or") if len(alone) < _MOST_CUTS else f"any of {_MOST_CUTS} or more parts"
        words.append(f"A failure of {names} is enough to fail the system.")
    return words


def _smallest_cuts(system: derive.System, notes: list[str]) -> Rows:
    cuts: list[frozenset[str]] = []
    for largest in range(1, len(system.events) + 1):
        try:
            cuts = system.cut_sets(largest)
        except TooComplex:
            raise
        except ModelError:  # too many to list
            notes.append(f"The minimal cut sets of {largest} or more parts are too many to list.")
            break
        if len(cuts) > _MOST_CUTS:
            notes.append(f"Only the first {_MOST_CUTS} minimal cut sets are listed, the smallest first.")
            break
    return [{"cut set": " & ".join(sorted(each)), "size": len(each)} for each in cuts[:_MOST_CUTS]]


@answer.register
def _(model: derive.RepairedSystem, job: Job) -> Answer:
    run = numeric.long_run(model, job.params)
    names = "availability", "unavailability", "failure_frequency", "mean_up_time", "mean_down_time"
    with np.errstate(divide="ignore", invalid="ignore"):
        tables = {"Long-run summary": [{name: float(getattr(run, name)) for name in names}]}
    headline = _availability(tables["Long-run summary"][0], job)
    try:
        chain, life = model.chain, model.life()
    except ModelError as error:
        note = f"Only the long run is given, since {str(error).partition('. With')[0]}."
        return Answer(tables, [note], headline=headline)
    mean = float(numeric.distribution(life, share(job.params, life)).mean())
    tables["Mean"] = [{"mean": mean}]
    headline.append(f"From new, the mean time to its first failure is {job.unit.span(mean)}, with repairs.")

    def down(times: Any) -> Any:
        course = numeric.transient(chain, times, share(job.params, chain), start=model.start)
        return sum(course.probability[state] for state in model.failed)

    def plot(ax: "Axes") -> None:
        times = np.linspace(0, max(job.listed_times, default=0) or 5 * run.mean_down_time, 301)
        ax.plot(times, down(times))
        ax.set(xlabel=plotting.label("time", job.time_unit), ylabel="unavailability")

    rows = zip(job.listed_times, down(job.listed_times).tolist(), strict=True)
    tables["Unavailability over time"] = [{"time": t, "unavailability": value} for t, value in rows]
    return Answer(tables, [], plot, headline, ("Unavailability over time",))


def _availability(run: dict[str, float], job: Job) -> list[str]:
    words = [
        f"In the long run it works for {percent(run['availability'])} of the time: "
        f"an unavailability of {figure(run['unavailability'])}."
    ]
    if run["failure_frequency"] > 0:
        up, down = (job.unit.span(run[name]) for name in ("mean_up_time", "mean_down_time"))
        words.append(f"On average it runs for {up}, and is then down for {down}.")
    return words


@answer.register
def _(asked: Guarded, job: Job) -> Answer:
    found = numeric.assess_safety(asked.guard, job.params, target=asked.target, measure=asked.measure)
    rows = [
        {"figure": name, "exact": float(exact), "SIL": int(sil) or None, "simplified": float(simple)}
        | {"off by (%)": round(100 * float(simple / exact - 1), 2)}
        for name, exact, sil, simple in (
            ("PFDavg", found.pfd, found.sil, found.simplified_pfd),
            ("PFH", found.pfh, found.high_demand_sil, found.simplified_pfh),
        )
    ]
    notes = [
        "The simplified figures follow IEC 61508-6, Annex B. A SIL band here concerns that figure alone."
    ]
    if job.time_unit.lower() not in ("h", "hr", "hrs", "hour", "hours"):
        rows[1]["SIL"] = None
        notes.append('The PFH has a band only where time_unit = "hours".')
    tables, headline = {"Safety function": rows}, [_band(rows[0], ""), _band(rows[1], f" {job.unit.per}")]
    headline = headline[::-1] if asked.measure == "pfh" else headline
    if found.longest_interval is not None:
        target, longest = float(asked.target or 0), float(found.longest_interval)
        headline.append(_to_meet(rows[asked.measure == "pfh"], target, longest, job))
        if np.isnan(longest):
            notes.append(headline[-1])
        else:
            tables["Longest interval"] = [{"target": target, "interval": longest}]

    def plot(ax: "Axes") -> None:
        guard = asked.guard.subs(job.params)
        times = np.linspace(
            0, max(job.listed_times, default=0) or float(guard.interval) * max(guard.tests(), 3), 1201
        )
        course = numeric.transient(guard.line(), times)
        ax.plot(times, sum(course.probability[state] for state in guard.failed))
        ax.axhline(float(found.pfd), linestyle="--", color="gray", label="PFDavg")
        ax.set(xlabel=plotting.label("time", job.time_unit), ylabel="probability of failure on demand")
        ax.legend()

    return Answer(tables, notes, plot, headline)


def _band(row: dict[str, Any], unit: str) -> str:
    band = f", in the band of SIL {row['SIL']}" if row["SIL"] else ""
    simplified = f"The simplified formula gives {figure(row['simplified'])}."
    return f"The {row['figure']} is {figure(row['exact'])}{unit}{band}. {simplified}"


def _to_meet(row: dict[str, Any], target: float, longest: float, job: Job) -> str:
    if np.isnan(longest):
        return f"No test interval brings the {row['figure']} down to {target:g}."
    verdict = (
        f"The {row['figure']} {'meets' if row['exact'] <= target else 'misses'} the target of {target:g}"
    )
    if longest == np.inf:
        return f"{verdict}, as it would at any test interval."
    return f"{verdict}, which needs a proof test at least every {job.unit.span(rounded_down(longest))}."
