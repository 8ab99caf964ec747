"""What a report says of each result of `numeric`."""

import json
from collections.abc import Iterator, Mapping
from functools import partial, singledispatch
from inspect import signature

import numpy as np

from derive.markov.results import LongRun
from derive.policies.outlay import RepairOutlay
from derive.systems.repaired import SystemLongRun
from numeric.core.arrays import Array
from numeric.fitting.paper import has_paper, probability_paper
from numeric.fitting.result import Fit
from numeric.markov.results import Course
from numeric.output.report.contents import DIGITS, Findings, Listing, Plot
from numeric.output.report.plots import Asked
from numeric.output.saving import json_text
from numeric.policies.optimum import Optimum
from numeric.repair.counts import Estimate
from numeric.repair.histories import SimulatedFailures
from numeric.repair.process import FailureProcess
from numeric.systems.importance import Importance
from numeric.systems.safety import Integrity

_MOST_COLUMNS = 8
_MOST_NAMED = 4


@singledispatch
def findings(result: object, asked: Asked) -> Findings:
    """The figures that `save` writes, as tables, and the result's own plot."""
    plot = getattr(result, "plot", None)
    if plot and "time_unit" in signature(plot).parameters:
        plot = partial(plot, time_unit=asked.time_unit)
    tables = list(_listings(json.loads(json_text(result))))
    return Findings(list(_headline(result, asked)), tables, [Plot("", plot)] if plot else [])


@findings.register
def _(fit: Fit, asked: Asked) -> Findings:
    errors, ends = fit.standard_errors, fit.confidence_intervals()
    cells = [
        [s.name, cell(x), *(cell(each, 4) for each in (errors[s], *ends[s]))] for s, x in fit.params.items()
    ]
    named = [
        f"{s.name} = {x:.4g}" + f" ({ends[s][0]:.4g} to {ends[s][1]:.4g})" * bool(np.isfinite(errors[s]))
        for s, x in fit.params.items()
    ]
    named[_MOST_NAMED:] = [f"and {len(named) - _MOST_NAMED} more"] * (len(named) > _MOST_NAMED)
    size = (
        ""
        if fit.observations is None
        else f" from {fit.observations:,.10g} observation" + "s" * (fit.observations != 1)
    )
    unit = f" Times are in {asked.time_unit}." * bool(asked.time_unit)
    plots = [Plot("The fitted model against the records.", partial(fit.plot, time_unit=asked.time_unit))]
    if has_paper(fit):
        words = "Probability paper. If the model is right, the records lie along its line."
        plots.insert(0, Plot(words, partial(probability_paper, fit, time_unit=asked.time_unit)))
    return Findings(
        [f"The estimates{size}, with 95% confidence intervals, are {', '.join(named)}.{unit}"],
        [
            Listing(
                f"Estimates, by {fit.method}",
                ("parameter", "estimate", "std. error", "95% low", "95% high"),
                cells,
            )
        ],
        plots,
        [f"The log-likelihood is {fit.log_likelihood:.7g}, and the AIC {fit.aic:.7g}.", *fit.notes],
        [
            "An estimate is as uncertain as its interval says, if the model is right. The intervals are "
            "Wald's, which are rough "
            "with few "
            "failures. Figures that are computed from the estimates share that doubt, even where they "
            "show none."
        ],
    )


def cell(value: object, digits: int = DIGITS) -> str:
    if value is None or value != value:
        return "-"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def _listings(figures: Mapping[str, object]) -> Iterator[Listing]:
    """Single figures, those by state or part, and those along one axis, as of times or assets."""
    single: list[list[str]] = []
    keyed: dict[tuple[str, ...], dict[str, list[object]]] = {}
    along: dict[tuple[str, int], dict[str, list[object]]] = {}
    times = figures.get("times")
    for name, value in ((name.replace("_", " "), value) for name, value in figures.items()):
        if _is_row(value) and isinstance(value, list):
            along.setdefault(("", len(value)), {})[name] = value
        elif isinstance(value, dict) and _is_row(list(value.values())):
            keyed.setdefault(tuple(value), {})[name] = list(value.values())
        elif isinstance(value, dict) and value and all(map(_is_row, value.values())):
            along[name, len(next(iter(value.values())))] = dict(list(value.items())[:_MOST_COLUMNS])
        elif _is_row([value]) and value is not None and name != "policy":
            single.append([name, cell(value)])
    yield Listing("", ("figure", "value"), single)
    for keys, columns in keyed.items():
        yield Listing(
            "", ("", *columns), [list(map(cell, row)) for row in zip(keys, *columns.values(), strict=True)]
        )
    for (name, size), columns in along.items():
        columns = ({"times": times} if isinstance(times, list) and len(times) == size else {}) | columns
        rows = [list(map(cell, row)) for row in zip(*columns.values(), strict=True)]
        yield Listing(name.capitalize(), list(columns), rows, 0)


def _is_row(value: object) -> bool:
    return (
        isinstance(value, list) and bool(value) and not any(isinstance(each, list | dict) for each in value)
    )


Timed = Course | Estimate | FailureProcess | SimulatedFailures | Importance


def _last(result: Timed, values: Array) -> float:
    return float(np.ravel(values)[np.argmax(result.times)])


def _end(result: Timed, unit: str) -> str:
    return f"{np.max(result.times):.6g} {unit}" if unit else f"time {np.max(result.times):.6g}"


def _per(unit: str) -> str:
    return "per " + (unit.removesuffix("s") if len(unit) > 2 else unit or "unit of time")


def _outages(down: float, rate: float, unit: str) -> str:
    return f"The long-run unavailability is {down:.4g}, with {rate:.4g} failures {_per(unit)}."


def _decision(best: Optimum, unit: str) -> Iterator[str]:
    at, wording = f" {best.at:.6g}", best.policy.wording
    words = str(best.decision).replace(
        at, at if isinstance(best.policy, RepairOutlay) else f"{at} {unit}".rstrip(), 1
    )
    name = wording.objective.replace("per unit of time", _per(unit))
    yield f"{words[0].upper()}{words[1:]}. The {name} is then {best.cost:.4g}."
    if 0 < (saving := best.savings.get(wording.highest, 0)) < np.inf and best.cost > 0:
        yield f'That is {saving / (best.cost + saving):.1%} less than with "{wording.highest}".'


def _headline(result: object, asked: Asked) -> Iterator[str]:
    """For one set of parameters. A fleet has its tables."""
    unit, failed = asked.time_unit, list(asked.failed)
    match result:
        case Optimum() if not np.ndim(result.at):
            yield from _decision(result, unit)
        case Integrity(pfd=pfd, sil=sil) if not np.ndim(pfd):
            band = f"in the band of SIL {sil}" if sil else "too high for SIL 1"
            yield f"The PFDavg is {pfd:.4g}, which is {band}. The PFH is {result.pfh:.4g} {_per(unit)}."
        case SystemLongRun() if not np.ndim(result.unavailability):
            yield _outages(result.unavailability, result.failure_frequency, unit)
        case LongRun(average=shares) if not np.ndim(next(iter(shares.values()))):
            state = max(shares, key=shares.__getitem__)
            if failed:
                yield _outages(result.unavailability(failed), result.failure_rate(failed), unit)
            else:
                yield f'In the long run {100 * shares[state]:.6g}% of the time is spent in "{state}".'
        case Course(probability=chances) if np.shape(next(iter(chances.values()))) == np.shape(result.times):
            named = failed or [max(chances, key=lambda state: _last(result, chances[state]))]
            chance, words = (
                sum(_last(result, chances[s]) for s in named),
                "failed" if failed else f'in "{named[0]}"',
            )
            yield f"At {_end(result, unit)} the chance of being {words} is {chance:.6g}."
        case Estimate() | FailureProcess() | SimulatedFailures() if np.shape(result.value) == np.shape(
            result.times
        ):
            how = {"simulation": ", by simulation", "published": ", by the published equation"}.get(
                result.method, ""
            )
            yield f"By {_end(result, unit)}, {_last(result, result.value):.4g} failures are expected{how}."
        case Importance(criticality=shares, unreliability=top) if np.size(top) == 1 and np.max(top) > 0:
            part = max(shares, key=lambda part: _last(result, shares[part]))
            when = f" by {_end(result, unit)}" * bool(np.max(result.times))
            yield f'The chance of failure{when} is {np.max(top):.4g}, and "{part}" matters most.'
