"""The diagram of any model."""

from collections.abc import Collection, Hashable

from derive.diagrams import blocks, cycles, logic, states, trees  # noqa: F401 (cycles and states register)
from derive.diagrams.canvas import Label
from derive.diagrams.logic import Vote
from derive.diagrams.words import amount, formula
from derive.errors import ModelError, require_choice
from derive.markov.chain import MarkovChain
from derive.markov.inspected import InspectedChain
from derive.markov.semi import SemiMarkov
from derive.model import Model
from derive.picture import Picture, drawn
from derive.policies.inspection import OfInterval
from derive.systems.repaired import RepairedSystem
from derive.systems.safety import SafetyFunction
from derive.systems.standby import Standby
from derive.systems.system import System

_VIEWS = {"blocks": blocks.picture, "tree": trees.picture}
Built = System | RepairedSystem | SafetyFunction


def diagram(model: Model, *, failed: Collection[Hashable] = (), view: str | None = None) -> Picture:
    """A model's diagram, as the text of an SVG file. A notebook shows it as a picture.

    A chain has a state diagram, a system a block diagram or a fault tree, and a repair model or a policy
    the cycle that an item goes through.

    Parameters
    ----------
    failed
        The states of a chain to shade.
    view
        For a system or a safety function, "blocks" or "tree". One given by `fails` has a tree by default.

    >>> diagram(MarkovChain({("up", "down"): 0.01}), failed=["down"])[:4]
    '<svg'
    """
    if not isinstance(model, Model):
        raise ModelError(f"model = {model!r:.80}: must be a model, such as a MarkovChain or a System")
    if failed != () and not isinstance(model, MarkovChain | InspectedChain | SemiMarkov | OfInterval):
        raise ModelError(f"failed = {failed!r:.80}: is only for a model with states")
    if view is None:
        return drawn(model, failed)
    require_choice("view", view, tuple(_VIEWS))
    if not isinstance(model, Built):
        raise ModelError(f"view = {view!r}: is only for a system or a safety function")
    return _structure(model, view=view)


@drawn.register(System)
@drawn.register(RepairedSystem)
@drawn.register(SafetyFunction)
def _structure(model: Built, failed: Collection[Hashable] = (), view: str | None = None) -> Picture:
    if isinstance(model, SafetyFunction):
        tests = (
            f"Each channel is proof tested every {formula(model.interval)}" + ", in turn" * model.staggered
        )
        legend = [f"{model.needed} of {model.channels} must work. {tests}."]
        return _VIEWS[view or "blocks"](logic.of_guard(model), legend)
    system = model.system if isinstance(model, RepairedSystem) else model
    top, legend = logic.of_system(system), list(logic.common_causes(system))
    if len(parts := top.parts()) > len(set(parts)):
        legend.append("A name that occurs more than once is one and the same part.")
    if isinstance(model, RepairedSystem):
        crews = "each at once" if model.crews is None else f"at most {model.crews} at a time"
        legend.append(f"Failed parts are repaired, {crews}.")
    return _VIEWS[view or ("tree" if system.structure.of_failures else "blocks")](top, legend)


@drawn.register
def _(group: Standby, failed: Collection[Hashable] = ()) -> Picture:
    units = tuple(
        Vote(Label(f"unit {i + 1}, {'running' if i < group.needed else 'waiting'}", (amount(life),)))
        for i, life in enumerate(group.units)
    )
    legend = (
        f"Standby: a waiting unit ages {formula(group.dormancy)} times as fast as a running one, "
        f"and a switch-over succeeds with probability {formula(group.switch)}."
    )
    return blocks.picture(Vote(needed=group.needed, inputs=units), [legend])
