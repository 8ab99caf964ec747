"""Where things that stored pickles name by an old path live now."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

MOVED = {
    "numeric.distributions": "numeric.distributions.compiled",
    "numeric.errors": "numeric.core.errors",
    "numeric.chebyshev": "numeric.core.chebyshev",
    "numeric.markov.phase_type": "numeric.distributions.phase_type",
    "numeric.markov.passage": "numeric.linalg.passage",
    "numeric.markov.rates": "numeric.linalg.rates",
    "numeric.secondary": "numeric.papers.secondary",
    "numeric.sweeps": "numeric.simulation.sweeps",
}
"""An old module, and the one that holds its names now."""


def _find(module: str, name: str) -> object:
    if not name.startswith("__") and name.strip("_")[:1].isupper():
        return getattr(import_module(MOVED[module]), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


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
