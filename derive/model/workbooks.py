"""The sheets of a workbook (.xlsx, .xls, .xlsb or .ods), as text that is split like any other."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from derive.errors import InputError, choice
from derive.model.cells import UNCOMPUTED
from derive.model.numerals import TYPED

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
SUFFIXES = ("xlsx", "xlsm", "xlsb", "xls", "ods")

MOST_UNPACKED = 400 * 2**20
MOST_CELLS = 8_000_000
"""Of the rectangle around a sheet's cells, all of which the library holds at once."""

_CELL = rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"'
_ERROR = re.compile(_CELL + rb'[^>]*\bt="e"[^>]*>(?:(?!</c>).)*?<v>([^<]*)</v>', re.DOTALL)
_FORMULA = re.compile(
    _CELL + rb'(?![^>]*t="str")[^>]*>\s*<f\b(?:[^>]*/>|[^>]*>[^<]*</f>)(<v>[^<]+)?'
)


def is_workbook(path: Path) -> bool:
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) in SIGNATURES
    return False


class Workbook:
    """`names` are those of the sheets that show."""

    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.path = path
        with _reading():
            if zipfile.is_zipfile(path):
                with zipfile.ZipFile(path) as archive:
                    unpacked = sum(member.file_size for member in archive.infolist())
                if unpacked > MOST_UNPACKED:
                    raise InputError(f"unpacked, it is past the limit of {MOST_UNPACKED >> 20} MB")
            with path.open("rb") as file:  # by its content, whatever the suffix says
                self._book = CalamineWorkbook.from_filelike(file)
        sheets = [x for x in self._book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
        self._all = [sheet.name for sheet in sheets]
        self.names = [x.name for x in sheets if x.visible == SheetVisibleEnum.Visible]

    def text(self, name: str) -> str:
        """The cells of a sheet between tabs, with each row on the line of its number."""
        name = choice(name, self._all, "sheet")
        with _reading():
            marks = self._marks(name)
            sheet = self._book.get_sheet_by_name(name)
            if sheet.start is None:
                return ""
            merged, first = _merged(sheet.merged_cell_ranges or ()), sheet.start[1]
            lines, above = io.StringIO(), list[str]()
            writer = csv.writer(lines, delimiter="\t", lineterminator="\n")
            for number, values in enumerate(sheet.iter_rows()):
                cells = list(map(_spelt, values))
                for column in merged.get(number, ()):
                    if first <= column < first + len(cells):
                        cells[column - first] = above[column - first]
                for column, mark in marks.get(number, {}).items():
                    if first <= column < first + len(cells):
                        cells[column - first] = mark
                writer.writerow(cells if any(cells) else ())
                above = cells
        return lines.getvalue()

    def _marks(self, name: str) -> dict[int, dict[int, str]]:
        """By row and column, the errors and the uncomputed formulas of an .xlsx sheet.

        The library reads both as empty, or as 0, which would change a model in silence.
        """
        marks: dict[int, dict[int, str]] = {}
        if not zipfile.is_zipfile(self.path):
            return marks
        with zipfile.ZipFile(self.path) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                return marks
            xml = archive.read(_member(archive, name))
            # A program that computes nothing saves 0, and asks for a recalculation on opening.
            is_stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        _require_small(name, xml)
        for found in _FORMULA.finditer(xml) if b"<f" in xml else ():
            if not found[3] or (is_stale and found[3] == b"<v>0"):
                marks.setdefault(int(found[2]) - 1, {})[_column(found[1])] = UNCOMPUTED
        for found in _ERROR.finditer(xml) if b't="e"' in xml else ():
            marks.setdefault(int(found[2]) - 1, {})[_column(found[1])] = found[3].decode()
        return marks


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic of the library is no Exception
        cause = "it has a password" if "assword" in type(error).__name__ else str(error)[:100]
        raise InputError(
            f"this is an archive, or a workbook that cannot be read ({cause}); "
            "save the sheet as CSV"
        ) from None


def _require_small(name: str, xml: bytes) -> None:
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


def _merged(ranges: Any) -> dict[int, list[int]]:
    """By row, the columns in which a merged cell goes on from the row above."""
    merged: dict[int, list[int]] = {}
    for (top, left), (bottom, _) in ranges:
        for row in range(top + 1, bottom + 1):
            merged.setdefault(row, []).append(left)
    return merged


def _spelt(value: object) -> str:
    """A number has the 15 digits that a spreadsheet shows, and a duration is h:mm:ss."""
    if isinstance(value, float):
        text = f"{value:.15g}"
        return text + TYPED if "." in text and "e" not in text else text
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, milliseconds = divmod(round(value.total_seconds() * 1000), 60_000)
        seconds = f"{milliseconds / 1000:06.3f}".rstrip("0").rstrip(".")
        return f"{minutes // 60}:{minutes % 60:02}:{seconds}"
    return " ".join(str(value).replace("\0", "").split())
