"""The command that searches for a better design."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from derive.cli import options
from derive.cli.options import (
    Csv,
    Json,
    Load,
    MethodOption,
    Model,
    Plot,
    Precision,
    Repeated,
    SchedulerOption,
    Seed,
    SheetOption,
    WorkersOption,
    listed,
)
from derive.cli.output import draw, show
from derive.errors import InputError
from derive.tables import printable


def optimize(
    model: Model,
    vary: Annotated[
        Repeated, listed("WHAT,...", "table, order, discipline or limits.  [default: table]")
    ] = None,
    longest: Annotated[
        int | None, listed("M", "The most entries of a table.  [default: 30]")
    ] = None,
    out: Annotated[Path | None, listed("FILE", "Write the better model, as TOML.")] = None,
    measure: Annotated[
        str | None, listed("NAME", "Improve this at the worst queue, as `sweep` follows it.")
    ] = None,
    moment: Annotated[int | None, listed("K", "This raw moment, at the worst queue.")] = None,
    percentile: Annotated[
        Repeated,
        listed("P", "This percentile, at the worst queue.", "--percentile", "--percentiles"),
    ] = None,
    tail: Annotated[Repeated, listed("X", "P(time > X), at the worst queue.")] = None,
    queue: Annotated[Repeated, listed("NAME", "Only this queue counts; may be repeated.")] = None,
    load: Load = None,
    method: MethodOption = "auto",
    precision: Precision = None,
    max_seconds: Annotated[float, Option(metavar="T", help="Give the best so far after T.")] = 60,
    seed: Seed = 1,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
    sheet: SheetOption = None,
) -> None:
    """Search for a better table, order, discipline or limits.

    The objective is the mean wait of all customers, weighted by each queue's `cost`. Ctrl-C gives
    the best design so far. The command is also spelled `optimise`.
    """
    from derive.analysis.optimizing import driver, model_file

    if out:
        model_file.require_writable(out, model)
    if out and plot and out.resolve() == plot.resolve():
        raise InputError("--out and --plot name the same file")
    with (
        options.working(model, sheet, json, csv, plot, "searching") as (system, advance),
        options.effort(precision, max_seconds, seed, workers, scheduler) as effort,
    ):
        if out:
            model_file.require_storable(system)
        report = driver.optimize(
            options.at_load(system, load),
            options.items(vary) or "table",
            measure,
            moment=moment,
            **options.followed(percentile, tail),
            queues=options.queue_names(system, queue),
            longest=longest,
            method=method,
            progress=advance,
            **effort,
        )
    try:
        if out:
            model_file.save(out, model, model_file.at_rates_of(system, report) if load else report)
        draw(plot, report)
    finally:  # a file that cannot be written must not cost the answer
        show(report, json, csv)
    if out:
        print(f"wrote {printable(str(out))}", file=sys.stderr if json or csv else sys.stdout)
