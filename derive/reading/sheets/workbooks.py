"""The sheets of a workbook (.xlsx, .xls, .xlsb or .ods), as text that is split like any other."""

import csv
import datetime
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from derive.errors import InputError, choice
from derive.reading.encodings import WORKBOOK_SIGNATURES
from derive.reading.sheets import archives
from derive.reading.sheets.numerals import TYPED

WORKBOOK_SUFFIXES = ("xlsx", "xlsm", "xlsb", "xls", "ods")


def is_workbook(path: Path) -> bool:
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) in WORKBOOK_SIGNATURES
    return False


class Workbook:
    """`names` are those of the sheets that show."""

    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.path = path
        with _reading():
            archives.require_small(path)
            with path.open("rb") as file:  # by its content, whatever the suffix says
                self._book = CalamineWorkbook.from_filelike(file)
        sheets = [x for x in self._book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
        self._all = [sheet.name for sheet in sheets]
        self.names = [x.name for x in sheets if x.visible == SheetVisibleEnum.Visible]

    def text(self, name: str) -> str:
        """The cells of a sheet between tabs, with each row on the line of its number."""
        name = choice(name, self._all, "sheet")
        with _reading():
            marks: dict[int, dict[int, str]] = {}
            failed, spans = archives.untold(self.path, name)
            for row, column, mark in failed:
                marks.setdefault(row, {})[column] = mark
            sheet = self._book.get_sheet_by_name(name)
            if sheet.start is None:
                return ""
            merged = _Merged([*spans, *(sheet.merged_cell_ranges or ())], first := sheet.start[1])
            lines = io.StringIO()
            writer = csv.writer(lines, delimiter="\t", lineterminator="\n")
            for number, values in enumerate(sheet.iter_rows()):
                cells = list(map(_spelt, values))
                merged.fill(number, cells)
                for column, mark in marks.get(number, {}).items():
                    if first <= column:
                        cells += [""] * (column - first + 1 - len(cells))
                        cells[column - first] = mark
                writer.writerow(cells if any(cells) else ())
        return lines.getvalue()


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


class _Merged:
    """Gives a merged cell's value to all that it covers, for the rows in their order."""

    def __init__(self, spans: list[archives.Span], first: int) -> None:
        """A row's cells start at the column `first`."""
        self._starting: dict[int, list[tuple[int, int, int]]] = {}
        for (top, left), (bottom, right) in spans:
            if left >= first:
                self._starting.setdefault(top, []).append((bottom, left - first, right - first))
        self._open: list[tuple[int, int, list[str]]] = []

    def fill(self, number: int, cells: list[str]) -> None:
        for bottom, left, right in self._starting.get(number, ()):
            # One that starts its row and runs across is a title or a remark, and is said once.
            width = min(right + 1, len(cells)) - left if any(cells[:left]) else 1
            self._open.append((bottom, left, cells[left : left + 1] * width))
        for _, left, values in self._open:
            cells[left : left + len(values)] = values
        self._open = [span for span in self._open if span[0] > number]


def _spelt(value: object) -> str:
    """A number has the 15 digits that a spreadsheet shows, and a duration is h:mm:ss."""
    if isinstance(value, float):
        text = f"{value:.15g}"
        return text + TYPED if "." in text and "e" not in text else text
    if isinstance(value, str) and (long := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", value)):
        return ":".join(long.groups())  # as .ods gives a day or more
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, milliseconds = divmod(round(value.total_seconds() * 1000), 60_000)
        seconds = f"{milliseconds / 1000:06.3f}".rstrip("0").rstrip(".")
        return f"{minutes // 60}:{minutes % 60:02}:{seconds}"
    return " ".join(str(value).replace("\0", "").split())
