"""The plots that the field expects of a life, a system, an inspected line and a safety function."""

from collections.abc import Collection, Hashable, Sequence
from functools import partial, singledispatch
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import derive
from derive.markov.states import Start
from derive.model import Model, listed
from derive.policies.inspection import stages, varied
from derive.systems.parts import Probability
from numeric.core.plotting import label
from numeric.distributions.compiled import distribution
from numeric.markov import sawtooth
from numeric.markov.chains import long_run, transient
from numeric.output.report.contents import Plot
from numeric.policies.optimum import optimize
from numeric.systems.importance import importance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_TEETH, _MOST_TEETH = 5, 60


class Asked(NamedTuple):
    """What is asked about a model, beside the model itself."""

    times: Sequence[float] = ()
    time_unit: str = ""
    failed: Collection[Hashable] = ()
    start: Start = None
    target: float | None = None
    """For the PFDavg."""


@singledispatch
def expected(model: Model, asked: Asked) -> list[Plot]:
    """For a model with numbers in it. Other kinds have none but the plots of their results."""
    return []


@expected.register(derive.Distribution)
def _life(life: derive.Distribution, asked: Asked) -> list[Plot]:
    def hazard(ax: "Axes") -> None:
        compiled = distribution(life)
        ages = compiled.ppf(np.linspace(0.002, 0.99, 200) * float(compiled.cdf(np.inf)))
        ages = np.linspace(ages[0], ages[np.isfinite(ages)][-1], 300)
        ax.plot(ages, rates := compiled.hazard(ages))
        ax.set(xlabel=label("time", asked.time_unit), ylabel="hazard")
        ax.set_ylim(0, 1.15 * rates[np.isfinite(rates)].max(initial=0) or 1)

    return [
        Plot(
            "The chance of surviving to each age.",
            lambda ax: distribution(life).plot(ax, time_unit=asked.time_unit),
        ),
        Plot("The failure rate of those that have survived.", hazard),
    ]


@expected.register
def _(system: derive.System, asked: Asked) -> list[Plot]:
    timeless = all(isinstance(life, Probability) for life in system.parts.values())

    def bars(ax: "Axes") -> None:
        t = 0 if timeless else max(asked.times, default=0) or float(distribution(system).ppf(0.1))
        importance(system, t).plot(ax)
        ax.set_xlabel(label(ax.get_xlabel() + f" at {t:.6g} {asked.time_unit}" * (not timeless)))

    words = (
        "Importance: the share of the system's chance of failure that would go if the part could not fail."
    )
    return [*([] if timeless else _life(system, asked)[:1]), Plot(words, bars)]


@expected.register
def _(line: derive.InspectedChain, asked: Asked) -> list[Plot]:
    words = "Unavailability from one inspection to the next, and its long-run average."
    return [Plot(words, partial(_teeth, line, asked, None))] if asked.failed else []


@expected.register
def _(guard: derive.SafetyFunction, asked: Asked) -> list[Plot]:
    draw = partial(_teeth, guard.line(), asked._replace(failed=guard.failed))
    found = [Plot("The PFD against the SIL bands. The band is that of the average.", partial(draw, "SIL"))]
    return found + [Plot("The same against the target.", partial(draw, asked.target))] * bool(asked.target)


@expected.register
def _(policy: derive.InspectionLimit, asked: Asked) -> list[Plot]:
    best, (line, interval) = optimize(policy), varied(policy.line)
    found = [
        Plot(
            f"The long-run {policy.wording.objective} at each interval.",
            partial(best.plot, time_unit=asked.time_unit),
        )
    ]
    if policy.measure == "unavailability" and 0 < best.at < np.inf:
        line, asked = (
            line.subs({interval: float(best.at)}),
            Asked(time_unit=asked.time_unit, failed=listed("failed", policy.failed)),
        )
        words = "Unavailability at the longest interval. The limit is on the long-run average."
        found.append(Plot(words, partial(_teeth, line, asked, float(policy.limit))))
    return found


def _teeth(line: derive.InspectedChain, asked: Asked, limit: sawtooth.Limit, ax: "Axes") -> None:
    """Over the times that are asked about, and for two cycles at least."""
    lengths = [float(length) for length, _ in stages(line)]
    wanted = max(np.ceil(max(asked.times, default=0) / np.mean(lengths)), 2 * len(lengths), _FEWEST_TEETH)
    times = sawtooth.teeth(lengths, int(min(wanted, max(_MOST_TEETH, len(lengths)))))
    course = transient(line, times, start=asked.start)
    down = np.sum([course.probability[state] for state in asked.failed], axis=0)
    average = long_run(line, start=asked.start).unavailability(list(asked.failed))
    sawtooth.draw(ax, times, down, float(average), limit, asked.time_unit)
