"""The columns of a long table, held as a few long strings, as a list of rows would not fit."""

import re
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from derive.errors import InputError
from derive.reading.sheets.cells import Sheet

MOST_ROWS = 2_000_000
MOST_COLUMNS = 20_000

MOST_PADDING = 10**7
"""Cells of one block, when its rows are filled up to the longest."""

_SPARE_LINES = 1000
"""For a title, a header and a footer."""


class Columns:
    """The rows from the line `first` on, empty ones too. A row is known by its position.

    `blocks[b][c]` holds the cells of column c in block b, each between two NULs, which no text
    has. So one pattern can search a whole block.
    """

    def __init__(self, sheet: Sheet, first: int, delimiter: str) -> None:
        if sheet.text.count("\n") - sheet.text.count("\n\n") > MOST_ROWS + _SPARE_LINES:
            raise InputError(f"it is past the limit of {MOST_ROWS:,} rows")
        self.noun = sheet.noun
        self.blocks: list[list[str]] = []
        self.starts, self.lines, widths = [0], array("q"), array("q")
        for numbers, records in sheet.blocks(first, delimiter):
            widths.extend(map(len, records))
            width = max(widths[self.starts[-1] :])
            if width > MOST_COLUMNS or width * len(records) > MOST_PADDING:
                line = numbers[widths[self.starts[-1] :].index(width)]
                raise InputError(f"{sheet.noun} {line} has {width} cells, which is past the limit")
            columns = zip_longest(*records, fillvalue="")
            self.blocks.append(["\0".join(["", *map(str.strip, x), ""]) for x in columns])
            self.lines.extend(numbers)
            self.starts.append(len(self.lines))
        self.widths: NDArray[np.int64] = np.array(widths, np.int64)
        self.width = int(self.widths.max(initial=0))
        self._split = lru_cache(maxsize=2 * self.width + 2)(self._split_block)

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[str]:
        """The text of every column in every block."""
        return (text for block in self.blocks for text in block)

    def place(self, position: int) -> str:
        return f"{self.noun} {self.lines[position]}"

    def texts(self, column: int) -> Iterator[tuple[int, str]]:
        """By block, the position of its first row and the text of this column."""
        for number in range(len(self.blocks)):
            yield self.starts[number], self._text(number, column)

    def cell(self, position: int, column: int) -> str:
        number = bisect_right(self.starts, position) - 1
        return self._split(number, column)[position - self.starts[number]]

    def row(self, position: int) -> list[str]:
        return [self.cell(position, column) for column in range(self.widths[position])]

    def equal_to(self, column: int, cell: str) -> Iterator[int]:
        """The positions of the cells that are this one."""
        return self.matching(column, f"{re.escape(cell)}\0", f"\0{cell}\0")

    def matching(self, column: int, pattern: str, sign: str = "") -> Iterator[int]:
        """The positions of the cells that start with this pattern, in blocks that hold `sign`."""
        search = re.compile(f"\0(?={pattern})", re.IGNORECASE)
        for start, text in self.texts(column):
            if sign not in text:
                continue
            position, last = start, 0
            for found in search.finditer(text):
                position += text.count("\0", last, found.start())
                last = found.start()
                yield position

    def _text(self, number: int, column: int) -> str:
        block, size = self.blocks[number], self.starts[number + 1] - self.starts[number]
        return block[column] if column < len(block) else "\0" * (size + 1)

    def _split_block(self, number: int, column: int) -> list[str]:
        return cells_of(self._text(number, column))


def cells_of(text: str) -> list[str]:
    return text[1:-1].split("\0")
