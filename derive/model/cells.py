"""The cells of a CSV file as people save one, for a table of queues and for a sample alike."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from derive.errors import InputError
from derive.model import units
from derive.model.values import narrow, shown
from derive.model.words import spelling

DELIMITERS = ",;\t|，"
TITLE_LINES = 50
"""The header is looked for in this many lines that are not empty."""

_SUFFIX = r"(?:\s*(?:%|(?:[^\W\d]+\s*)?(?:/|per\s)\s*[^\W\d]+|[^\W\d]+))?"
"""A unit may follow a number."""
_COMMA, _POINT = (re.compile(rf"[-+]?\d*{x}\d+(?:[eE][-+]?\d+)?{_SUFFIX}") for x in (",", r"\."))
_AMBIGUOUS = re.compile(rf"([1-9]\d{{0,2}}[.,]\d{{3}})(?![eE][-+]?\d){_SUFFIX}")
"""A number whose sign could mark decimals or thousands."""
_GROUPED = re.compile(
    rf"([1-9]\d{{0,2}}([.,'’\s])\d{{3}}(?:\2\d{{3}})*)((?!\2)[.,]\d+)?(?![eE][-+]?\d)({_SUFFIX})"
)

_SUMMARY = re.compile(
    r"(?:(?:grand|sub|overall)_?)?(?:totals?|sums?)(?:_\(?(?:all|of|for)\b.*|_all.*)?"
    r"|average|avg|mean|all|overall|σ|summe|gesamt|totale|totaal|somme|suma|итого|合計|合计"
)


class Row(NamedTuple):
    line: int
    cells: list[str]


def opening_lines(text: str) -> list[tuple[int, str]]:
    """The lines in which a header may stand, each after its number."""
    lines = []
    for number, line in enumerate(text.split("\n"), start=1):
        if line.strip():
            lines.append((number, line))
        if len(lines) == TITLE_LINES:
            break
    return lines


def roughly(line: str, delimiter: str) -> list[str]:
    """The cells of one line, well enough to tell a header."""
    cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip().strip('"*`') for cell in cells]


def rows(text: str, first: int, delimiter: str) -> list[Row]:
    """Those that are not empty, from the line of this number on."""
    lines = [line + "\n" for line in text.split("\n")[first - 1 :]]
    # An empty line follows the last. A record that takes it in has a quotation mark left open.
    reader = csv.reader([*lines, "\n"], delimiter=delimiter, skipinitialspace=True)
    result, done = [], 0
    with _fields_up_to(len(text) + 2):
        for record in reader:
            row = Row(first + done, [cell.strip() for cell in record])
            _require_closed(row, delimiter, is_open=reader.line_num > len(lines))
            done = reader.line_num
            is_rule = delimiter == "|" and all(re.fullmatch(":?-*:?", x) for x in row.cells)
            if any(row.cells) and not is_rule:
                result.append(row)
    return result


@contextmanager
def _fields_up_to(size: int) -> Iterator[None]:
    """The csv module has one limit for the whole process, so it is put back."""
    before = csv.field_size_limit(max(size, csv.field_size_limit()))
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _require_closed(row: Row, delimiter: str, is_open: bool) -> None:
    """Refuse a quoted cell that has swallowed the rows below it.

    A second stray mark may have closed it, so a cell whose later lines look like rows is one too.
    """
    for cell in row.cells:
        start, *later = cell.split("\n")
        if not later:
            continue
        is_call = re.fullmatch(r"(?s)[^\n]*[(\[].*[)\]]\s*\w*", cell) and cell.count("(") < 2
        has_rows = any(sum(map(is_numeral, line.split(delimiter))) > 1 for line in later)
        if is_open or (not is_call and (has_rows or is_numeral(start.split(delimiter)[0]))):
            raise InputError(
                f"line {row.line}: the quotation mark before {shown(start)} is not closed on its "
                "line, so that the cell takes in the rows below"
            )


def is_numeral(cell: str) -> bool:
    """Whether the cell is meant as a number, be it well written or not."""
    return bool(re.fullmatch(rf"[-+]?[.,]?\d\S*{_SUFFIX}", narrow(cell).strip(' "')[:100]))


def is_summary(cell: str) -> bool:
    """Whether the cell is a label such as Total or Average."""
    return bool(_SUMMARY.fullmatch(spelling(cell[:100].strip("*:. "))))


def is_remark(row: Row) -> bool:
    """A comment, or a line of prose such as "Source: the survey of May"."""
    first, *others = (cell for cell in row.cells if cell)
    if any(map(is_numeral, [first, *others])):
        return False
    return first.startswith(("#", "//")) or (not others and bool(re.search(r"[\s:]", first)))


def heading(cell: str) -> tuple[str, str]:
    """The name of a column, and the label of its unit.

    >>> heading("Arrival rate [1/h]"), heading("service_ms"), heading("service")
    (('arrival_rate', '1/h'), ('service', 'ms'), ('service', ''))
    """
    cell = narrow(cell[:200]).strip("*` ")
    if bracketed := re.fullmatch(r"(?s)(.+?)\s*[(\[](.*)[)\]]", cell):
        return spelling(bracketed[1]), bracketed[2].strip()
    suffixed = re.fullmatch(r"(.+?),?_(?:in_)?((?:per_)?[^\W_]+)", spelling(cell))
    if suffixed and units.of_label(label := suffixed[2].replace("_", " ")):
        return suffixed[1], label
    return spelling(cell), ""


class Decimals:
    """Rewrites numbers with a decimal point and no thousands separator.

    1,234 and 1.234 are read only if the file's other `cells` settle what they mean.
    """

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        clear = {narrow(cell) for cell in cells if len(cell) < 100}
        clear = {cell for cell in clear if not _AMBIGUOUS.fullmatch(cell)}
        self.has_commas = any(map(_COMMA.fullmatch, clear))
        self.has_points = any(map(_POINT.fullmatch, clear))
        self.comma_is_decimal = not self.has_points and (self.has_commas or delimiter == ";")

    def rewritten(self, cell: str, is_whole: bool = False) -> str:
        """`is_whole` says that the cell counts things, so that 2,000 is more likely 2000 than 2."""
        if len(cell) >= 100:
            return cell
        number = narrow(cell)
        if ambiguous := _AMBIGUOUS.fullmatch(number):
            digits = re.sub(r"\D", "", ambiguous[1])
            if "," in number:
                is_decimal = self.comma_is_decimal
                same, other = self.has_commas, self.has_points
            else:
                is_decimal = not self.has_commas
                same, other = self.has_points, self.has_commas
            if is_whole and other and not same:
                return digits
            if not is_decimal or (is_whole and not same):
                raise InputError(
                    f"{cell!r} is ambiguous, as its sign may mark decimals or thousands; "
                    f"write {ambiguous[1]}0 or {digits}"
                )
        elif grouped := _GROUPED.fullmatch(number):
            return re.sub(r"\D", "", grouped[1]) + (grouped[3] or "").replace(",", ".") + grouped[4]
        return number.replace(",", ".") if _COMMA.fullmatch(number) else cell
