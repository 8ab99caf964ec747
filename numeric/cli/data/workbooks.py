"""The sheets of an .xlsx, .xls or .ods workbook as rows of text."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from html import unescape
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from derive.errors import ModelError, suggest
from numeric.cli.data.sources import INVISIBLE, Row

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_CELLS = 10**8
"""The reader holds the whole rectangle around a sheet's cells, at 32 bytes each."""
_XLSX_UNREAD = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)'
    rb'|(?![^>]* t="str")[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>)'
)
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\x00(....)..[\x00-\x2a]\x01|\x06\x00..(....)..\x02\x00[\x00-\x2a]...\xff\xff", re.DOTALL
)
"""The row and column of a BOOLERR record that holds an error, or of a FORMULA record whose result is one."""
_SOME_ERROR = "#ERROR"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
Place = tuple[int, int]


@dataclass
class Sheet:
    """`stored` holds the text of each cell that is a number with a fraction."""

    rows: list[Row] = field(default_factory=list)
    stored: set[str] = field(default_factory=set)

    def text(self, value: object) -> str:
        if isinstance(value, str):
            return INVISIBLE.sub("", value).strip()
        if isinstance(value, timedelta) and value >= timedelta(0):
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")
        text = str(value).removesuffix(".0")
        if isinstance(value, float) and "." in text:
            self.stored.add(text)
        return text


@dataclass
class _Extras:
    """What the reader does not tell: cells that it would give as empty though they are not, and merges."""

    unread: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def sheets(data: bytes, name: str | None) -> dict[str, Sheet]:
    """The named sheet, or each that is visible. Cells that are merged downwards are filled."""
    try:
        extras = _extras(data)
        book, found = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
        if name is not None and name not in book.sheet_names:
            raise ModelError(f"--sheet {name!r}: there is no such sheet; {suggest(name, book.sheet_names)}")
        for each in book.sheets_metadata:
            shown = each.visible == SheetVisibleEnum.Visible and each.typ == SheetTypeEnum.WorkSheet
            if each.name == name or (name is None and shown):
                found[each.name] = _sheet(book, each.name, extras.get(each.name) or extras.get("", _Extras()))
    except PasswordError:
        raise ModelError("is protected by a password: save it without one") from None
    except ModelError:
        raise
    except Exception as error:  # damage shows as an error of the reader, of zip, of zlib or of XML
        raise ModelError(
            f"is not a readable .xlsx, .xls or .ods workbook ({error!s:.80}): save it again"
        ) from None
    return found


def _sheet(book: CalamineWorkbook, name: str, extras: _Extras) -> Sheet:
    source, sheet = book.get_sheet_by_name(name), Sheet()
    grid = [list(map(sheet.text, row)) for row in source.to_python(skip_empty_area=False)]
    for (row, column), text in extras.unread.items():
        if text == _SOME_ERROR and (row >= len(grid) or column >= len(grid[row])):
            continue
        grid += [[] for _ in range(row + 1 - len(grid))]
        grid[row] += [""] * (column + 1 - len(grid[row]))
        grid[row][column] = grid[row][column] or text
    for (top, left), (bottom, _) in source.merged_cell_ranges or extras.merged:
        for cells in grid[top + 1 : bottom + 1]:
            if left < len(cells):
                cells[left] = grid[top][left]
    sheet.rows = [(i, cells) for i, cells in enumerate(grid, 1) if any(cells)]
    return sheet


def _extras(data: bytes) -> dict[str, _Extras]:
    """By sheet. An .xls file's errors are found without their sheet, and go under no name."""
    if not data.startswith(_ZIP):
        places = (struct.unpack("<HH", cell or formula) for cell, formula in _XLS_ERROR.findall(data))
        return {"": _Extras(dict.fromkeys(places, _SOME_ERROR))}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            tables = ElementTree.fromstring(archive.read("content.xml")).iter(f"{_OFFICE}table")
            return {table.attrib[f"{_OFFICE}name"]: _ods_extras(table) for table in tables}
        return {name: _xlsx_extras(archive.read(part)) for name, part in _xlsx_parts(archive)}


def _xlsx_parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    if "xl/workbook.xml" not in archive.namelist():
        return
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.attrib["Id"]: link.attrib["Target"].lstrip("/").removeprefix("xl/") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        for link in (value for key, value in sheet.attrib.items() if key.endswith("}id") and value):
            yield sheet.attrib["name"], f"xl/{parts[link]}"


def _xlsx_extras(xml: bytes) -> _Extras:
    """Errors such as #REF!, and formulas with no stored result."""
    extent = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', xml[:2000])
    if extent and _column(extent[1]) * int(extent[2]) > _MOST_CELLS and b'<row r="%b"' % extent[2] in xml:
        raise ModelError(
            f"reaches to cell {(extent[1] + extent[2]).decode()}: delete what is beyond the table"
        )
    found = _XLSX_UNREAD.findall(xml) if b"<f" in xml or b't="e"' in xml else []
    return _Extras(
        {
            (int(row) - 1, _column(letters)): unescape((error or b"=" + formula).decode())
            for letters, row, error, formula in found
        }
    )


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters))) - 1


def _ods_extras(table: ElementTree.Element) -> _Extras:
    found, top = _Extras(), 0
    for row in table.iter(f"{_OFFICE}table-row"):
        left = 0
        for cell in row:
            if (span := int(cell.get(f"{_OFFICE}number-rows-spanned", 1))) > 1:
                found.merged.append(((top, left), (top + span - 1, left)))
            if cell.get(f"{_OFFICE}formula") and (text := "".join(cell.itertext()).strip()):
                found.unread[top, left] = text
            left += int(cell.get(f"{_OFFICE}number-columns-repeated", 1))
        top += int(row.get(f"{_OFFICE}number-rows-repeated", 1))
    return found
