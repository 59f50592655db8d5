"""The cells of one column as numbers: all at once in floats, or one exactly."""

import re
from contextlib import suppress
from math import nan

import numpy as np

from derive.errors import InputError
from derive.model import units
from derive.model.amounts import amount, share
from derive.model.traffic import Floats
from derive.model.units import PLAIN, TIME, Units
from derive.model.values import LARGEST, SMALLEST, Value, is_number, place, shown
from derive.reading.sheets import cells, numerals
from derive.reading.sheets.columns import Columns, cells_of
from derive.reading.sheets.numerals import Decimals

_SIMPLE = re.compile(r"(\d*\.?\d+)\s*([^\W\d]*)")
_CLOCK = re.compile(r"(\d+):([0-5]?\d):([0-5]\d(?:\.\d+)?)")


class SampleColumn:
    """`values` are floats in the model's unit, and NaN where a cell holds no good number."""

    def __init__(
        self,
        columns: Columns,
        index: int,
        decimals: Decimals,
        label: str,
        scale: Units | None,
        is_share: bool,
    ) -> None:
        """`label` is that of the column's unit, and `scale` is None if these are no times."""
        self.columns, self.index, self.decimals = columns, index, decimals
        self.scale, self.is_share, self.clock = scale, is_share, numerals.clock_form(label)
        self._sizes = {"": float(scale.size(scale.bare)) if scale and scale.bare else 1.0}
        if scale and scale.model:
            self._sizes |= {unit: float(scale.size(unit)) for unit in units.SECONDS}
        blocks = [self._read(text) for _, text in columns.texts(index)]
        self.values: Floats = np.concatenate([values for values, _ in blocks])
        self.is_filled = np.concatenate([is_filled for _, is_filled in blocks])
        is_good = (self.values == 0) | ((self.values >= SMALLEST) & (self.values <= LARGEST))
        self.values[~is_good] = nan

    def values_at(self, positions: np.ndarray) -> Floats:
        values = self.values[positions]
        for k in np.flatnonzero(np.isnan(values)):
            values[k] = self.exactly(positions[k])  # which says what is wrong
        return values

    def exactly(self, position: int) -> Value:
        with place(self.columns.place(position)):
            return self._parsed(self.columns.cell(position, self.index))

    def _read(self, text: str) -> tuple[Floats, np.ndarray]:
        """The values of one block, and which cells are not empty."""
        block, decimals = cells_of(text), self.decimals
        is_filled = np.fromiter(map(bool, block), bool, len(block))
        # Most blocks hold plain numbers, at most with one unit, and Python's float reads those.
        unit = next((x for x in self._sizes if x and text.count(f" {x}\0") == is_filled.sum()), "")
        text = re.sub(r"(?<=\d)[ \xa0\u202f](?=\d{3}[\0,])", "", text.replace(f" {unit}\0", "\0"))
        if "," in text and "." not in text and decimals.comma_is_decimal:
            text = text.replace(",", ".")
        elif not decimals.point_is_decimal and re.search(r"\0[1-9]\d{0,2}\.\d{3}\0", text):
            text = "\0ambiguous\0"
        if re.fullmatch(r"[-+\0\d.eE]*", text, re.ASCII):
            with suppress(ValueError):
                values = np.array([float(cell or "nan") for cell in cells_of(text)])
                return values * self._sizes[unit], is_filled
        known = {cell: self.roughly(cell) for cell in dict.fromkeys(block)}
        return np.array([known[cell] for cell in block]), is_filled

    def roughly(self, cell: str) -> float:
        """The commonest forms are read without the parser, which is far slower."""
        try:
            text = numerals.completed(self.decimals.rewritten(cell), self.clock)
            if (simple := _SIMPLE.fullmatch(text)) and simple[2] in self._sizes:
                return float(simple[1]) * self._sizes[simple[2]]
            if (clock := _CLOCK.fullmatch(text)) and "s" in self._sizes:
                hours, minutes, seconds = map(float, clock.groups())
                return (3600 * hours + 60 * minutes + seconds) * self._sizes["s"]
            return float(self._parsed(cell)) if numerals.is_numeral(text) else nan
        except InputError:
            return nan

    def _parsed(self, cell: str) -> Value:
        cells.require_no_error(cell)
        numerals.require_no_date(cell)
        text = numerals.completed(self.decimals.rewritten(cell), self.clock)
        if not numerals.is_numeral(text):
            raise InputError(f"expected a number, not {shown(cell)}")
        if re.fullmatch(r"\d+([-/]\d+){2}|[\d.]+\s*[-–]\s*[\d.]+\s*\w*", text):
            raise InputError(f"{shown(cell)} is a date or a range; give a plain number")
        if self.is_share:
            value = share(text)
        else:
            value = amount(text, TIME, self.scale) if self.scale else amount(text, PLAIN)
        if not is_number(value):
            raise InputError(f"expected a number, not {shown(cell)}")
        return value
