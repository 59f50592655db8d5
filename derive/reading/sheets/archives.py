"""What the workbook library does not tell of an .xlsx or .ods sheet, read from its XML.

The library gives a failed formula, or one that was never computed, as an empty cell or as 0. That
would change a model in silence. Nor does it tell which cells of an .ods sheet are merged.
"""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from derive.errors import InputError
from derive.reading.sheets.cells import UNCOMPUTED

Mark = tuple[int, int, str]
"""A cell's row and column, from 0, and what to show there."""

Span = tuple[tuple[int, int], tuple[int, int]]
"""The first and the last cell of a merged one."""

MOST_UNPACKED = 400 * 2**20
MOST_CELLS = 8_000_000
"""Of the rectangle around a sheet's cells, all of which the library holds at once."""

_CELL = rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"'
_ERROR = re.compile(_CELL + rb'[^>]*\bt="e"[^>]*>(?:(?!</c>).)*?<v>([^<]*)</v>', re.DOTALL)
_FORMULA = re.compile(
    _CELL + rb'(?![^>]*t="str")[^>]*>\s*<f\b(?:[^>]*/>|[^>]*>[^<]*</f>)(<v>[^<]+)?'
)


def require_small(path: Path) -> None:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MOST_UNPACKED:
            raise InputError(f"unpacked, it is past the limit of {MOST_UNPACKED >> 20} MB")


def untold(path: Path, sheet: str) -> tuple[list[Mark], list[Span]]:
    """The failed cells and the merged ones. None is found in the binary formats."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" in archive.namelist():
                return list(_of_xlsx(archive, sheet)), []
            if "content.xml" in archive.namelist():
                return _of_ods(archive, sheet)
    return [], []


def _of_xlsx(archive: zipfile.ZipFile, sheet: str) -> Iterator[Mark]:
    xml = archive.read(_member(archive, sheet))
    _require_few_cells(sheet, xml)
    # A program that computes nothing saves 0, and asks for a recalculation on opening.
    is_stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    for found in _FORMULA.finditer(xml) if b"<f" in xml else ():
        if not found[3] or (is_stale and found[3] == b"<v>0"):
            yield int(found[2]) - 1, _column(found[1]), UNCOMPUTED
    for found in _ERROR.finditer(xml) if b't="e"' in xml else ():
        yield int(found[2]) - 1, _column(found[1]), found[3].decode()


def _of_ods(archive: zipfile.ZipFile, sheet: str) -> tuple[list[Mark], list[Span]]:
    from xml.etree.ElementTree import iterparse

    if not re.search(rb'value-type="error"|-spanned="', archive.read("content.xml")):
        return [], []
    marks, spans, row, column = list[Mark](), list[Span](), 0, 0
    with archive.open("content.xml") as file:
        for _, element in iterparse(file):
            tag = element.tag.rpartition("}")[2]
            pairs = [(key.rpartition("}")[2], value) for key, value in element.items()]
            given = dict(pairs)
            if tag in ("table-cell", "covered-table-cell"):
                if ("value-type", "error") in pairs:
                    marks.append((row, column, "".join(element.itertext())))
                down, across = (
                    int(given.get(f"number-{x}-spanned", 1)) for x in ("rows", "columns")
                )
                if down * across > 1:
                    spans.append(((row, column), (row + down - 1, column + across - 1)))
                column += int(given.get("number-columns-repeated", 1))
            elif tag == "table-row":
                row, column = row + int(given.get("number-rows-repeated", 1)), 0
                element.clear()
            elif tag == "table":
                if given.get("name") == sheet:
                    return marks, spans
                marks, spans, row = [], [], 0
    return [], []


def _require_few_cells(name: str, xml: bytes) -> None:
    corner = re.search(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"', xml[:10_000])
    if corner and (_column(corner[1]) + 1) * int(corner[2]) > MOST_CELLS:
        raise InputError(
            f"the sheet {name!r} reaches to {(corner[1] + corner[2]).decode()}, past the limit of "
            f"{MOST_CELLS:,} cells; clear what is unused, or save it as CSV"
        )


def _member(archive: zipfile.ZipFile, name: str) -> str:
    """The file inside an .xlsx archive that holds the sheet of this name."""
    from xml.etree.ElementTree import fromstring

    sheets = fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    key = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _column(letters: bytes) -> int:
    """
    >>> _column(b"A"), _column(b"AB")
    (0, 27)
    """
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
