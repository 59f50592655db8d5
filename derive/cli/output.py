"""A report on the terminal, and its picture in a file."""

import sys
from pathlib import Path

from derive import display
from derive.cli.terminal import show_csv, show_json, show_paragraph, show_table
from derive.display import plots, reports
from derive.display.reports import AnyReport
from derive.results.notes import Caution
from derive.tables import printable


def show(report: AnyReport, json: bool, csv: bool) -> None:
    """Warnings go to standard error. So do other notes, if the output has no place for them."""
    if json:
        show_json(report.to_dict())
    elif csv:
        show_csv(display.rows(report))
    else:
        for table in reports.tables(report):
            show_table(table)
    for note in report.notes:
        if csv or isinstance(note, Caution):
            print(f"derive: {printable(note)}", file=sys.stderr)
        elif not json:
            show_paragraph(note)


def draw(plot: Path | None, report: AnyReport) -> None:
    if plot:
        plots.save(plot, report)
