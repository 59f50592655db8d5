"""A result as a table, CSV, HTML or plot. The command line and Python share all of it.

    digits    a figure with its error, as text
    reports   the tables of each kind of report
    layout    a table as text of a given width, or as HTML
    flat      a report as rows, for CSV and pandas
    alike     queues with the same figures, under one name
    plots     the picture of each kind of report, and its file
    tails     whole tail curves for a picture, from the report's system
    canvas    what all pictures share: panels, legends, fonts and saving

The functions here are what a report's own methods call.
"""

from derive.display import layout, reports
from derive.display.flat import rows
from derive.display.plots import plot
from derive.display.reports import AnyReport

__all__ = ["html", "plot", "rows", "text"]


def text(report: AnyReport) -> str:
    width = layout.screen_width()
    tables = [layout.table_text(table, width) for table in reports.tables(report)]
    notes = [layout.paragraph(note, width) for note in report.notes]
    return "\n\n".join([*tables, "\n".join(notes)]).rstrip()


def html(report: AnyReport) -> str:
    tables = map(layout.table_html, reports.tables(report))
    # The classes keep Jupyter from reading a name with two dollar signs as mathematics.
    start = '<div class="tex2jax_ignore mathjax_ignore">'
    return "\n".join([start, *tables, *map(layout.paragraph_html, report.notes), "</div>"])
