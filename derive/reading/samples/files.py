"""Measured values in a column of a CSV file or a workbook."""

from dataclasses import replace
from functools import cache
from math import isclose
from pathlib import Path
from typing import NamedTuple

import numpy as np

from derive.errors import InputError
from derive.model import units
from derive.model.distributions import Discrete
from derive.model.units import TIME, Units
from derive.model.values import place, shown
from derive.reading import folders
from derive.reading.samples import empirical, headers
from derive.reading.samples.headers import Header
from derive.reading.samples.rows import SampleTable
from derive.reading.sheets import cells
from derive.reading.sheets.cells import Sheet
from derive.reading.sheets.columns import MOST_ROWS
from derive.results.notes import Notes


class SampleRequest(NamedTuple):
    """The arguments of empirical(file=…). Those that were not given are empty."""

    file: str
    sheet: str = ""
    column: str = ""
    weights: str = ""
    rows: str = ""


class SampleFiles:
    """Those of one model. Each is split into cells once, however many queues read it."""

    def __init__(self, folder: Path, notes: Notes) -> None:
        self.folder, self.notes = folder, notes
        self._sheets: dict[tuple[str, str, str], Sheet] = {}
        self._table = cache(self._new_table)

    def read(self, request: SampleRequest, scale: Units | None) -> Discrete:
        """`scale` is None if the values are no times."""
        table = self._table_for(request)
        index = table.header.position(request.column, table.columns)
        if scale:
            scale = self._in_unit(scale, table.unit_label(index), request.file)
        column = table.column(index, scale)
        chosen = column.is_filled & table.labelled(request.rows, column)
        shares = None
        if request.weights:
            with place(request.weights):
                shares = table.column(
                    table.header.position(request.weights, table.columns), None, True
                )
        positions = np.flatnonzero(chosen & ~table.not_measured(column, chosen, shares))
        if not len(positions):
            raise InputError("the column holds no value")
        if len(positions) > MOST_ROWS:
            raise InputError(f"it is past the limit of {MOST_ROWS:,} rows")
        table.require_aligned(positions)
        table.doubt_spaces(positions)
        if scale and scale.model and not scale.bare:
            doubt = table.unit_doubt(index, chosen, scale.model)
            if doubt and not self.has_unit(request):  # which searches the whole column
                table.warn(f"{doubt}; say which unit they have, with unit='…'")
        values, weights = column.values_at(positions), None
        if shares:
            with place(request.weights):
                weights = shares.values_at(positions)
        if len(values) > 5 and values[-1] and isclose(values[-1], values[:-1].sum()):
            table.warn(f"{table.columns.place(positions[-1])} is the sum of the values above it")
        name = f"{request.column} in {request.file}" if request.column else request.file
        name += f" ({request.rows})" if request.rows else ""
        return empirical.sample(
            values, weights, lambda k: column.exactly(positions[k]), name, self.notes
        )

    def has_unit(self, request: SampleRequest) -> bool:
        """Whether the file gives one for the column, in its header or in its cells."""
        table = self._table_for(request)
        index = table.header.position(request.column, table.columns)
        in_cells = table.columns.matching(index, r"[\d.,\s]+(?:[a-df-zµμ]|:)")
        return cells.is_unit(table.unit_label(index)) or next(in_cells, None) is not None

    def _table_for(self, request: SampleRequest) -> SampleTable:
        path = folders.located(self.folder, request.file)
        is_one_of_many = path.suffix.lower()[1:] not in ("csv", "tsv", "txt") and not request.sheet
        key = request.file, request.sheet, request.column if is_one_of_many else ""
        if key not in self._sheets:

            def suits(sheet: Sheet) -> bool:
                return bool(headers.matches(Header.of(sheet, request.column).cells, request.column))

            sheet = folders.sheet_of(path, request.sheet, suits, "sheet={}")
            self._sheets[key] = next((x for x in self._sheets.values() if x == sheet), sheet)
        sheet = self._sheets[key]
        return self._table(request.file, sheet, Header.of(sheet, request.column))

    def _new_table(self, file: str, sheet: Sheet, header: Header) -> SampleTable:
        return SampleTable(file, sheet, header, self.notes)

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
