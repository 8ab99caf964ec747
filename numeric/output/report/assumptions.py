"""What each kind of model takes for granted, and how accurately it is solved."""

from collections.abc import Iterator

import derive
from derive.diagrams.cycles import effect
from derive.model import Model, Structure, text
from derive.papers import DormantFailures
from derive.policies.base import Policy
from derive.policies.renewal import RenewalPolicy
from derive.policies.scheduled import Scheduled
from derive.repair.models import FailureModes, RepairModel
from derive.systems.repaired import SystemLongRun
from numeric.markov.results import Course, InspectedRun, Run, SemiRun
from numeric.repair.counts import Estimate
from numeric.repair.histories import SimulatedFailures
from numeric.repair.process import FailureProcess
from numeric.simulation.chains import SimulatedChain
from numeric.systems.importance import Importance
from numeric.systems.safety import Integrity

_ASSUMED: dict[type[Model], str] = {
    derive.MarkovChain: (
        "The rates between states are constant: what comes next depends on the present state alone."
    ),
    derive.InspectedChain: (
        "Inspections come on schedule and take no time. Each makes its moves with the given probabilities, "
        "whatever earlier ones found."
    ),
    derive.SemiMarkov: (
        "The time in a state and the next jump depend on that state alone, and not on each other."
    ),
    derive.System: (
        "Parts fail independently, but for any common cause that is stated. A part or a system either works "
        "or has failed."
    ),
    derive.Standby: (
        "Waiting units are switched in at once and in order. If a switch-over fails, so does the group."
    ),
    derive.RepairedSystem: (
        "A repair makes a part as good as new. Parts go on failing while the system is down, and crews serve "
        "them in the order in which they fail."
    ),
    derive.SafetyFunction: (
        "The channels are alike, and their failure rates are constant. An undetected failure lies hidden "
        "until a test that covers it. Tests take no time, and repair times are exponential."
    ),
    FailureModes: "The modes of failure are independent, and each has its own age and repairs.",
    DormantFailures: (
        "The rates are constant. Failures lie hidden until a test, which finds them all. With an interval "
        "of 0, each is mended at once."
    ),
    derive.RepairLimit: (
        "A repair that is not done by the limit is given up, and the item is replaced. The cost is that of "
        "one failure."
    ),
    derive.AgeReplacement: (
        "The item is replaced by a new one when it fails, or at the chosen age if that comes first."
    ),
    derive.BlockReplacement: (
        "The item is replaced by a new one at the end of each period, and at each failure."
    ),
    derive.PeriodicReplacement: (
        "The item is replaced by a new one at the end of each period, and repaired in between."
    ),
    derive.OverhaulPolicy: (
        "The item is overhauled at equal intervals, and replaced after the last. A failure in between is "
        "repaired at once, and leaves it as bad as old."
    ),
    derive.DelayTime: (
        "A defect becomes a failure after a random delay, unless an inspection finds it. An inspection finds "
        "every defect, and no work takes time. Costs are long-run averages."
    ),
    derive.InspectionPolicy: "Costs are long-run averages.",
    derive.ConditionBasedPolicy: "An action follows an inspection at once, and depends on the state alone.",
    derive.InspectionLimit: "The limit is on the long-run average, and not on the peak before an inspection.",
    derive.RepairOutlay: (
        "The outlay multiplies the number of secondary failures by beta, and their length by its square."
    ),
}
_ACCURACY: dict[type | tuple[type, ...], str] = {
    (derive.Distribution, Importance): (
        "Probabilities, densities and hazards have a relative error under 1e-12. Figures that need an "
        "integral, as a mean may, have one under 1e-10."
    ),
    DormantFailures: "The figures come from closed forms, with a relative error under 1e-12.",
    (
        derive.MarkovChain,
        derive.InspectedChain,
        derive.RepairedSystem,
        Run,
        InspectedRun,
        SystemLongRun,
        Course,
    ): (
        "Long-run figures have a relative error under 1e-11, and those over time one under 1e-12, however "
        "small they are."
    ),
    (derive.SemiMarkov, SemiRun): (
        "The figures have a relative error under 1e-11, or 1e-10 where a mean time needs an integral."
    ),
    (derive.SafetyFunction, Integrity): (
        "The exact PFDavg and PFH have a relative error under 1e-11. The simplified ones are the standard's "
        "approximations, and may be far off."
    ),
    (RepairModel, FailureModes, Estimate, FailureProcess): (
        "Expected failures have their error beside them in the table. It is the solver's estimate of a "
        "bound, or for a simulation four standard errors."
    ),
    (SimulatedFailures, SimulatedChain): (
        "The figures are simulated, and the tables give their standard errors."
    ),
    Scheduled: (
        "The decision and its cost rest on expected failures, which are solved to 1e-9, or as loosely as "
        "1e-5 where that is out of reach. A saving may rest on a count that is good to 1e-4 only."
    ),
    Policy: "The decision is found to a relative error of 1e-9, and both extremes are tried too.",
}


def assumptions(model: Model) -> Iterator[str]:
    """Its own, and then those of the models in it."""
    if isinstance(model, derive.Distribution):
        yield "It starts new, and only its first failure counts."
    yield from _assumed(model)


def _assumed(model: Model) -> Iterator[str]:
    yield from (words for kind, words in _ASSUMED.items() if isinstance(model, kind))
    if isinstance(model, RepairModel):
        yield f"Each failure is repaired, with this effect: {effect(model)}. None comes during a repair."
    if isinstance(model, RenewalPolicy):
        discounted = (
            f"Costs are discounted at the continuous rate {text(model.discount)}, over an endless horizon."
        )
        yield "Costs are long-run averages, with no discount." if model.discount.is_zero else discounted
    for each in Structure(model).inner:
        yield from _assumed(each)


def accuracy(subject: object) -> list[str]:
    """That of a kind of model or result, or else of the models in it."""
    own = [words for kind, words in _ACCURACY.items() if isinstance(subject, kind)]
    inner = Structure(subject).inner if isinstance(subject, Model) else []
    return (own or [words for each in inner for words in accuracy(each)])[:1]
