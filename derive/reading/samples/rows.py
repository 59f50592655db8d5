"""Which rows of a sample file are measurements, and whose."""

import re
from collections import Counter
from functools import cache, cached_property, partial
from itertools import compress

import numpy as np

from derive.errors import InputError, hint
from derive.model import units
from derive.model.traffic import Floats
from derive.model.units import Units
from derive.model.values import shown
from derive.reading.samples.column import SampleColumn
from derive.reading.samples.headers import MISSING, Header, matches
from derive.reading.sheets import cells, numerals, summaries
from derive.reading.sheets.cells import Sheet
from derive.reading.sheets.columns import Columns, cells_of
from derive.reading.words import spelling
from derive.results.notes import Notes, caution

TOP_ROWS = 1000
"""Those in which the first value, and the labels to suggest, are looked for."""

_PROSE = re.compile(
    r"""(?ix) [\#/].*
    | (?=[^\W\d]) .* (?: \d{4}-\d\d-\d\d | \d[./]\d+[./]\d{4} | page\s\d ) .*
    | (?: [^\W\d]+ \s ){2} .* \s (?:19|20)\d\d \W* | \( \d+ \s rows? \)
    | [^\W\d][^\d:]* : \s* [^\W\d]{4} .*
    | (?=[^\W\d]) (?: .*? \b[^\W\d]{2,}\b ){4} .*"""
)
"""With a digit, and still no value: a comment, a dated line, "Source: …", or four words."""


class SampleTable:
    """The rows of one sheet from its header on. A row is known by its position."""

    def __init__(self, file: str, sheet: Sheet, header: Header, notes: Notes) -> None:
        self.file, self.header, self.notes = file, header, notes
        self.columns = Columns(sheet, header.line, header.delimiter)
        # A comma that never parts two columns says nothing about the decimal sign.
        delimiter = "" if header.delimiter == "," and len(header.cells) < 2 else header.delimiter
        self.decimals = numerals.Decimals(self.columns, delimiter, self.warn)
        self.column, self._summaries = cache(self._column), cache(self._find_summaries)
        for doubt in header.doubts:
            self.warn(doubt)

    def warn(self, text: str) -> None:
        self.notes.add(caution(f"{self.file}: {text}."))

    def unit_label(self, index: int) -> str:
        """From the header, or from a row of units below it."""
        if self._first_row is not None:
            label = self.columns.cell(self._first_row, index)
            if cells.is_unit(label):
                return label
        return cells.heading(self.header.cells[index])[1] if self.header.cells else ""

    def unit_doubt(self, index: int, chosen: np.ndarray, unit: str) -> str | None:
        """Why a column that is read in the model's unit may be in another, if it may."""
        heading, label = self.header.cells[index : index + 1], self.unit_label(index)
        texts = [*self.header.titles, *(x for x in heading if not units.named(x))]
        for other in {*matches(self.header.cells, "unit"), *matches(self.header.cells, "units")}:
            for start, text in self.columns.texts(other):
                texts += sorted(set(compress(cells_of(text), chosen[start:])))
        doubt = cells.other_unit(texts, unit)
        if label and not (doubt or cells.is_unit(label) or re.fullmatch(units.DATA, label)):
            doubt = f"{shown(label)} is no unit that is known, so the times are read in {unit}"
        return doubt

    def doubt_spaces(self, positions: np.ndarray) -> None:
        """Warn if what is read as thousands may be columns with spaces between them."""
        if len(self.header.cells) == 1 and (gaps := self.header.cells[0].count(" ")):
            values = [self.columns.cell(position, 0) for position in positions[:TOP_ROWS]]
            if all(re.fullmatch(rf"\d+( \d{{3}}){{{gaps}}}", value) for value in values):
                self.warn(f"{shown(values[0])} is read as one number, not as several columns")

    @cached_property
    def _first_row(self) -> int | None:
        """The first below the header that holds anything."""
        for position in range(bool(self.header.cells), min(len(self.columns), TOP_ROWS)):
            row = self.columns.row(position)
            if any(row) and not cells.is_rule(row, self.header.delimiter):
                return position
        return None

    def _column(self, index: int, scale: Units | None, is_share: bool = False) -> SampleColumn:
        column = SampleColumn(
            self.columns, index, self.decimals, self.unit_label(index), scale, is_share
        )
        first = TOP_ROWS if self._first_row is None else self._first_row
        if first < len(self.columns) and cells.is_unit(self.columns.cell(first, index)):
            first += 1
        column.is_filled[:first] = False
        if self.header.cells:  # a header may be repeated, as where files were joined
            header = self.columns.row(0)
            for position in self.columns.equal_to(index, self.columns.cell(0, index)):
                column.is_filled[position] &= self.columns.row(position) != header
        return column

    def labelled(self, label: str, column: SampleColumn) -> np.ndarray:
        """The rows with this label, which must stand in just one column beside that of values."""
        if not label:
            return np.ones(len(self.columns), bool)
        others = [index for index in range(self.columns.width) if index != column.index]
        found = {index: rows for index in others if (rows := self._with(label, index)).any()}
        if not found:
            near = (
                x for k in range(1, min(len(self.columns), TOP_ROWS)) for x in self.columns.row(k)
            )
            advice = hint(label, [x for x in dict.fromkeys(near) if not numerals.is_numeral(x)])
            raise InputError(f"rows: none has the label {shown(label)}{advice}")
        if len(found) > 1:
            raise InputError(f"rows: {shown(label)} stands in several columns, so it is no label")
        ((index, rows),) = found.items()
        for position in self.columns.equal_to(index, ""):  # as below a merged cell
            is_value = column.is_filled[position] and not np.isnan(column.values[position])
            if is_value and position not in self._summaries(column, None):
                where = self.columns.place(position)
                raise InputError(f"{where} has a value but no label; give every row its own")
        return rows

    def _with(self, label: str, index: int) -> np.ndarray:
        def bare(cell: str) -> str:
            return spelling(cell.strip(".:*` "))

        wanted, rows = bare(label), np.zeros(len(self.columns), bool)
        word = max(re.split(r"[\W_]+", wanted), key=len)
        for start, text in self.columns.texts(index):
            if word in text.lower() or not text.isascii():
                block = cells_of(text)
                near = (cell for cell in set(block) if len(cell) < len(label) + 8)
                if spellings := {cell for cell in near if bare(cell) == wanted}:
                    rows[start : start + len(block)] = [cell in spellings for cell in block]
        rows[0] &= not self.header.cells
        return rows

    def not_measured(
        self, column: SampleColumn, chosen: np.ndarray, weights: SampleColumn | None
    ) -> np.ndarray:
        """Which of the chosen rows hold no measurement. Any other text is an error later on."""
        dropped, doubted = np.zeros(len(chosen), bool), []
        summing = list(self._summaries(column, weights))
        if (chosen & ~np.isnan(column.values)).sum() > chosen[summing].sum():  # else rows='Max'
            dropped[summing] = True
            self._doubt_last_rows(np.flatnonzero(chosen & ~np.isnan(column.values)), summing)
        is_missing = cache(
            lambda cell: cell.lower() in MISSING or bool(summaries.statistics_of(cell))
        )
        for position in np.flatnonzero(chosen & np.isnan(column.values) & ~dropped).tolist():
            cell = self.columns.cell(position, column.index)
            if is_missing(cell) and not numerals.has_digit(cell):
                dropped[position] = True
                continue
            row = self.columns.row(position)
            has_digit = any(map(numerals.has_digit, row))
            is_prose = not has_digit or _PROSE.fullmatch(next(filter(None, row))[:200])
            if not (cells.is_remark(row) and is_prose):
                break
            dropped[position] = True
            doubted += [position] if has_digit else []
        if len(positions := np.flatnonzero(dropped & chosen)):
            self.notes.add(
                f"Left out of {self.file}, as no measurement: {self._listed(positions)}."
            )
        if doubted:
            self.warn(f"text with a digit is left out as a remark: {self._listed(doubted)}")
        return dropped

    def _doubt_last_rows(self, positions: np.ndarray, summing: list[int]) -> None:
        """Below the last summary, a row such as "P95" is likely one too."""
        measured = np.setdiff1d(positions, summing, assume_unique=True)
        if summing and measured[0] < max(summing) < measured[-1]:
            below = self._listed(measured[measured > max(summing)])
            self.warn(f"what follows the last summary counts as measurements: {below}")

    def _listed(self, positions: "np.ndarray | list[int]") -> str:
        more = f" and {len(positions) - 1} more" if len(positions) > 1 else ""
        return self.columns.place(positions[0]) + more

    def _find_summaries(self, column: SampleColumn, weights: SampleColumn | None) -> set[int]:
        """The rows labelled Total, or Max in their first cell, whose values bear that out.

        If one row with a label fails to, that label is the name of something that was measured.
        A total then takes those rows in, so totals are judged last. In a histogram, a summary may
        also be told by its weight: it has none, or that of all the other rows.
        """
        labels, values = self._labels(column)
        by_weight = set()
        if weights:
            whole = np.nansum(np.delete(weights.values, list(labels)))
            is_summary = np.isnan(weights.values) | np.isclose(weights.values, whole, rtol=0.01)
            by_weight = {position for position in labels if is_summary[position]}
        for are_totals in (False, True):
            is_measured = column.is_filled & ~np.isnan(values)
            is_measured[list(labels)] = False
            rows = {
                position: label
                for position, label in labels.items()
                if summaries.takes_in_all(label) == are_totals and position not in by_weight
            }
            names = self._names_among(rows, np.flatnonzero(is_measured), column, values)
            labels = {position: label for position, label in labels.items() if label not in names}
        return set(labels)

    def _labels(self, column: SampleColumn) -> tuple[dict[int, str], Floats]:
        """By position, the labels that a summary may have; and the values, with theirs."""
        labels, values, is_label = {}, column.values.copy(), cache(summaries.statistics_of)
        may_be_first = True
        for index in range(min(self.columns.width, column.index + 2)):
            totals = set(self.columns.matching(index, r"[^\0]*total\0", "otal\0"))
            firsts = self.columns.matching(index, summaries.LABEL_START) if may_be_first else ()
            for position in {*totals, *firsts}:
                label = self.columns.cell(position, index)
                if index == column.index:  # as in "Total: 18"
                    label, _, number = label.partition(":")
                    values[position] = column.roughly(number.strip())
                has_value = column.is_filled[position] and not np.isnan(values[position])
                if has_value and is_label(label):
                    before = (self.columns.cell(position, k) for k in range(index))
                    if (position in totals and index < column.index) or not any(before):
                        labels[position] = label
            may_be_first &= any("\0\0" in text for _, text in self.columns.texts(index))
        return dict(sorted(labels.items())), values

    def _names_among(
        self, labels: dict[int, str], measured: np.ndarray, column: SampleColumn, values: Floats
    ) -> set[str]:
        """The labels of rows that sum up neither the section above them nor all the `measured`."""
        names, uses = set(), Counter(labels.values())
        every, start, section = values[measured], 0, values[:0]
        for position, label in labels.items():
            if (end := int(measured.searchsorted(position))) > start:
                section, start = every[start:end], end
            written = self.columns.cell(position, column.index)
            sums_up = partial(summaries.bears_out, label, values[position], written)
            if label in names or sums_up(section) or sums_up(every):
                continue
            names.add(label)
            is_last_word = end == len(measured) and uses[label] == 1
            if summaries.is_total(label) or is_last_word:
                self.warn(
                    f"{self.columns.place(position)} is labelled {shown(label)}, but the other "
                    "rows do not bear that out, so it counts as a measurement"
                )
        return names

    def require_aligned(self, positions: np.ndarray) -> None:
        """A number beyond the last column means that a comma has split a cell."""
        width, widths = len(self.header.cells) or 1, self.columns.widths[positions]
        is_uneven = widths.min() < widths.max()
        beyond = (
            k
            for index in range(width, self.columns.width)
            for k in self.columns.matching(index, r"[-+.]?\d")
        )
        is_chosen = np.zeros(len(self.columns), bool)
        is_chosen[positions] = True
        faulty = next((k for k in beyond if is_chosen[k]), None)
        for position in positions[widths > max(width, widths.min())][:1000] if is_uneven else ():
            split = cells.split_number(self.columns.row(position), width, self.header.delimiter)
            faulty = position if faulty is None and split and split[1] else faulty
        if faulty is not None and not self.header.cells:
            raise InputError(
                f"{self.columns.place(faulty)} has several cells, or a decimal comma; "
                "put a header row above the values, and one value on each line"
            )
        if faulty is not None:
            raise InputError(
                f"{self.columns.place(faulty)} has more cells than the header; "
                "a cell with a comma needs quotation marks"
            )
