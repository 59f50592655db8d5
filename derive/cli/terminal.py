"""What the commands print: results on standard output, progress on standard error."""

import codecs
import csv
import json
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from io import TextIOWrapper
from math import isfinite

from derive.display import layout
from derive.tables import Row, Table, printable

LOG_SECONDS = 10
"""Without a terminal, progress is a line at this interval."""

Status = Callable[[str, float | None], None]
"""Takes what is being done, and the share that is finished if that is known."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def prepare_streams() -> None:
    """Make the standard streams safe to use, whatever the shell has done with them."""
    # A closed stream gets the null device, or the next file to be opened would take its number.
    # Standard output gets it for reading only: results that go nowhere are still an error.
    if sys.stdin is None:
        sys.stdin = os.fdopen(os.open(os.devnull, os.O_RDONLY))
    if sys.stdout is None:
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    codecs.register_error("derive.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            os.set_inheritable(stream.fileno(), True)
            stream.reconfigure(errors="derive.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    """A letter that the console lacks, in ASCII."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    return "+/-" if letter == "±" else ascii(letter)[1:-1], error.start + 1


def show_json(value: object) -> None:
    print(json.dumps(_finite(value), indent=1, default=str, allow_nan=False))


def _finite(part: object) -> object:
    """With None for NaN and infinity, which JSON does not have."""
    if isinstance(part, float):
        return part if isfinite(part) else None
    if isinstance(part, dict):
        return {key: _finite(value) for key, value in part.items()}
    if isinstance(part, list | tuple):
        return list(map(_finite, part))
    return part


def show_csv(rows: list[Row]) -> None:
    """In UTF-8, whatever the console's encoding."""
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    for row in rows:
        writer.writerow(_csv_cell(row.get(key)) for key in columns)


def _csv_cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def show_table(table: Table) -> None:
    print(layout.table_text(table, layout.screen_width()), end="\n\n")


def show_paragraph(text: str) -> None:
    print(layout.paragraph(text, layout.screen_width()))


def progress(quiet_seconds: float = LOG_SECONDS) -> AbstractContextManager[Status]:
    """A bar on a terminal. Elsewhere it is lines, and the first comes after `quiet_seconds`."""
    return _bar() if sys.stderr.isatty() else _log(quiet_seconds)


@contextmanager
def _log(quiet_seconds: float) -> Iterator[Status]:
    """A thread prints the lines, so that they come during one long step too."""
    line, finished = "", threading.Event()

    def note(doing: str, share: float | None) -> None:
        nonlocal line
        line = doing if share is None else f"{doing}: {share:.0%}"

    def repeat() -> None:
        pause = quiet_seconds
        while not finished.wait(pause):
            if line:
                with suppress(OSError):  # the work goes on, though nobody reads the log
                    print(f"derive: {line}", file=sys.stderr)
            pause = LOG_SECONDS

    printer = threading.Thread(target=repeat, daemon=True)
    printer.start()
    try:
        yield note
    finally:
        finished.set()
        printer.join()


@contextmanager
def _bar() -> Iterator[Status]:
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task("", total=None)  # it pulses until a share is known
        yield lambda doing, share: bar.update(
            task, description=doing, completed=share, total=None if share is None else 1
        )
