"""How a model shows its diagram in a notebook. `derive.diagrams` says how each kind is drawn."""

import base64
import html
from collections.abc import Collection, Hashable
from functools import singledispatch
from importlib import import_module

from derive.errors import ModelError

_LONGEST_CAPTION = 400


class Picture(str):
    """The text of an SVG file, which a notebook shows as a picture."""

    def _repr_svg_(self) -> str:
        return str(self)


class NoDiagram(ModelError):
    """A model has no diagram of the kind that is asked for."""


class TooCrowded(NoDiagram):
    """It has one, but too large to read."""


@singledispatch
def drawn(model: object, failed: Collection[Hashable] = ()) -> Picture:
    """A model's usual diagram, with any `failed` states shaded."""
    raise NoDiagram(f"{type(model).__name__} has no diagram")


def as_svg(model: object) -> str | None:
    """With None, a notebook falls back on LaTeX."""
    import_module("derive.diagrams.views")  # which registers each kind with `drawn`
    try:
        return str(drawn(model))
    except NoDiagram:
        return None


def as_html(model: object) -> str | None:
    """Notebooks prefer LaTeX to SVG, and HTML to both. An image is shown even in one that is not trusted."""
    if (svg := as_svg(model)) is None:
        return None
    words, data = repr(model), base64.b64encode(svg.encode()).decode()
    caption = html.escape(words[:_LONGEST_CAPTION] + "..." * (len(words) > _LONGEST_CAPTION))
    return f'<img alt="Diagram" src="data:image/svg+xml;base64,{data}"><br><code>{caption}</code>'
