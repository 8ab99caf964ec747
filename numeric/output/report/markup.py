"""HTML as a tree of elements, so that users' text is escaped in one place: when the tree is written."""

import html
import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias
from xml.etree.ElementTree import Element, fromstring

import sympy as sp
from latex2mathml.converter import convert_to_element

from numeric.output import latex
from numeric.output.documents import printable
from numeric.output.entries import Entry, Line, abbreviated, lines
from numeric.output.report.contents import Listing

Content: TypeAlias = Element | str | Iterable["Content"] | None

_PIECE = 44
"""The width of a formula's pieces, in characters. The browser puts as many on a line as fit."""
_MOST_ROWS = 400


def tag(name: str, /, *contents: Content, **attributes: str) -> Element:
    """An element. Its name may be followed by its class, as in "p.note"."""
    name, _, style = name.partition(".")
    element = Element(name, attributes | ({"class": style} if style else {}))
    for each in _flat(contents):
        if isinstance(each, Element):
            element.append(each)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + each
        else:
            element.text = (element.text or "") + each
    return element


def _flat(content: Content) -> Iterator[Element | str]:
    if isinstance(content, str):
        yield printable(content.replace("\n", " "))
    elif isinstance(content, Element):
        yield content
    elif content is not None:
        for each in content:
            yield from _flat(each)


def table(listing: Listing) -> Element:
    def row(name: str, cells: Iterable[str]) -> Element:
        return tag(
            "tr", (tag(name + ".number" * (i >= listing.text_columns), c) for i, c in enumerate(cells))
        )

    title, headings, cells, _ = listing
    title += f" (the first {_MOST_ROWS} of {len(cells):,} rows)" * (len(cells) > _MOST_ROWS)
    body = tag("tbody", (row("td", each) for each in cells[:_MOST_ROWS]))
    return tag(
        "div.wide",
        tag("table", tag("caption", title) if title else None, tag("thead", row("th", headings)), body),
    )


def svg(text: str, prefix: str, label: str) -> Element:
    """A picture within the page. Its ids take a `prefix`, to keep them apart from those of others."""
    root = fromstring(text.encode())
    for element in root.iter():
        element.tag = _local(element.tag)
        element.attrib = {_local(key): _prefixed(_local(key), each, prefix) for key, each in element.items()}
    for definitions in root.iter("defs"):
        definitions[:] = [
            each for each in definitions if each.tag != "style"
        ]  # it would style the whole page
    width = float(root.attrib.pop("width").removesuffix("pt")) * (
        4 / 3 if "pt" in root.attrib.pop("height") else 1
    )
    root.attrib |= {"role": "img", "aria-label": printable(label), "style": f"--width: {width:.0f}px"}
    return root


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _prefixed(key: str, value: str, prefix: str) -> str:
    return prefix + value if key == "id" else re.sub(r"^#(?=[a-z]\w{8})|(?<=url\()#", f"#{prefix}", value)


def math(code: str) -> Element:
    """MathML from our own LaTeX, in which no user's & or # is within a piece of text."""
    root = convert_to_element(code)
    for element in root.iter():
        element.text = html.unescape(element.text) if element.text else None
        if not any(map(_is_tall, element.iter())):  # a bracket that may stretch is given too much room
            for bracket in (each for each in element if each.get("fence")):
                bracket.set("stretchy", "false")
    root.attrib = {"displaystyle": "true", "style": f"--ems: {_ems(root):.0f}"}
    return root


def _is_tall(element: Element) -> bool:
    return element.tag in ("mfrac", "mtable") or html.unescape(element.text or "") in tuple("∫∑∏")


def _ems(element: Element) -> float:
    """About how wide it is, so that the style sheet can fit it to the page."""
    widths = [_ems(each) for each in element]
    if element.tag in ("mfrac", "mtable"):
        return 0.3 + max(widths, default=0)
    if element.tag in ("msub", "msup", "msubsup"):
        return widths[0] + 0.8 * max(widths[1:], default=0)
    each = 1.1 if element.text in tuple("=+\N{MINUS SIGN}") else 0.58
    return sum(widths) + each * len(element.text or "") + 0.2 * (element.tag == "mspace")


def formula(entry: Entry) -> Element:
    """The words, and under them each line of the formula, with any parts that it has names for."""
    if entry.value is None:
        return tag("p", entry.description)
    short, parts = abbreviated(entry.value)
    shown = lines(entry._replace(value=short)) + [
        Line("where", sp.Eq(*each, evaluate=False)) for each in parts
    ]
    return tag("div.formula", tag("p", entry.description + ":"), map(_line, shown))


def _line(line: Line) -> Element:
    first, *others = latex.typeset(line.formula, _PIECE)
    label = tag("span.label", line.label.replace(" -> ", " → ") + ":" * (line.label != "where"))
    return tag("div.line", label if line.label else None, math(first), (math("{}" + each) for each in others))
