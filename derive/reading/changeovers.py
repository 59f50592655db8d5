"""A file of switchovers between pairs of queues: a list of from, to and time, or a square."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from derive.errors import InputError
from derive.model import units
from derive.model.distributions import ZERO, Distribution
from derive.model.system import position
from derive.model.units import TIME
from derive.model.values import place, shown
from derive.reading import folders
from derive.reading.parser import Parser
from derive.reading.sheets import cells, numerals
from derive.reading.sheets.cells import Sheet, SheetRow
from derive.reading.words import first_and_more, read, table
from derive.results.notes import caution

Matrix = tuple[tuple[Distribution, ...], ...]

MOST_CHANGEOVER_BYTES = 16 * 2**20

_FROM = re.compile(r"(?:\w+_)?(?:from|source|previous|prev|von|de)(?:_.*|[a-z]{4,})?")
_TO = re.compile(r"(?:\w+_)?(?:to|target|destination|next|nach|vers)(?:_.*|product|queue|sku)?")
_TIME = re.compile(r".*(?:time|duration|switch_?over|change_?over|set_?up).*")
_BLANKS = ("", "-", "–", "—", "x", "n/a", "na")


class _Entry(NamedTuple):
    """One cell, with the names of its queues and the label of its unit."""

    line: int
    source: str
    target: str
    cell: str
    label: str


def is_file(given: object) -> bool:
    return isinstance(given, str | Mapping)


def matrix(given: object, positions: dict[str, int], parser: Parser) -> Matrix:
    """From the name of a file, or from a table of its `file`, `sheet` and `unit`."""
    words = table({"file": given} if isinstance(given, str) else given, ("file", "sheet", "unit"))
    file, name, unit = (read(words, key, str, "") for key in ("file", "sheet", "unit"))
    if not file.lower().endswith(tuple(f".{suffix}" for suffix in folders.SHEET_SUFFIXES)):
        raise InputError(f"expected a list, a matrix or the name of a file, not {shown(given)}")
    with place(shown(file)):
        path = folders.located(parser.folder, file)
        advice = "switchovers = {{ file = …, sheet = {} }}"
        sheet = folders.sheet_of(path, name, lambda x: bool(_layout(x, positions)), advice)
        if len(sheet.text) > MOST_CHANGEOVER_BYTES:
            raise InputError(f"the file is past the limit of {MOST_CHANGEOVER_BYTES >> 20} MB")
        return _Reader(file, sheet, positions, parser, unit).matrix()


def _layout(sheet: Sheet, positions: dict[str, int]) -> tuple[int, str, bool] | None:
    """The line of the header, its delimiter, and whether it is that of a list."""
    for row in sheet.openings:
        for delimiter in sheet.delimiters:
            header = row.cells(delimiter)
            if _list_columns(header):
                return row.line, delimiter, True
            named = {_queue(cells.heading(x)[0] if "(" in x else x, positions) for x in header}
            if len(named - {None}) > len(positions) / 2 and len(header) > len(positions):
                return row.line, delimiter, False
    return None


def _list_columns(header: list[str]) -> tuple[int, int] | None:
    names = [cells.heading(cell)[0] for cell in header]
    found = [[k for k, name in enumerate(names) if x.fullmatch(name)] for x in (_FROM, _TO)]
    return (found[0][0], found[1][0]) if all(found) and found[0][0] != found[1][0] else None


def _queue(name: str, positions: dict[str, int]) -> int | None:
    """A heading of a square may say "to grey"."""
    name = name.strip("*` ")
    for text in dict.fromkeys([name, re.sub(r"(?i)^(?:from|to|→)[\s_:]+", "", name)]):
        with suppress(InputError):
            return position(text, positions)
    return None


class _Reader:
    def __init__(
        self, file: str, sheet: Sheet, positions: dict[str, int], parser: Parser, unit: str
    ) -> None:
        self.file, self.noun, self.positions, self.parser = file, sheet.noun, positions, parser
        self.unit, self._names = unit, {name.casefold() for name in positions}
        layout = _layout(sheet, positions)
        if layout is None:
            raise InputError(
                "found no header with the columns from, to and time, nor one with the names of "
                "the queues above a square of times"
            )
        line, self.delimiter, self.is_list = layout
        self.header, *rows = sheet.rows(line, self.delimiter)
        self.titles = [row.cells(self.delimiter) for row in sheet.openings if row.line < line]
        self.prose = [cell for title in self.titles for cell in title]
        """Whatever is left out, as it may name a unit."""
        self.rows = list(self._without_remarks(rows))
        texts = ["\0".join(["", *row.cells, ""]) for row in self.rows]
        self.decimals = numerals.Decimals(texts, self.delimiter, self._warn)

    def matrix(self) -> Matrix:
        times: dict[tuple[int, int], Distribution] = {}
        strangers: dict[str, int] = {}
        known: dict[str, int | None] = {}
        is_bare = False
        for entry in self._listed() if self.is_list else self._squared():
            for name in {entry.source, entry.target} - known.keys():
                known[name] = _queue(name, self.positions)
            source, target = known[entry.source], known[entry.target]
            if entry.cell.lower() in _BLANKS:
                continue
            if source is None or target is None:
                strangers.setdefault(entry.source if source is None else entry.target, entry.line)
                continue
            with place(
                f"{self.noun} {entry.line}: from {shown(entry.source)} to {shown(entry.target)}"
            ):
                time = self._time(entry)
                is_bare |= not (
                    entry.label or self.unit or cells.has_unit(entry.cell) or time == ZERO
                )
                if times.setdefault((source, target), time) != time:
                    raise InputError("it is given twice, with different times")
        names, size = list(self.positions), len(self.positions)
        for source, target in ((i, j) for i in range(size) for j in range(size) if i != j):
            if (source, target) not in times:
                advice = "write 0 if that takes none"
                for name, line in list(strangers.items())[:1]:
                    advice = f"{self.noun} {line} has {shown(name)}, which is no queue of the model"
                raise InputError(
                    f"there is no time from {shown(names[source])} to {shown(names[target])}; "
                    f"{advice}"
                )
        if (
            is_bare
            and self.parser.unit
            and (doubt := cells.other_unit(self.prose, self.parser.unit))
        ):
            self._warn(f"{doubt}; put their unit in the header, in brackets")
        if strangers:
            self._warn(
                f"the times of {first_and_more(strangers)} are left out, as that is no queue"
            )
        return tuple(tuple(times.get((i, j), ZERO) for j in range(size)) for i in range(size))

    def _without_remarks(self, rows: list[SheetRow]) -> Iterator[SheetRow]:
        header, width = [x.lower() for x in self.header.cells], len(self.header.cells)
        for row in rows:
            where = f"{self.noun} {row.line}"
            split = cells.split_number(row.cells, width, self.delimiter)
            if any(row.cells[width:]) or (split and split[1]):
                raise InputError(
                    f"{where} has more cells than the header; "
                    "a cell with a comma needs quotation marks"
                )
            if cells.is_remark(row.cells) and _queue(row.cells[0], self.positions) is None:
                note = f"{where} of {self.file} is no changeover, and is left out."
                self.parser.notes.add(cells.left_out(note, row.cells))
                self.prose += row.cells
            elif [x.lower() for x in row.cells] != header:
                yield SheetRow(row.line, row.cells + [""] * (width - len(row.cells)))

    def _labels(self, columns: list[int]) -> dict[int, str]:
        """Of the units of these columns, from the header or from a row below it."""
        labels = {k: cells.heading(self.header.cells[k])[1] for k in columns}
        if self.rows and all(cells.is_unit(self.rows[0].cells[k]) for k in columns):
            labels = {k: self.rows[0].cells[k] for k in columns}
            del self.rows[0]
        return labels

    def _listed(self) -> Iterator[_Entry]:
        source, target = _list_columns(self.header.cells) or (0, 1)
        headings = {k: cells.heading(x) for k, x in enumerate(self.header.cells) if x}
        others = [k for k in headings if k not in (source, target)]
        timed = [
            k
            for k in others
            if _TIME.fullmatch(headings[k][0]) or cells.is_unit(headings[k][1] or headings[k][0])
        ]
        if len(options := timed or others) != 1:
            listed = ", ".join(shown(self.header.cells[k]) for k in options) or "none"
            raise InputError(f"expected one column of times beside from and to, but found {listed}")
        (column,) = options
        if not timed:
            self._warn(f"the column {shown(self.header.cells[column])} is read as the times")
        label = self._labels([column])[column] or (
            headings[column][0] if cells.is_unit(headings[column][0]) else ""
        )
        for k in set(others) - {column}:
            note = f"the column {shown(self.header.cells[k])} of {self.file} is left out."
            self.parser.notes.add(cells.left_out(note, [row.cells[k] for row in self.rows]))
            self.prose += sorted({row.cells[k] for row in self.rows})
        for row in self.rows:
            yield _Entry(row.line, row.cells[source], row.cells[target], row.cells[column], label)

    def _squared(self) -> Iterator[_Entry]:
        positions = range(len(self.header.cells))
        first = max(
            positions, key=lambda k: sum(self._is_queue(x.cells[k]) for x in self.rows[:50])
        )
        corner = self.header.cells[first]
        columns = [k for k in positions if k != first and self.header.cells[k]]
        shared = cells.heading(corner)[1] or (corner if cells.is_unit(corner) else "")
        is_turned = self._is_turned(first)
        self.prose.append(corner)
        labels = self._labels(columns)
        for row in self.rows:
            for k in columns:
                name, label = (
                    self.header.cells[k],
                    labels[k] if cells.is_unit(labels[k]) else shared,
                )
                if name not in self.positions and cells.is_unit(cells.heading(name)[1]):
                    name = re.sub(r"\s*[(\[][^(\[]*$", "", name)
                pair = (name, row.cells[first]) if is_turned else (row.cells[first], name)
                yield _Entry(row.line, *pair, row.cells[k], label)

    def _is_turned(self, first: int) -> bool:
        """Whether a square's rows are to and its columns from. `first` is the column of names."""

        def say(word: str, texts: list[str]) -> bool:
            """Whether a cell is this word, alone or before a noun or a queue's name."""
            pattern = re.compile(rf"(?i)\W*(?:{word})\b\W*(?:products?|sku|item|queue)?(.*)")
            found = (pattern.fullmatch(text) for text in texts if not self._is_queue(text))
            return any(x and (not x[1] or self._is_queue(x[1])) for x in found)

        corner, to, from_ = self.header.cells[first], "to|nach", "from|von"
        if arrowed := re.search(r"\w+(?=\s*↓)|(?<=↓)\s*\w+", corner):
            return say(to, [arrowed[0]])
        beside = [cell for row in self.rows for cell in row.cells[: first + 1]]
        above = [x for row in [*self.titles[-1:], self.header.cells] for x in row[first + 1 :]]
        if say(to, beside) or say(from_, above) or re.match(rf"(?i)\W*({to})\W+({from_})", corner):
            return True
        if say(to, [corner]) and not say(from_, beside):
            self._warn(f"its rows are read as from, though the corner says {shown(corner)}")
        return False

    def _is_queue(self, cell: str) -> bool:
        return cell.casefold() in self._names

    def _time(self, entry: _Entry) -> Distribution:
        cells.require_no_error(entry.cell)
        numerals.require_no_date(entry.cell)
        label = entry.label or self.unit
        text = numerals.completed(self.decimals.rewritten(entry.cell), numerals.clock_form(label))
        found = units.of_label(label)
        if label and not numerals.clock_form(label) and (found is None or found[1] != TIME):
            raise InputError(f"its unit is {shown(label)}; expected {', '.join(units.SECONDS)}")
        if found and self.unit and units.named(self.unit) != found[0]:
            raise InputError(f"the file says that it is in {found[0]}, not in {self.unit}")
        if found and not self.parser.unit:
            self.parser.notes.add(
                f"The model has no unit, so the times of {self.file} stay in {found[0]}."
            )
        elif found and not cells.has_unit(text):
            text = f"({text}) {found[0]}"
        return self.parser.distribution(text)

    def _warn(self, text: str) -> None:
        self.parser.notes.add(caution(f"{self.file}: {text}."))
