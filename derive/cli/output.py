"""A report on the terminal, and its picture in a file."""

import sys
from collections.abc import Callable
from pathlib import Path
from textwrap import fill
from typing import Any

from derive.cli.terminal import show_csv, show_json, show_table
from derive.display import plots, reports
from derive.model.notes import Caution
from derive.tables import printable


def show(report: Any, json: bool, csv: bool) -> None:
    if json:
        show_json(report.to_dict())
    elif csv:
        show_csv(reports.rows(report))
    for table in reports.tables(report) if not (json or csv) else ():
        show_table(table)
    for note in report.notes:
        if csv or isinstance(note, Caution):
            print(f"derive: {printable(note)}", file=sys.stderr)
        elif not json:
            print(fill(printable(note), 100))


def draw(plot: Path | None, report: Any, engine: Callable[..., Any]) -> None:
    if plot:
        plots.steady(plot, report, engine(1, measures=["wait"], **plots.tail_grid(report)))
