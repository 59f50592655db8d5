"""What the commands print: results on standard output, progress on standard error."""

import csv
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from derive.tables import Table, cell_text, printable

LOG_SECONDS = 10
"""Without a terminal, progress is a line at this interval."""


def show_json(value: Any) -> None:
    print(json.dumps(value, indent=1, default=str, allow_nan=False))


def show_csv(rows: list[dict[str, Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        return "'" * value.startswith(("=", "+", "-", "@")) + printable(value)

    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines: list[Any] = [columns, *([row.get(key) for key in columns] for row in rows)]
    csv.writer(sys.stdout, lineterminator="\n").writerows(map(cell, line) for line in lines)


def show_table(table: Table) -> None:
    """Columns are as wide as they need to be: no cell is ever cut short."""
    from textwrap import fill

    from rich.cells import cell_len

    print(f"{printable(table.title)} ({table.method})")
    rows = [[printable(cell_text(row[key])) for key in table.columns] for row in table.rows]
    widths = [max(map(cell_len, column)) for column in zip(table.columns, *rows, strict=True)]
    for row in [table.columns, ["-" * width for width in widths], *rows] if rows else []:
        cells = (text + " " * (w - cell_len(text)) for text, w in zip(row, widths, strict=True))
        print("  ".join(cells).rstrip())
    for note in table.notes:
        print(fill(printable(note), 100))
    print()


@contextmanager
def progress() -> Iterator[Callable[[str, float | None], None]]:
    """A function that takes what is being done and the share that is finished, if that is known."""
    if not sys.stderr.isatty():
        last = monotonic()

        def log(doing: str, share: float | None) -> None:
            nonlocal last
            if monotonic() - last > LOG_SECONDS:
                last = monotonic()
                print(f"derive: {doing}: {share or 0:.0%}", file=sys.stderr)

        yield log
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    redirect = sys.stdout.isatty()
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=redirect
    ) as bar:
        task = bar.add_task("", total=None)  # it pulses until a share is known
        yield lambda doing, share: bar.update(
            task, description=doing, completed=share, total=None if share is None else 1
        )
