"""The cells of a sheet as people save one, for queues, samples and changeovers alike.

The rule of all three readers: a cell that holds a digit is never left out or read in another way
with a mere note. Either the file's other numbers bear that out, or there is a warning or an error.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, pairwise
from typing import NamedTuple

from derive.errors import InputError
from derive.model import units
from derive.model.amounts import CLOCK, narrow
from derive.model.values import shown
from derive.reading.sheets.numerals import clock_form, has_digit, is_numeral
from derive.reading.words import spelling
from derive.results.notes import caution

DELIMITERS = ",;\t|，"
TITLE_LINES = 50
"""The header is looked for in this many rows that are not empty."""

WRAPPED_LINES = 12
"""The most lines that one of those rows may take."""

UNCOMPUTED = "#FORMULA?"
"""Stands for a formula in a workbook whose value was never saved."""

CHARACTERS_AT_ONCE = 2**20
"""Characters that are split into lines at a time. No block of rows holds many more."""


class SheetRow(NamedTuple):
    line: int
    cells: list[str]


class Opening(NamedTuple):
    """A row near the top, before it is known which delimiter splits it."""

    line: int
    text: str

    def cells(self, delimiter: str) -> list[str]:
        """Well enough to tell a header."""
        record: list[str] = []
        with suppress(csv.Error):
            record = next(_reader(_lines(self.text[:100_000]), delimiter), [])
        return [cell.strip().strip('"*`') for cell in record]


@dataclass(frozen=True)
class Sheet:
    """The text of a CSV file, or of a workbook's sheet, whose lines are called rows."""

    text: str
    delimiters: str = DELIMITERS
    noun: str = "line"

    @cached_property
    def openings(self) -> list[Opening]:
        """The rows in which a header may stand. A quoted cell may hold line breaks."""
        start = len(self.text) - len(self.text.lstrip())
        start = self.text.rfind("\n", 0, start) + 1
        first = self.text.count("\n", 0, start) + 1
        lines = list(islice(_lines(self.text, start), 100 * TITLE_LINES))
        openings, index = list[Opening](), 0
        while index < len(lines) and len(openings) < TITLE_LINES:
            count = self._lines_of_row(lines[index : index + WRAPPED_LINES])
            if lines[index].strip():
                openings.append(Opening(first + index, "".join(lines[index : index + count])[:-1]))
            index += count
        return openings

    def _lines_of_row(self, lines: list[str]) -> int:
        """A stray quotation mark in a title closes nowhere, and so takes in no more lines."""
        for delimiter in self.delimiters if '"' in lines[0] else ():
            tight = (re.sub(r'(?<=\S)" +(?=[^\w"])', '"', line) for line in lines)
            reader = csv.reader(tight, delimiter=delimiter, skipinitialspace=True, strict=True)
            with suppress(csv.Error):
                next(reader)
                if reader.line_num > 1:
                    return reader.line_num
        return 1

    def blocks(self, first: int, delimiter: str) -> Iterator[tuple[list[int], list[list[str]]]]:
        """The records from this line on, some thousands at a time, with their first lines."""
        last = self.text.count("\n") + 1
        # An empty line follows the last. A record that takes it in has a quotation mark left open.
        lines = chain(islice(_lines(self.text), first - 1, None), ["\n"])
        reader, done = _reader(lines, delimiter), 0
        size = max(CHARACTERS_AT_ONCE * last // (len(self.text) + 1), 1)
        while True:
            numbers, records = [], []
            with _fields_up_to(len(self.text) + 2):
                for record in islice(reader, size):
                    numbers.append(first + done)
                    records.append(record)
                    if reader.line_num > done + 1:
                        row = SheetRow(first + done, [cell.strip() for cell in record])
                        _require_closed(row, delimiter, first + reader.line_num - 1 > last)
                    done = reader.line_num
            if not records:
                return
            yield numbers, records

    def rows(self, first: int, delimiter: str) -> list[SheetRow]:
        """Those that are not empty, from the line of this number on."""
        rows = (
            SheetRow(line, [cell.strip() for cell in record])
            for block in self.blocks(first, delimiter)
            for line, record in zip(*block, strict=True)
        )
        return [row for row in rows if any(row.cells) and not is_rule(row.cells, delimiter)]


def _lines(text: str, start: int = 0) -> Iterator[str]:
    """Each with its line break. A long text is never split all at once."""
    while start <= len(text):
        end = text.find("\n", start + CHARACTERS_AT_ONCE)
        end = len(text) if end < 0 else end
        yield from [line + "\n" for line in text[start:end].split("\n")]
        start = end + 1


def _reader(lines: Iterator[str], delimiter: str) -> "csv.Reader":  # type: ignore[name-defined]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


@contextmanager
def _fields_up_to(size: int) -> Iterator[None]:
    """The csv module has one limit for the whole process, so it is put back."""
    before = csv.field_size_limit(max(size, csv.field_size_limit()))
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _require_closed(row: SheetRow, delimiter: str, is_open: bool) -> None:
    """Refuse a quoted cell that has swallowed the rows below it.

    A second stray mark may have closed it, so a cell whose later lines look like rows is one too.
    """
    for cell in row.cells:
        start, *later = cell.split("\n", 1000)
        if not later:
            continue
        is_call = re.fullmatch(r"(?s)[^\n]*[(\[].*[)\]]\s*\w*", cell) and cell.count("(") < 2
        has_rows = any(sum(map(is_numeral, line.split(delimiter))) > 1 for line in later)
        if is_open or (not is_call and (has_rows or is_numeral(start.split(delimiter)[0]))):
            raise InputError(
                f"line {row.line}: the quotation mark before {shown(start)} is not closed on its "
                "line, so that the cell takes in the rows below"
            )


def is_rule(cells: Sequence[str], delimiter: str) -> bool:
    """Whether the row is the line of dashes below a Markdown table's header."""
    return delimiter == "|" and all(re.fullmatch(":?-*:?", cell) for cell in cells)


def is_remark(cells: Sequence[str]) -> bool:
    """A comment, or a line of prose such as "Source: the survey of May"."""
    first, *others = (cell for cell in cells if cell)
    if any(map(is_numeral, [first, *others])):
        return False
    is_comment = first.startswith(("#", "//")) and not is_error(first)
    return is_comment or (not others and bool(re.search(r"[\s:]", first)))


def is_error(cell: str) -> bool:
    """Whether the cell is what a spreadsheet shows for a formula that failed."""
    return bool(re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|Err:\d+|#{3,}", cell))


def require_no_error(cell: str) -> None:
    if cell == UNCOMPUTED:
        raise InputError(
            "its formula has no saved value; open the workbook in a spreadsheet, and save it"
        )
    if is_error(cell):
        raise InputError(f"the cell shows the spreadsheet's error {cell}")


def left_out(text: str, cells: Sequence[str]) -> str:
    """The note that these cells are left out. It is a warning if they hold a digit."""
    if not any(map(has_digit, cells)):
        return text[0].upper() + text[1:]
    return caution(text)


def other_unit(texts: Iterable[str], unit: str) -> str | None:
    """The doubt, if a title, a heading or a column of units names another unit than that read."""
    for text in texts:
        if (found := units.named(text) or units.mentioned(text)) and found != unit:
            return f"it says {shown(text.strip(DELIMITERS))}, but its times are read in {unit}"
    return None


def split_number(cells: Sequence[str], width: int, delimiter: str) -> tuple[str, bool] | None:
    """In a row with more cells than `width`, two that a comma may have cut out of one number.

    The second result says whether that is all but sure, as in 1,200 or 0,5.
    """
    if delimiter != "," or len(cells) <= width:
        return None
    pairs = [f"{a},{b}" for a, b in pairwise(cells)]
    pairs = [pair for pair in pairs if re.fullmatch(r"\d+,\d[\d.]*", pair)]
    sure = [pair for pair in pairs if re.fullmatch(r"[1-9]\d{0,2},\d{3}(\.\d+)?|0,\d+", pair)]
    return ((sure or pairs)[0], bool(sure)) if pairs else None


def heading(cell: str) -> tuple[str, str]:
    """The name of a column, and the label of its unit.

    >>> heading("Arrival rate [1/h]"), heading("service_ms"), heading("service")
    (('arrival_rate', '1/h'), ('service', 'ms'), ('service', ''))
    """
    cell = narrow(cell[:200]).strip("*` ")
    if bracketed := re.fullmatch(r"(?s)(.+?)\s*[(\[](.*)[)\]]", cell):
        return spelling(bracketed[1]), " ".join(bracketed[2].split())
    suffixed = re.fullmatch(
        r"(.+?),?_(?:in_)?((?:per_)?[^\W_]+|[^\W_]*/[^\W_]+|[a-z:]+)", spelling(cell)
    )
    if suffixed and is_unit(label := suffixed[2].replace("_", " ")):
        return suffixed[1], label
    return spelling(cell), ""


def has_unit(cell: str) -> bool:
    """Whether a value ends in a unit of its own, or is a time on a clock."""
    ending = re.search(r"(?:[\d)\]/]|per)\s*([^\W\d]+)\W*$", cell[-50:])
    is_named = ending and (units.named(ending[1]) or units.frequency(ending[1]))
    return cell.endswith("%") or bool(is_named or CLOCK.fullmatch(cell))


def is_unit(label: str) -> bool:
    return bool(units.of_label(label) or clock_form(label))
