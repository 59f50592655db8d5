"""The rows of a CSV file or a workbook's sheet as the words of a model."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from derive.errors import InputError
from derive.model.values import place, shown
from derive.reading import queue_units
from derive.reading.builder import QUEUE_KEYS
from derive.reading.parser import Parser
from derive.reading.queue_units import BLANKS, TEXT_KEYS, TOWARDS
from derive.reading.sheets import cells, numerals, summaries
from derive.reading.sheets.cells import Sheet, SheetRow
from derive.reading.sheets.numerals import is_numeral
from derive.reading.sheets.summaries import Entries
from derive.reading.words import EXPLANATIONS, SYNONYMS, Words, key_of, spelling, unknown
from derive.results.notes import Notes, caution

_KEYS = (*QUEUE_KEYS, "unit")
_REMARKS = re.compile(r"(.*_)?(remarks?|comments?|notes?|description|source)")
_OPTIONAL = ("setup", "route", "batch", "offset")
"""Keys under which "none" says that the queue has none. Elsewhere it may be a name."""


class _Layout(NamedTuple):
    """Where the keys stand: along the row at this line, or down the first column from there."""

    line: int
    delimiter: str
    is_transposed: bool


def has_header(sheet: Sheet) -> bool:
    return _layout(sheet) is not None


def model(sheet: Sheet, folder: Path, notes: Notes) -> Words:
    """Whatever is left out of the model goes into the `notes`. Sample files lie in `folder`."""
    layout = _layout(sheet)
    if layout is None:
        raise InputError("found no header row with columns such as name, arrival_rate and service")
    noun, delimiter = sheet.noun, layout.delimiter
    for title in (row for row in sheet.openings if row.line < layout.line):
        first, *others = re.split(f"[=:{delimiter}]", title.text[:1000])
        is_setting = any(others) and _heading(first)[0] in set(_KEYS) - {"name"}
        if is_setting or sum(map(is_numeral, title.cells(delimiter))) > 1:
            notes.add(caution(f"{noun} {title.line} is above the header, and is left out."))
    header, *rows = sheet.rows(layout.line, delimiter)
    if layout.is_transposed:
        header, *rows = _transposed([header, *rows], delimiter, noun, notes)
        noun = "column"
    with place(f"{noun} {header.line}"):
        keys, labels = _columns(header.cells, rows, notes)

    entries: Entries = {}
    widths = {len(_rejoined(row.cells, keys)) for row in rows if not cells.is_remark(row.cells)}
    for row in rows:
        where = f"{noun} {row.line}"
        if list(map(str.lower, row.cells)) == list(map(str.lower, header.cells)):
            continue
        if _count_keys(row.cells[:200]) == _count_keys(header.cells) > 2:
            raise InputError(f"{where} is a second header, unlike the first; a sheet has one table")
        entry = {}
        if not cells.is_remark(row.cells) or _is_queue(row, keys):
            with place(where):
                entry = _entry(keys, row.cells, delimiter)
                _check_commas(
                    _rejoined(row.cells, keys), len(keys), widths, delimiter, where, notes
                )
        if row is rows[0] and len(rows) > 1 and queue_units.is_row_of_units(entry, "name" in keys):
            notes.add(f"{where.capitalize()} is read as the units of the columns.")
            labels |= entry
        elif entry:
            entries[row.line] = entry
        else:
            notes.add(cells.left_out(f"{where} is no queue, and is left out.", row.cells))

    queue_units.require_plain_percentages(entries, labels)
    _with_points(entries, delimiter, noun, notes)
    summaries.drop_totals(entries, {row.line: row for row in rows}, noun, notes)
    if not entries:
        raise InputError(f"there is no row below the header in {noun} {header.line}")
    unit = queue_units.with_units(entries, labels, noun, Parser(folder=folder))
    queues = list(entries.values())
    return {"queue": queues, "unit": unit, "switchovers": _matrix(queues, keys)}


def _layout(sheet: Sheet) -> _Layout | None:
    """The first row that has the most known keys; or the first column, if that has more."""
    best, most = None, 0
    split = {x: [row.cells(x) for row in sheet.openings] for x in sheet.delimiters}
    for index, row in enumerate(sheet.openings):
        for delimiter, rows in split.items():
            if (known := _count_keys(rows[index][:200])) > most:
                best, most = _Layout(row.line, delimiter, False), known
    for delimiter, rows in split.items():
        firsts = [row[0] if any(row[1:]) else "" for row in rows]
        if (known := _count_keys(firsts)) > max(most, 1):
            start = next(k for k, cell in enumerate(firsts) if _count_keys([cell]))
            has_names_above = start > 0 and len(rows[start - 1]) == len(rows[start])
            if (
                has_names_above
                and any(rows[start - 1][1:])
                and _heading(firsts[start])[0] != "name"
            ):
                start -= 1
            best, most = _Layout(sheet.openings[start].line, delimiter, True), known
    return best


def _count_keys(row: Iterable[str]) -> int:
    return len({_heading(cell)[0] for cell in row}.intersection(QUEUE_KEYS))


def _transposed(rows: list[SheetRow], delimiter: str, noun: str, notes: Notes) -> list[SheetRow]:
    """A sheet with a column for each queue, as one with a row for each."""
    kept: list[list[str]] = []
    for row in rows:
        if not any(row.cells[1:]) and not _count_keys(row.cells):
            notes.add(cells.left_out(f"{noun} {row.line} is no key, and is left out.", row.cells))
            continue
        keys = [_heading(row.cells[0])[0]] * len(row.cells)
        kept.append([delimiter.join(pieces) for pieces in _rejoined(row.cells, keys)])
        if any(kept[-1][len(kept[0]) :]):
            raise InputError(
                f"{noun} {row.line} has more cells than the first; "
                "a cell with a comma needs quotation marks"
            )
    has_names = any(_heading(row[0])[0] == "name" for row in kept)
    if not has_names and _heading(kept[0][0])[0] not in _KEYS:
        kept[0][0] = "name"
    columns = enumerate(zip_longest(*kept, fillvalue=""), start=1)
    turned = [SheetRow(number, list(column)) for number, column in columns if any(column)]
    heading, *last = turned[-1].cells
    if _REMARKS.fullmatch(spelling(heading)) and not any(is_numeral(x) or "=" in x for x in last):
        notes.add(_left_out(heading, last))
        del turned[-1]
    return turned


def _heading(cell: str) -> tuple[str, str]:
    """The key of a column, and the label of its unit."""
    name, label = cells.heading(cell)
    return key_of(name), label


def _columns(
    header: Sequence[str], rows: Sequence[SheetRow], notes: Notes
) -> tuple[list[str | None], dict[str, str]]:
    """The key of each column, and the labels of units by key.

    The key is "" for a column without a header, and None for one that is left out.
    """
    keys: list[str | None] = []
    labels, strangers = {}, {}
    has_names = any(_heading(cell)[0] == "name" for cell in header)
    for index, cell in enumerate(header):
        key, label = _heading(cell)
        below = [row.cells[index] for row in rows if index < len(row.cells)]
        if label and f"{key}_{spelling(label)}" in _KEYS:  # service (mean)
            key, label = f"{key}_{spelling(label)}", ""
        if towards := re.fullmatch(
            r"(?is)switch[\s_-]?over(?:[\s_]time)?[\s_]to[\s_](.+?)(?:\s*[(\[].*)?", cell
        ):
            key = TOWARDS + towards[1]
        if key in _KEYS or towards:
            if key in keys:
                raise InputError(f"the column {shown(cell)} is given twice")
            keys.append(key)
            if label:
                labels[key] = label
        elif key and _is_meant_as_key(key, below):
            strangers[cell] = key
        elif index == 0 and not has_names and _holds_names(key, header, rows):
            keys.append("name")
            column = f"column {shown(cell)}" if cell else "first column"
            notes.add(f"The {column} gives the names of the queues.")
        elif not key and (index > 0 or not all(x.isdigit() for x in below)):
            keys.append("")
        else:
            keys.append(None)
            if any(below):
                notes.add(_left_out(cell, below))
    _refuse_bare_matrix(header, keys, rows)
    if strangers:
        raise unknown(strangers, _KEYS)
    return keys, labels


def _refuse_bare_matrix(
    header: Sequence[str], keys: Sequence[str | None], rows: Sequence[SheetRow]
) -> None:
    """A column for each queue could hold switchovers or routes, and must say which."""
    if "name" not in keys or any(key and key.startswith("switchover") for key in keys):
        return
    column = keys.index("name")
    names = {spelling(row.cells[column]) for row in rows if column < len(row.cells)} - {""}
    found = [
        cell
        for cell in header
        if re.sub(r"^(to|→)_?", "", cells.heading(cell)[0]) in names
        or cells.heading(cell)[0] in names
    ]
    if len(found) > 1:
        name = re.sub(r"(?i)^(to\b|→)\s*", "", found[0])
        raise InputError(
            f"the columns {shown(found[0])} and {len(found) - 1} more are named after queues; if "
            f"they are a matrix of switchovers, head them as in {shown('switchover to ' + name)}; "
            'for the chances of going on, write a column route, as in "B=0.4; C=0.1"'
        )


def _matrix(queues: list[dict[str, str]], keys: Sequence[str | None]) -> list[list[str]] | None:
    """Take the cells under "switchover to …" out of the queues."""
    columns = {
        key.removeprefix(TOWARDS).casefold(): key for key in keys if key and key.startswith(TOWARDS)
    }
    if not columns:
        return None
    names = [queue.get("name", str(k)) for k, queue in enumerate(queues, start=1)]
    if columns.keys() != {name.casefold() for name in names} or "count" in keys:
        raise InputError(
            "a matrix needs one column 'switchover to NAME' for each row, and no count"
        )
    for source, queue in zip(names, queues, strict=True):
        if any(key.startswith("switchover") and not key.startswith(TOWARDS) for key in queue):
            raise InputError(f"queue {shown(source)}: give switchover or a matrix, not both")
        for target in names:
            if target != source and columns[target.casefold()] not in queue:
                raise InputError(f"queue {shown(source)}: switchover to {target} is missing")
    return [[queue.pop(columns[name.casefold()], "0") for name in names] for queue in queues]


def _left_out(heading: str, below: Sequence[str]) -> str:
    """A column of numbers may have been meant for the model, unless it only counts the rows."""
    values = [cell for cell in below if cell]
    counts_rows = values in ([str(k + first) for k in range(len(values))] for first in (0, 1))
    column = shown(heading) if heading else "of row numbers"
    is_remark = not heading or _REMARKS.fullmatch(_heading(heading)[0])
    if is_remark or counts_rows or not any(map(numerals.has_digit, values)):
        return f"The column {column} is no key of a queue, and is left out."
    return caution(f"the column {column} holds numbers, but is no key of a queue, and is left out.")


def _holds_names(word: str, header: Sequence[str], rows: Sequence[SheetRow]) -> bool:
    """Whether the first column has a different text for each queue."""
    firsts = [row.cells[0] for row in rows if any(row.cells[1:]) and not cells.is_remark(row.cells)]
    names = [x for x in firsts if x not in ("", header[0], *BLANKS) and not summaries.is_total(x)]
    are_text = all(re.search(r"[^\W\d]", name) and len(name) <= 200 for name in names)
    return are_text and 0 < len(names) == len(set(names)) and not _REMARKS.fullmatch(word)


def _is_meant_as_key(word: str, below: Sequence[str]) -> bool:
    """Whether to leave the column out could change the model."""
    if _REMARKS.fullmatch(word):
        return False
    if word in SYNONYMS or word in EXPLANATIONS:
        return True
    if any(re.match(r"(?i)(gated|exhaustive|globally|limited|decrementing)\b", x) for x in below):
        return True
    has_values = not any(below) or any(re.search(r"\d", cell) for cell in below)
    keys = _KEYS if has_values else (*TEXT_KEYS, "route")
    if get_close_matches(re.sub(r"_(time|size)$", "", word), keys, n=1, cutoff=0.75):
        return True
    # service_time, mean_service, max_buffer and the like
    parts = set(re.split(r"[\W_]+", word))
    return has_values and not parts.isdisjoint({*_KEYS, *SYNONYMS, *EXPLANATIONS} - {*TEXT_KEYS})


def _is_queue(row: SheetRow, keys: Sequence[str | None]) -> bool:
    """Whether a row without a number is a queue all the same, with names or distributions."""
    given = {key for key, cell in zip(keys, row.cells, strict=False) if cell}
    return len(given) > 1 and not given.isdisjoint(("service", "service_mean"))


def _rejoined(row: Sequence[str], keys: Sequence[str | None]) -> list[list[str]]:
    """By column, its pieces: gamma(mean=1, scv=2) without quotation marks is still one cell."""
    pieces: list[list[str]] = []
    depth = 0
    for cell in row:
        if depth > 0:
            pieces[-1].append(cell)
        else:
            pieces.append([cell])
            depth = 0
        column = len(pieces) - 1
        if column >= len(keys) or keys[column] not in ("name", None):
            depth += sum(map(cell.count, "([{")) - sum(map(cell.count, ")]}"))
    return pieces


def _check_commas(
    pieces: list[list[str]], width: int, widths: set[int], delimiter: str, where: str, notes: Notes
) -> None:
    """A row with an extra empty cell at its end may have been shifted by a comma in a number.

    Some programs end every row with a comma, so that is sure only if the rows' `widths` differ.
    """
    if split := cells.split_number([delimiter.join(x) for x in pieces], width, delimiter):
        number, is_sure = split
        cause = (
            f"it has more cells than the header, so {number} may be one number, cut at its comma"
        )
        advice = f"{cause}; write it without one, or in quotation marks"
        is_longer = len(pieces) > min(widths)
        if is_sure and (is_longer or (len(widths) == 1 and number.startswith("0,"))):
            raise InputError(advice)
        if is_sure or is_longer:
            notes.add(caution(f"{where}: {advice}."))


def _entry(keys: Sequence[str | None], row: Sequence[str], delimiter: str) -> dict[str, str]:
    pieces = _rejoined(row, keys)
    entry = {}
    for column, cell in enumerate(map(delimiter.join, pieces)):
        key = keys[column] if column < len(keys) else ""
        if cell and key == "":
            advice = "; a cell with a comma needs quotation marks" if delimiter == "," else ""
            raise InputError(
                f"{shown(cell)} is in column {column + 1}, which has no header{advice}"
            )
        is_pushed = key is None and column > 0 and len(pieces) > len(keys)
        if is_pushed and delimiter == "," and is_numeral(cell):
            raise InputError(
                "it has more cells than the header; a cell with a comma needs quotation marks"
            )
        is_blank = cell.lower() in BLANKS or (key in _OPTIONAL and cell.lower() in ("na", "none"))
        if cell and key and (key == "name" or not is_blank):
            entry[key] = cell
    return entry


def _with_points(entries: Entries, delimiter: str, noun: str, notes: Notes) -> None:
    values = [cell for entry in entries.values() for key, cell in entry.items() if key != "name"]
    where = ""

    def warn(text: str) -> None:
        notes.add(caution(f"{where}: {text}."))

    decimals = numerals.Decimals(["\0".join(["", *values, ""])], delimiter, warn)
    for line, entry in entries.items():
        for key, cell in entry.items():
            if key == "name":
                entry[key] = cell.removesuffix(numerals.TYPED) if is_numeral(cell) else cell
            elif not cell.isdigit():
                with place(where := f"{noun} {line}: {key}"):
                    cells.require_no_error(cell)
                    numerals.require_no_date(cell)
                    if numerals.may_be_date(cell):
                        warn(f"{cell} is read as a division, but it looks like a date")
                    entry[key] = decimals.rewritten(cell, is_whole=key in ("buffer", "batch"))
