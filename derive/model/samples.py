"""Measured values in a column of a CSV file."""

import re
from dataclasses import replace
from math import isclose
from pathlib import Path
from typing import NamedTuple

from derive.errors import InputError, hint
from derive.model import cells, units
from derive.model.cells import Row
from derive.model.decoding import text_of
from derive.model.notes import Notes, caution
from derive.model.units import PLAIN, TIME, Units
from derive.model.values import Value, amount, is_number, place, share, shown
from derive.model.words import spelling

_MISSING = ("-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none")
_STATISTICS = ("min", "max", "minimum", "maximum", "median", "sd", "std", "stdev", "count")

Place = tuple[int, str]
"""Of a header: the number of its line, and its delimiter."""


class _Table(NamedTuple):
    header: list[str]
    """Empty in a file that has none."""
    rows: list[Row]
    delimiter: str


class SampleFiles:
    """Those of one model. They lie in its `folder` or below it."""

    def __init__(self, folder: Path, notes: Notes) -> None:
        self.folder, self.notes = folder, notes
        self._texts: dict[str, str] = {}

    def read(
        self, file: str, column: str, weights: str, label: str, scale: Units | None
    ) -> tuple[list[Value], list[Value]]:
        """The values of a column, and those of the column `weights` if one is named.

        The `column` may be "" in a file that has only one. Given a `label`, only the rows that
        have it in a cell are read. `scale` is None if these are no times.
        """
        table = _table(self._text(file), column)
        index = _column(table, column)
        unit, rows = _label_and_rows(table, index)
        if scale:
            scale = self._in_unit(scale, unit, file)
        if label:
            rows = _labelled(rows, label, index)

        rows = self._observations(file, table, rows, index)
        decimals = cells.Decimals((x for row in rows for x in row.cells), table.delimiter)
        known: dict[str, Value] = {}
        values, counts = [], []
        weight_index = _column(table, weights) if weights else None
        for row in rows:
            cell = _cell(row, index)
            if cell not in known:
                with place(f"line {row.line}"):
                    known[cell] = _value(decimals.rewritten(cell), scale)
            values.append(known[cell])
            if weight_index is not None:
                with place(f"line {row.line}: {weights}"):
                    weight = share(decimals.rewritten(_cell(row, weight_index)))
                    if not is_number(weight):
                        raise InputError(f"expected a number, not {shown(str(weight))}")
                counts.append(weight)
        if not values:
            raise InputError("the column holds no value")
        if len(values) > 5 and values[-1] and isclose(values[-1], sum(values[:-1])):
            self.notes.add(
                caution(f"line {rows[-1].line} of {file} is the sum of the values above it.")
            )
        return values, counts

    def has_unit(self, file: str, column: str) -> bool:
        """Whether the file gives one for the column."""
        table = _table(self._text(file), column)
        label, _ = _label_and_rows(table, _column(table, column))
        return units.of_label(label) is not None

    def _text(self, file: str) -> str:
        if file not in self._texts:
            try:
                folder = self.folder.resolve()
                path = (folder / file.replace("\\", "/")).resolve()
                if not path.is_relative_to(folder):
                    raise InputError("a sample file must be in the model's folder or below it")
                if not path.is_file():
                    raise InputError(f"there is no such file in {folder}{_near(path)}")
            except InputError:
                raise
            except (OSError, ValueError, RuntimeError) as error:
                raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
            self._texts[file] = text_of(path, file)
        return self._texts[file]

    def _in_unit(self, scale: Units, label: str, file: str) -> Units:
        """With the unit that the file gives for its column."""
        found = units.of_label(label)
        if found is None:
            return scale
        unit, dimension = found
        if dimension != TIME:
            raise InputError(f"the column holds rates, in {shown(label)}, and not times")
        if scale.bare not in (None, unit):
            raise InputError(f"the file says that the column is in {unit}, not in {scale.bare}")
        if scale.model is None:
            self.notes.add(f"The model has no unit, so the times of {file} stay in {unit}.")
            return scale
        return replace(scale, bare=unit)

    def _observations(self, file: str, table: _Table, rows: list[Row], index: int) -> list[Row]:
        """The rows that hold one. Columns may differ in length, so an empty cell is no fault."""
        kept, left_out = [], []
        for row in rows:
            cell = _cell(row, index)
            if not cell or row.cells == table.header:
                continue
            if cell.lower() in _MISSING or _is_summary(row) or cells.is_remark(row):
                left_out.append(row.line)
            else:
                _require_aligned(row, table)
                kept.append(row)
        if left_out:
            more = f" and {len(left_out) - 1} more" if len(left_out) > 1 else ""
            self.notes.add(f"Left out of {file}, as no measurement: line {left_out[0]}{more}.")
        return kept


def _table(text: str, column: str) -> _Table:
    lines = cells.opening_lines(text)
    start = _named_header(lines, column)
    above = _header_above_numbers(lines)
    if not start or (above and not cells.is_numeral(column) and _is_below(lines, start, above)):
        start = above
    if start:
        header, *rows = cells.rows(text, *start)
        return _Table(header.cells, rows, start[1])
    number, line = lines[0]
    delimiter = max("\t;|,", key=line.count)
    if all(re.fullmatch(r'\s*"[^"]*"\s*|[^,]*', other) for _, other in lines):
        delimiter = max("\t;|", key=line.count)
    return _Table([], cells.rows(text, number, delimiter), delimiter)


def _named_header(lines: list[tuple[int, str]], column: str) -> Place | None:
    """The line that names the column, and its delimiter. A title may name it too."""
    found = None
    for number, line in lines if column else ():
        options = [x for x in "\t" + cells.DELIMITERS if _matches(cells.roughly(line, x), column)]
        if options:
            found = number, max(options, key=line.count)
            if cells.is_numeral(column):
                break
        elif _has_numbers(line) and (found or cells.is_numeral(column)):
            break
    return found


def _header_above_numbers(lines: list[tuple[int, str]]) -> Place | None:
    found = None
    for number, line in lines:
        if _has_numbers(line):
            break
        words = [cell for cell in re.split(f"[{cells.DELIMITERS}]", line) if cell.strip(" -:")]
        if words and not (found and all(map(units.of_label, words))):
            found = number, max("\t" + cells.DELIMITERS, key=lambda x: len(cells.roughly(line, x)))
    return found


def _is_below(lines: list[tuple[int, str]], named: Place, header: Place) -> bool:
    """Whether the line that names a column is a row of data: numbers, below a header as wide."""
    texts = dict(lines)
    widths = {len(cells.roughly(texts[number], named[1])) for number, _ in (named, header)}
    return _has_numbers(texts[named[0]]) and len(widths) == 1


def _has_numbers(line: str) -> bool:
    parts = re.split(f"[{cells.DELIMITERS}]", line[:2000])
    return any(cells.is_numeral(cell) and not units.of_label(cell) for cell in parts)


def _matches(header: list[str], column: str) -> list[int]:
    """The columns of this name. Letter case and a unit matter only where they tell two apart."""
    for form in (str, spelling, lambda cell: cells.heading(cell)[0]):
        wanted = column if form is str else spelling(column)
        if found := [index for index, cell in enumerate(header) if form(cell) == wanted]:
            return found
    return []


def _column(table: _Table, column: str) -> int:
    names = [cell for cell in table.header if cell]
    if not names:
        if column:
            raise InputError(f"there is no header row that names the column {shown(column)}")
        for row in table.rows:
            if any(row.cells[1:]):
                raise InputError(
                    f"line {row.line} has several cells, or a decimal comma; "
                    "put a header row above the values, and one value on each line"
                )
        return 0
    listed = ", ".join(map(shown, names[:12]))
    if not column and len(names) > 1:
        raise InputError(f"say which column to read, as in column={shown(names[-1])}: {listed}")
    found = _matches(table.header, column or names[0])
    if len(found) > 1:
        raise InputError(f"the column {shown(column)} is given twice")
    if not found:
        advice = hint(column, names) or f"; the columns are {listed}"
        if any(_matches(row.cells, column) for row in table.rows[:1000]):
            advice += f"; for the rows with that label, add rows={shown(column)}"
        raise InputError(f"there is no column {shown(column)}{advice}")
    return found[0]


def _label_and_rows(table: _Table, index: int) -> tuple[str, list[Row]]:
    """The label of a column's unit, from the header or a row below it, and the rows after that."""
    if table.rows and units.of_label(label := _cell(table.rows[0], index)):
        return label, table.rows[1:]
    return cells.heading(table.header[index])[1] if table.header else "", table.rows


def _labelled(rows: list[Row], label: str, values: int) -> list[Row]:
    """The rows with this label, which must stand in just one column beside that of the `values`."""

    def bare(cell: str) -> str:
        return spelling(cell.strip(".:*` "))

    places = [
        (row, index)
        for row in rows
        for index, cell in enumerate(row.cells)
        if index != values and bare(cell) == bare(label)
    ]
    if not places:
        others = dict.fromkeys(x for row in rows for x in row.cells if not cells.is_numeral(x))
        advice = hint(label, list(others)[:1000])
        raise InputError(f"rows: none has the label {shown(label)}{advice}")
    if len({index for _, index in places}) > 1:
        raise InputError(f"rows: {shown(label)} stands in several columns, so it is no label")
    for row in rows:  # as below a merged cell
        if cells.is_numeral(_cell(row, values)) and not _cell(row, places[0][1]):
            raise InputError(f"line {row.line} has a value but no label; give every row its own")
    return [row for row, _ in places]


def _cell(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _is_summary(row: Row) -> bool:
    """Whether the row starts with a label such as Total or Median."""
    label = next(cell for cell in row.cells if cell)
    if label[0].isdigit():
        return False
    is_statistic = spelling(label.strip(":. ")) in _STATISTICS
    return is_statistic or cells.is_summary(label)


def _require_aligned(row: Row, table: _Table) -> None:
    """A number beyond the last column means that a comma has split a cell."""
    beyond = row.cells[len(table.header) :] if table.header else []
    if any(map(cells.is_numeral, beyond)):
        raise InputError(
            f"line {row.line} has more cells than the header; "
            "a cell with a comma needs quotation marks"
        )


def _value(cell: str, scale: Units | None) -> Value:
    if not cells.is_numeral(cell):
        raise InputError(f"expected a number, not {shown(cell)}")
    if re.fullmatch(r"\d+([-/:]\d+){2}|\d+[-:]\d+", cell):
        raise InputError(f"{shown(cell)} is a date, a range or a clock time; give a plain number")
    value = amount(cell, TIME, scale) if scale else amount(cell, PLAIN)
    if not is_number(value):
        raise InputError(f"expected a number, not {shown(cell)}")
    return value


def _near(path: Path) -> str:
    if not path.parent.is_dir():
        return ""
    return hint(path.name, [other.name for other in path.parent.glob("*.[ct]sv")][:1000])
