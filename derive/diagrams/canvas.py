"""Shapes and text in SVG. Users' names go in as the text of elements, and never as markup."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias
from xml.etree.ElementTree import Element, SubElement, tostring

from derive.diagrams.words import wrapped
from derive.picture import Picture

Point: TypeAlias = tuple[float, float]

INK, GREY, BLUE, PALE, ROSE = "#1c2733", "#55616e", "#1a5fb4", "#eef3f8", "#f9dcd9"
SIZE, SMALL, LEADING = 14, 12, 16
_MARGIN, _HEAD = 10, 8


class Size(NamedTuple):
    width: float
    height: float


@dataclass(frozen=True)
class Label:
    """A name, and smaller notes under it."""

    name: str = ""
    notes: tuple[str, ...] = ()

    @property
    def lines(self) -> list[tuple[str, int]]:
        """Each with the size of its type."""
        named = [(line, SIZE) for line in wrapped(self.name) if self.name]
        return named + [(line, SMALL) for note in self.notes if note for line in wrapped(note)]

    def size(self, padding: float = 0) -> Size:
        widest = max((_width(*line) for line in self.lines), default=0)
        return Size(widest + 2.5 * padding, LEADING * len(self.lines) + 2 * padding)


def _width(line: str, size: int) -> float:
    """Generous, since the reader's font is not known."""

    def ems(c: str) -> float:
        if unicodedata.east_asian_width(c) in "WF" or c in "mwMW":
            return 1.0
        return 0.36 if c in " .,:;()'ijlrtf\N{MIDDLE DOT}" else 0.74 if c.isupper() else 0.62

    return size * sum(map(ems, line))


class Canvas:
    """A group of shapes, which may be placed within another."""

    def __init__(self) -> None:
        self._group = Element("g")

    def _add(self, tag: str, **attributes: float | str) -> Element:
        written = {
            k.replace("_", "-"): v if isinstance(v, str) else f"{v:.1f}" for k, v in attributes.items()
        }
        return SubElement(self._group, tag, written)

    def place(self, other: "Canvas", at: Point) -> None:
        self._add("g", transform=f"translate({at[0]:.1f} {at[1]:.1f})").append(other._group)

    def path(self, steps: str, *points: Point, fill: str = "none", dashed: bool = False) -> None:
        """`steps` is an SVG path with {} for each of the points."""
        d = steps.format(*(f"{x:.1f},{y:.1f}" for x, y in points))
        dashes = {"stroke_dasharray": "5 3"} if dashed else {}
        self._add("path", d=d, fill=fill, stroke=BLUE if dashed else INK, stroke_width=1.2, **dashes)

    def wire(self, *points: Point) -> None:
        self.path("M{}" + " L{}" * (len(points) - 1), *points)

    def arrowhead(self, behind: Point, tip: Point, colour: str) -> None:
        angle = math.atan2(behind[1] - tip[1], behind[0] - tip[0])
        barbs = [
            (tip[0] + _HEAD * math.cos(a), tip[1] + _HEAD * math.sin(a)) for a in (angle - 0.45, angle + 0.45)
        ]
        self._add("polygon", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in (tip, *barbs)), fill=colour)

    def circle(self, centre: Point, radius: float, fill: str = "white") -> None:
        self._add("circle", cx=centre[0], cy=centre[1], r=radius, fill=fill, stroke=INK, stroke_width=1.2)

    def box(self, centre: Point, size: Size, fill: str = PALE, radius: float = 0, edge: str = INK) -> None:
        x, y = centre[0] - size.width / 2, centre[1] - size.height / 2
        self._add("rect", x=x, y=y, width=size.width, height=size.height, rx=radius, fill=fill, stroke=edge)

    def write(self, centre: Point, label: Label, colour: str = INK) -> None:
        for i, (line, size) in enumerate(lines := label.lines):
            y = centre[1] + LEADING * (i - (len(lines) - 1) / 2) + 0.35 * size
            fill = GREY if size == SMALL and label.name else colour
            self._add("text", x=centre[0], y=y, font_size=size, fill=fill, text_anchor="middle").text = line

    def picture(self, size: Size, title: str, legend: Iterable[str] = ()) -> Picture:
        """The whole file, in ASCII, with the legend under the shapes."""
        lines = _legend(list(legend), max(size.width, 320))
        for i, line in enumerate(lines):
            y = size.height + _MARGIN + LEADING * (i + 1)
            self._add("text", x=0, y=y, font_size=SMALL, fill=GREY).text = line
        width = math.ceil(max(size.width, *(_width(line, SMALL) for line in ["", *lines]))) + 2 * _MARGIN
        height = math.ceil(size.height) + LEADING * len(lines) + _MARGIN * (2 + bool(lines))
        whole = Canvas()
        whole.box((width / 2, height / 2), Size(width, height), "white", edge="none")
        whole.place(self, (_MARGIN, _MARGIN))
        frame = {"width": str(width), "height": str(height), "viewBox": f"0 0 {width} {height}"}
        style = {"role": "img", "aria-label": title, "font-family": "Helvetica, Arial, sans-serif"}
        root = Element("svg", {"xmlns": "http://www.w3.org/2000/svg"} | frame | style)
        root.append(whole._group)
        return Picture(tostring(root, "us-ascii").decode())


def _legend(sentences: Sequence[str], width: float) -> list[str]:
    lines: list[str] = []
    for sentence in sentences:
        lines.append("")
        for word in (wrapped(each)[0] for each in sentence.split()):
            if _width(f"{lines[-1]} {word}", SMALL) > width:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".lstrip()
    return lines
