"""The rows of a CSV file as the words of a model."""

import csv
import re
from io import StringIO

from derive.errors import InputError
from derive.model.building import QUEUE_KEYS
from derive.model.values import place, shown
from derive.model.words import spelling, table

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""

_TITLE_LINES = 50
_COMMA, _POINT = (re.compile(rf"[-+]?\d*{sign}\d+(?:[eE][-+]?\d+)?") for sign in (",", r"\."))
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
"""A number that could have a decimal sign or a thousands separator."""


def queues(text: str) -> list[dict[str, str]]:
    start, delimiter = _header(text)
    (line, header), *rows = _rows(text, start, delimiter)
    with place(f"line {line}"):
        for key in header:
            table({key: key} if key else {}, QUEUE_KEYS)
            if key and list(map(spelling, header)).count(spelling(key)) > 1:
                raise InputError(f"the column {shown(key)} is given twice")
    if not rows:
        raise InputError("there is no row below the header")
    entries = {}
    for line, cells in rows:
        with place(f"line {line}"):
            entries[line] = _entry(list(map(spelling, header)), cells, delimiter)
    _decimal_points(entries, delimiter)
    return list(entries.values())


def _header(text: str) -> tuple[int, str]:
    """The first line that has the most known keys, and the delimiter that shows them."""

    def known(line: str, delimiter: str) -> int:
        cells = {spelling(cell.strip().strip('"')) for cell in line[:2000].split(delimiter)}
        return len(cells & set(QUEUE_KEYS))

    lines = text.split("\n", _TITLE_LINES)[:_TITLE_LINES]
    options = [(start, delimiter) for start in range(len(lines)) for delimiter in ",;\t|"]
    start, delimiter = max(options, key=lambda option: known(lines[option[0]], option[1]))
    if not known(lines[start], delimiter):
        raise InputError("found no header row with columns such as name, arrival_rate and service")
    return start, delimiter


def _rows(text: str, start: int, delimiter: str) -> list[Row]:
    body = StringIO(text.split("\n", start)[-1])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(start + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"line {start + reader.line_num}: {error}") from None
    return [(line, cells) for line, cells in rows if any(cells)]


def _entry(header: list[str], cells: list[str], delimiter: str) -> dict[str, str]:
    joined: list[str] = []
    for cell in cells:  # gamma(mean=1, scv=2) without quotation marks is still one cell
        is_name = header[len(joined) - 1 : len(joined)] == ["name"]
        if joined and not is_name and _is_open(joined[-1]):
            joined[-1] += delimiter + cell
        else:
            joined.append(cell)
    for column, cell in enumerate(joined):
        if cell and not (header[column:] or [""])[0]:
            advice = "; a cell with a comma needs quotation marks" * (delimiter == ",")
            raise InputError(
                f"{shown(cell)} is in column {column + 1}, which has no header{advice}"
            )
    return {key: cell for key, cell in zip(header, joined, strict=False) if cell}


def _is_open(cell: str) -> bool:
    return len(cell) < 2000 and sum(map(cell.count, "([{")) > sum(map(cell.count, ")]}"))


def _decimal_points(entries: dict[int, dict[str, str]], delimiter: str) -> None:
    """Rewrite decimal commas. 1,234 and 1.234 are read only if the file settles what they mean."""
    cells = [(line, k, x) for line, row in entries.items() for k, x in row.items() if k != "name"]
    plain = [cell for *_, cell in cells if not _GROUPED.fullmatch(cell)]
    commas, points = (any(map(pattern.fullmatch, plain)) for pattern in (_COMMA, _POINT))
    comma_is_decimal = not points and (commas or delimiter == ";")
    for line, key, cell in cells:
        if _GROUPED.fullmatch(cell) and (not comma_is_decimal if "," in cell else commas):
            digits = re.sub(r"\D", "", cell)
            raise InputError(
                f"line {line}: {key}: {cell!r} is ambiguous, as its sign may mark decimals or "
                f"thousands; write {cell}0 or {digits}"
            )
        if _COMMA.fullmatch(cell):
            entries[line][key] = cell.replace(",", ".")
