"""Where the header of a sample file stands, below any title, and which column is meant."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from derive.errors import InputError, hint
from derive.model.values import shown
from derive.reading.sheets import cells
from derive.reading.sheets.cells import Opening, Sheet
from derive.reading.sheets.numerals import is_numeral
from derive.reading.words import spelling

if TYPE_CHECKING:
    from derive.reading.sheets.columns import Columns

MISSING = ("-", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none")
"""What stands in place of a value that was not measured."""

Place = tuple[Opening, str]
"""Of a header: its row, and its delimiter."""


class Header(NamedTuple):
    """In a file that has none, the `cells` are empty and the `line` is that of the first value."""

    line: int
    delimiter: str
    cells: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()

    @staticmethod
    def of(sheet: Sheet, column: str) -> "Header":
        start, above = _named(sheet, column), _above_numbers(sheet)
        if not start or (above and not is_numeral(column) and _is_below(start, above)):
            start = above
        if not start:
            first = sheet.openings[0]
            is_split = not all(re.fullmatch(r'\s*"[^"]*"\s*|[^,]*', x.text) for x in sheet.openings)
            options = [x for x in ("\t;|," if is_split else "\t;|") if x in sheet.delimiters]
            return Header(first.line, max(options, key=first.text.count), ())
        row, delimiter = start
        names = tuple(row.cells(delimiter))
        doubts = []
        if (
            len(list(filter(None, names))) == 1
            and not column
            and re.search(r"^[^(\[]*\b\d+\b", row.text)
        ):
            if not re.match(r"\W*[^\W\d]|#\d", row.text):
                raise InputError(
                    f"{sheet.noun} {row.line}: expected a number, not {shown(row.text)}"
                )
            doubts.append(f"{sheet.noun} {row.line}, {shown(row.text)}, is read as the header")
        titles = sheet.openings[: sheet.openings.index(row)]
        for title in titles:
            if all(map(is_numeral, filter(None, title.cells(delimiter)))) and _has_numbers(title):
                doubts.append(f"{sheet.noun} {title.line} is above the header, and is left out")
        return Header(row.line, delimiter, names, tuple(doubts), tuple(x.text for x in titles))

    def position(self, column: str, rows: "Columns") -> int:
        """The position of a column, which need not be named if it is the only one."""
        names = [cell for cell in self.cells if cell]
        if not names:
            if column:
                raise InputError(f"there is no header row that names the column {shown(column)}")
            return 0
        listed = ", ".join(map(shown, names[:12]))
        if not column and len(names) > 1:
            below = zip(self.cells, rows.row(min(1, len(rows) - 1)), strict=False)
            likely = [name for name, cell in below if name and is_numeral(cell)] or names
            raise InputError(
                f"say which column to read, as in column={shown(likely[-1])}: {listed}"
            )
        found = matches(self.cells, column or names[0])
        if len(found) > 1:
            raise InputError(f"the column {shown(column)} is given twice")
        if not found:
            advice = hint(column, names) or f"; the columns are {listed}"
            if any(matches(rows.row(k), column) for k in range(min(len(rows), 1000))):
                advice += f"; for the rows with that label, add rows={shown(column)}"
            raise InputError(f"there is no column {shown(column)}{advice}")
        return found[0]


def matches(header: Sequence[str], column: str) -> list[int]:
    """The columns of this name. Letter case and a unit matter only where they tell two apart."""
    for form in (str, spelling, lambda cell: cells.heading(cell)[0]):
        wanted = column if form is str else spelling(column)
        if found := [index for index, cell in enumerate(header) if form(cell) == wanted]:
            return found
    return []


def _delimiters(sheet: Sheet) -> list[str]:
    """A tab comes first: it is the least likely to split a single column by mistake."""
    return sorted(sheet.delimiters, key=lambda delimiter: delimiter != "\t")


def _named(sheet: Sheet, column: str) -> Place | None:
    """The row that names the column. A title may name it too."""
    found = None
    for row in sheet.openings if column else ():
        options = [x for x in _delimiters(sheet) if matches(row.cells(x), column)]
        if options:
            found = row, max(options, key=row.text.count)
            if is_numeral(column):
                break
        elif _has_numbers(row) and (found or is_numeral(column)):
            break
    return found


def _above_numbers(sheet: Sheet) -> Place | None:
    found = None
    for row in sheet.openings:
        if _has_numbers(row):
            break
        words = [cell for cell in _pieces(row) if cell.strip(" -:")]
        if found and len(words) == 1 and _is_failed_value(words[0], found[0]):
            break
        if words and not (found and all(map(cells.is_unit, words))):
            found = row, max(_delimiters(sheet), key=lambda x: len(row.cells(x)))
    return found


def _is_failed_value(cell: str, above: Opening) -> bool:
    """Whether a lone cell below a row of text is a first value gone wrong, and no header."""
    text = cell.strip(' "')
    if cells.is_error(text) or text.lower() in (*MISSING, "inf", "infinity"):
        return True
    is_hedged = re.match(r"(?i)(\W+|(about|approx|ca|circa|over|under|max|min)\W*)\d", text)
    has_number = re.search(r"^[^(\[]*\b\d+\b", text)
    return bool(is_hedged or (has_number and cells.is_unit(cells.heading(above.text)[1])))


def _is_below(named: Place, header: Place) -> bool:
    """Whether the row that names a column is one of data: numbers, below a header as wide."""
    widths = {len(row.cells(named[1])) for row, _ in (named, header)}
    return _has_numbers(named[0]) and len(widths) == 1


def _pieces(row: Opening) -> list[str]:
    return re.split(f"[{cells.DELIMITERS}]", row.text[:2000])


def _has_numbers(row: Opening) -> bool:
    return any(is_numeral(cell) and not cells.is_unit(cell) for cell in _pieces(row))
