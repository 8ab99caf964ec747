"""Where things that stored pickles name by an old path live now."""

import sys
from collections.abc import Mapping, Sequence
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pkgutil import resolve_name
from types import ModuleType


class Retired:
    """A private object that a stored result held, and that the result does without."""


_RETIRED = f"{__name__}:Retired"
MOVED = {
    "numeric.distributions": {
        "CompiledDistribution": "numeric:CompiledDistribution",
        "_Formulas": _RETIRED,
    },
    "numeric.errors": {"AccuracyError": "numeric:AccuracyError"},
    "numeric.markov.phase_type": {"Phases": _RETIRED},
    "numeric.secondary": {
        name: f"numeric.papers.muslewski:{name}" for name in ("Classification", "Subsystem", "Tail")
    },
    "numeric.simulation.repairs": {"SimulatedFailures": "numeric:SimulatedFailures"},
    "numeric.sweeps": {"Sweep": "numeric:Sweep"},
}
"""By old module and name, where each thing is."""


def _find(module: str, name: str) -> object:
    if name not in MOVED[module]:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return resolve_name(MOVED[module][name])


def released_solution(state: Mapping[str, object]) -> object:
    """What a `Fit` holds, from the machinery that it once held. Only an old pickle loads that code."""
    return resolve_name("numeric.fitting.stored:solution")(state)


class _Forwarding(Loader):
    """Loads a module, if it still exists, and forwards the names that it lacks."""

    def __init__(self, real: Loader | None) -> None:
        self.real = real

    def exec_module(self, module: ModuleType) -> None:
        if self.real:
            self.real.exec_module(module)
        vars(module)["__getattr__"] = partial(_find, module.__name__)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _Forwarding(spec.loader)
        return spec


def install() -> None:
    """Let `pickle.load` find the old paths."""
    sys.meta_path.insert(0, _Finder())
