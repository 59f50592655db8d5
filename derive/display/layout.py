"""A table as text of a given width, or as HTML. No cell is ever cut short."""

import os
import sys
from collections.abc import Iterator
from html import escape
from textwrap import fill, wrap

from derive.tables import Table, cell_text, printable

DEFAULT_WIDTH = 80
WIDEST_PARAGRAPH = 100
NARROWEST_PROSE = 30
"""Text in a cell is never folded to less than this, which any figure with its error fits."""

GAP = "  "

Column = list[str]
"""A heading, and then the cells."""


def screen_width() -> int:
    """$COLUMNS, or else the width of the terminal that standard output goes to."""
    if (columns := os.environ.get("COLUMNS", "")).isdecimal() and int(columns):
        return int(columns)
    try:
        return os.get_terminal_size(sys.stdout.fileno()).columns or DEFAULT_WIDTH
    except (AttributeError, OSError, ValueError):
        return DEFAULT_WIDTH


def table_text(table: Table, width: int) -> str:
    """A table that is too wide goes on in further blocks, which repeat what names a row."""
    blocks = ["\n".join(_lines(block, width)) for block in _blocks(_columns(table), width)]
    parts = [paragraph(f"{table.title} ({table.method})", width), "\n\n".join(blocks)]
    parts += [paragraph(note, width) for note in table.notes]
    return "\n".join(filter(None, parts))


def paragraph(text: str, width: int) -> str:
    width = min(width, WIDEST_PARAGRAPH)
    return fill(printable(text), width, break_long_words=False, break_on_hyphens=False)


def table_html(table: Table) -> str:
    def row(tag: str, cells: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    rows = list(zip(*_columns(table), strict=True))
    return "\n".join(
        [
            f"<p><b>{escape(printable(table.title))}</b> ({escape(table.method)})</p>",
            "<table><thead>",
            *(row("th", cells) for cells in rows[:1]),
            "</thead><tbody>",
            *(row("td", cells) for cells in rows[1:]),
            "</tbody></table>",
            *map(paragraph_html, table.notes),
        ]
    )


def paragraph_html(text: str) -> str:
    return f"<p>{escape(printable(text))}</p>"


def _columns(table: Table) -> list[Column]:
    return [
        [printable(key), *(printable(cell_text(row.get(key))) for row in table.rows)]
        for key in table.columns
    ]


def _blocks(columns: list[Column], width: int) -> Iterator[list[Column]]:
    if not columns:
        return
    keys = _keys(columns)
    start = sum(map(_widest, keys)) + len(GAP) * (len(keys) - 1)
    block, used = list(keys), start
    for column in columns[len(keys) :]:
        needed = len(GAP) + _widest(column)
        if used + needed > width and len(block) > len(keys):
            yield block
            block, used = list(keys), start
        block.append(column)
        used += needed
    yield block


def _keys(columns: list[Column]) -> list[Column]:
    """The first column, and the second too if it takes both to tell the rows apart."""
    return columns[:1] if len(set(columns[0][1:])) == len(columns[0]) - 1 else columns[:2]


def _lines(block: list[Column], width: int) -> Iterator[str]:
    """A last column that is too wide even so holds prose or a formula, and is folded at spaces."""
    widths = list(map(_widest, block))
    room = max(width - sum(widths[:-1]) - len(GAP) * (len(block) - 1), NARROWEST_PROSE)
    widths[-1] = min(widths[-1], room)
    headings, *rows = zip(*block, strict=True)
    for *cells, last in [headings, ["-" * size for size in widths], *rows]:
        pieces = [last]
        if len(last) > room:
            pieces = wrap(last, room, break_long_words=False, break_on_hyphens=False)
        for piece in pieces:
            pairs = zip(cells, widths[:-1], strict=True)
            padded = [cell + " " * (size - _width(cell)) for cell, size in pairs]
            yield GAP.join([*padded, piece]).rstrip()
            cells = [""] * len(cells)


def _widest(column: Column) -> int:
    return max(map(_width, column))


def _width(text: str) -> int:
    """In cells of a terminal, where a Chinese character takes two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
