"""One module for each family of models: its kinds in a model file, and its answers."""

from collections.abc import Callable
from importlib import import_module

FAMILIES = "lifetimes", "repair", "policies", "chains", "systems"
"""A family's answers may be those of an earlier one, as a phase-type life's are."""


def load(enough: Callable[[], bool] = lambda: False) -> None:
    """Import them in turn, until there are `enough`. A small file then waits for no model that it lacks."""
    for name in FAMILIES:
        if not enough():
            import_module(f"{__name__}.{name}")
