"""A system whose parts are repaired."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from derive.distributions.base import Distribution, as_distribution
from derive.errors import ModelError, suggest
from derive.markov.chain import MarkovChain
from derive.markov.phase_type import PhaseType
from derive.model import Model, exact, parameters, require_count
from derive.stored import stored
from derive.symbolic.readable import readable
from derive.systems.diagram import WORKS, Diagram, diagram, interchangeable
from derive.systems.parts import Probability
from derive.systems.population import NEVER, Kind, Phases, Pool, Population, Shock, State
from derive.systems.probability import Chances, chances
from derive.systems.standby import Standby
from derive.systems.structure import Assembly, Structure, by_name
from derive.table import Table


@stored
@dataclass(frozen=True, eq=False)
class SystemLongRun:
    """A repaired system in the long run, as expressions or as arrays.

    Attributes
    ----------
    availability, unavailability
        The shares of time in which it works, and in which it does not.
    failure_frequency
        Its failures per unit of time.
    """

    availability: Any
    unavailability: Any
    failure_frequency: Any

    @property
    def mean_up_time(self) -> Any:
        """From the end of one outage to the next."""
        return self.availability / self.failure_frequency

    @property
    def mean_down_time(self) -> Any:
        """The length of an outage."""
        return self.unavailability / self.failure_frequency


class Layout(NamedTuple):
    """A system with the parts of its subsystems as its own, each called "subsystem.part"."""

    structure: Structure
    lives: dict[str, Distribution]
    betas: dict[tuple[str, ...], sp.Expr]


def layout(system: Assembly) -> Layout:
    own, lives, betas = system.structure, {}, dict(system.common_cause)
    for group in (group for group in betas if isinstance(system.parts[group[0]], Assembly)):
        raise ModelError(f"common_cause has the group {group}: must be of exponential parts, to be repaired")
    gates = dict(own.gates)
    for name, part in system.parts.items():
        if not isinstance(part, Assembly):
            lives[name] = part
            continue
        inner = layout(part)
        lives |= {f"{name}.{each}": life for each, life in inner.lives.items()}
        betas |= {tuple(f"{name}.{each}" for each in group): beta for group, beta in inner.betas.items()}
        gates |= _as_gates(name, diagram(inner.structure), own.of_failures)
    return Layout(Structure(own.top, own.of_failures, Table(gates)), lives, betas)


def _as_gates(name: str, plan: Diagram, of_failures: bool) -> dict[str, sp.Basic]:
    """A gate for each node of a subsystem's diagram."""
    nodes = [sp.S(of_failures), sp.S(not of_failures)]
    nodes += [sp.Symbol(f"{name} at node {i}") for i in range(2, len(plan.nodes))]
    gates = {name: nodes[plan.roots[0]]}
    for node, (event, works, failed) in zip(nodes[2:], plan.nodes[2:], strict=True):
        needing, anyway = (failed, works) if of_failures else (works, failed)
        gates[node.name] = (sp.Symbol(f"{name}.{plan.events[event]}") & nodes[needing]) | nodes[anyway]
    return gates


@dataclass(frozen=True, repr=False)
class RepairedSystem(Model):
    """Made by `System.repaired`. A repair makes a part as good as new.

    All parts are new at 0, and go on failing while the system is down. Crews serve first come, first served,
    and never break off. Parts that a common cause fails together join the queue in the order of `parts`.

    Parameters
    ----------
    repairs
        By part, the distribution of its repair time, or one for all. A part that is left out is not repaired.
        The parts of a subsystem are named "subsystem.part", and the subsystem's name stands for them all.
    crews
        How many parts can be in repair at once. With None, none waits.
    """

    system: Any
    repairs: Any = parameters(None)
    crews: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.system, Assembly):
            raise ModelError(f"system = {self.system!r:.80}: must be a System")
        self._set(repairs=_read_repairs(self.repairs, self.layout.lives))
        if self.crews is not None:
            self._set(crews=require_count("crews", self.crews))

    @cached_property
    def layout(self) -> Layout:
        """The system's structure and its parts' lives, with no subsystems."""
        return layout(self.system)

    @property
    def chain(self) -> MarkovChain:
        """Its Markov chain, in which like parts are counted together. All times must be of phase type."""
        return self._built[0]

    @property
    def start(self) -> Table:
        """The probability of each first state. That is the chain's first, unless a life has several."""
        return self._built[1]

    @property
    def failed(self) -> tuple[str, ...]:
        """The chain's states in which the system is down."""
        return self._built[2]

    def life(self) -> PhaseType:
        """The time to the first failure of the system, while its parts are repaired. Its mean is the MTTF."""
        return self.chain.time_to(self.failed, self.start)

    @property
    def independent(self) -> bool:
        """Whether each part fails and is repaired regardless of the others, so that means alone matter."""
        _, lives, betas = self.layout
        crewed = (self.crews or len(lives)) >= len(lives) == len(self.repairs)
        return crewed and not betas and not any(isinstance(life, Standby) for life in lives.values())

    def long_run(self) -> SystemLongRun:
        """Availability and failure frequency. With a crew for each part, the times may be any at all."""
        if self.independent:
            plan = diagram(self.layout.structure)
            means = [(self.layout.lives[name].mean(), self.repairs[name].mean()) for name in plan.events]
            found = chances(plan, [alternating(*map(exact, pair)) for pair in means])[:3]
        else:
            run, working = self.chain.long_run(self.start), self.working
            found = (
                run.unavailability(working),
                run.unavailability(self.failed),
                run.failure_rate(self.failed),
            )
        return SystemLongRun(*map(readable, found))

    @property
    def working(self) -> list[str]:
        """The chain's other states."""
        down = set(self.failed)
        return [state for state in self.chain.states if state not in down]

    @cached_property
    def _built(self) -> tuple[MarkovChain, Table, tuple[str, ...]]:
        structure, lives, betas = self.layout
        plan, pools, kinds = diagram(structure), [], []
        alike = list(self._alike(plan))
        for number, names in enumerate(alike):
            life, repair = lives[names[0]], self.repairs.get(names[0])
            try:
                mending = Phases.of(repair) if repair else NEVER
                if isinstance(life, Standby):
                    pool, own = life.pool(names[0], number, mending)
                else:
                    phases = _own_share(
                        Phases.of(life), [b for group, b in betas.items() if names[0] in group]
                    )
                    pool, own = Pool(len(names)), [Kind("/".join(names), len(names), number, phases, mending)]
            except ModelError as error:
                hint = "With a crew for each part, long_run needs no chain"
                raise ModelError(
                    f"the chain needs the times of {names[0]!r} in phases: {error}. {hint}"
                ) from None
            pools.append(pool)
            kinds += own
        shocks = [
            Shock(
                frozenset(i for i, kind in enumerate(kinds) if alike[kind.pool][0] in group),
                exact(beta) * _rate(lives[group[0]], group),
            )
            for group, beta in betas.items()
        ]
        units = Population(pools, kinds, shocks, self.crews)
        # Which of its like parts work does not matter, so let it be the first ones.
        needs = {
            name: (i, pools[i].needed - j) for i, names in enumerate(alike) for j, name in enumerate(names)
        }

        def is_down(state: State) -> bool:
            running, at = units.running(state), plan.roots[0]
            while at > WORKS:
                pool, least = needs[plan.events[plan.nodes[at].event]]
                at = plan.nodes[at].works if running[pool] >= least else plan.nodes[at].failed
            return at != WORKS

        return units.chain(is_down)

    def _alike(self, plan: Diagram) -> Iterator[list[str]]:
        """The parts, gathered where they have the same times and the same place in the structure."""
        classes: dict[object, list[list[str]]] = {}
        for name, life in self.layout.lives.items():
            group = next((group for group in self.layout.betas if name in group), None)
            apart = name if isinstance(life, Standby) or name not in plan.events else None
            similar = classes.setdefault((life, self.repairs.get(name), group, apart), [])
            if same := next((names for names in similar if interchangeable(plan, names[0], name)), None):
                same.append(name)
            else:
                similar.append(new := [name])
                yield new


def alternating(up: Any, down: Any) -> Chances:
    """A part that works and is repaired for these mean times: its two shares of time, and its frequency."""
    return Chances(1 / (1 + down / up), down / (up + down), 1 / (up + down))


def _own_share(life: Phases, betas: list[sp.Expr]) -> Phases:
    share = 1 - exact(sp.Add(*betas))
    return life._replace(onward=[[(after, share * rate) for after, rate in row] for row in life.onward])


def _rate(life: Distribution, group: tuple[str, ...]) -> sp.Expr:
    if isinstance(life, Standby) or len(onward := Phases.of(life).onward) > 1:
        raise ModelError(f"common_cause has the group {group}: must be of exponential parts, to be repaired")
    return onward[0][0][1]


def _read_repairs(given: object, lives: Mapping[str, Distribution]) -> Table:
    for name in (name for name, life in lives.items() if isinstance(life, Probability)):
        raise ModelError(f"parts[{name!r}] is a probability: must be a life, in a system that is repaired")
    named = by_name("repairs", given) if isinstance(given, Mapping) else dict.fromkeys(lives, given)
    found: dict[str, Distribution] = {}
    for key in sorted(named, key=len):  # a part's own entry overrides its subsystem's
        time = as_distribution(f"repairs[{key!r}]", named[key])
        if not (meant := [name for name in lives if name == key or name.startswith(f"{key}.")]):
            raise ModelError(f"repairs: {key!r} is no part; {suggest(key, lives)}")
        found |= dict.fromkeys(meant, time)
    return Table({name: found[name] for name in lives if name in found})
