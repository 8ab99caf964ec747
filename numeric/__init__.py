"""Compiled numerics for the models of `derive`: expressions in, arrays out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numeric.distributions import distribution
    from numeric.errors import AccuracyError
    from numeric.exports.formats import export
    from numeric.kernels.kernel import kernel
    from numeric.markov.chains import long_run, transient, transition_matrix
    from numeric.markov.counts import fit_counts, rail_rates
    from numeric.policies.optimum import optimize
    from numeric.repair.counts import expected_failures
    from numeric.saving import save
    from numeric.secondary import classify_failures

__all__ = [
    "AccuracyError",
    "classify_failures",
    "distribution",
    "expected_failures",
    "export",
    "fit_counts",
    "kernel",
    "long_run",
    "optimize",
    "rail_rates",
    "save",
    "transient",
    "transition_matrix",
]

# Each name is imported at first use, so that `maintmath --help` does not wait for SymPy.
_HOMES = {
    "save": "saving",
    "export": "exports.formats",
    "classify_failures": "secondary",
    "fit_counts": "markov.counts",
    "rail_rates": "markov.counts",
    "optimize": "policies.optimum",
    "assess_repair": "repair.assessment",
    "failure_process": "repair.process",
    "fit_lifetimes": "fitting.lifetimes",
    "fit_panel": "fitting.panel",
    "fit_recurrent": "fitting.recurrent",
    "mean_cumulative": "fitting.recurrent",
    "simulate": "simulation.runner",
    "sweep": "sweeps",
    "long_run": "markov.chains",
    "transient": "markov.chains",
    "transition_matrix": "markov.chains",
    "AccuracyError": "errors",
    "distribution": "distributions",
    "expected_failures": "repair.counts",
    "kernel": "kernels.kernel",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'numeric' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"numeric.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
