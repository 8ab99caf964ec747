"""`--plot`: a panel for each model, in one file."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from derive.errors import ModelError
from numeric.cli.model_file import about
from numeric.core import plotting
from numeric.core.files import write_whole

SUFFIXES = ".png", ".svg", ".pdf"
MOST_PANELS = 12


def prepare(path: Path | None) -> None:
    """Learn of a wrong suffix, or a missing matplotlib, before the work."""
    if path and path.suffix.lower() not in SUFFIXES:
        raise ModelError(f"--plot {path}: must end in {', '.join(SUFFIXES)}")
    if path:
        plotting.panels(0)


def write(path: Path, plots: Mapping[str, Callable[[Any], Any]]) -> None:
    """Each plot draws on the axes that it is given."""
    if not 0 < len(plots) <= MOST_PANELS:
        raise ModelError(
            f"--plot: {len(plots)} models have a plot, and it needs 1 to {MOST_PANELS}; see --model"
        )
    figure, panels = plotting.panels(len(plots))
    for (name, plot), ax in zip(plots.items(), panels, strict=True):
        with about(name):
            plot(ax)
        ax.set_title(plotting.label(name))
    stream = io.BytesIO()
    figure.savefig(stream, format=path.suffix[1:].lower(), dpi=110)
    write_whole(path, stream.getvalue())
