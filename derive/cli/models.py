"""The commands that give numbers for a model file."""

from typing import Annotated, Any

from typer import Option

import derive
from derive.cli import options, ranges
from derive.cli.options import (
    Csv,
    Json,
    Lengths,
    Load,
    MaxSeconds,
    MeasuresOption,
    MethodOption,
    Model,
    MomentsOption,
    Paths,
    Percentiles,
    Plot,
    Precision,
    Queues,
    Repeated,
    SchedulerOption,
    Seed,
    SheetOption,
    SizesOption,
    TailOption,
    WorkersOption,
    listed,
)
from derive.cli.output import draw, show


def solve(
    model: Model,
    moments: Annotated[
        int | None, Option(metavar="K", help="Raw moments 1 to K.  [default: 2]")
    ] = None,
    tail: TailOption = None,
    percentiles: Percentiles = None,
    queue: Queues = None,
    path: Paths = None,
    size: SizesOption = None,
    lengths: Lengths = None,
    measure: MeasuresOption = None,
    load: Load = None,
    polls: Annotated[bool, Option("--polls", help="Joint moments of the queues at polls.")] = False,
    method: MethodOption = "auto",
    precision: Precision = None,
    max_seconds: MaxSeconds = 60,
    seed: Seed = 1,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
    sheet: SheetOption = None,
) -> None:
    """Moments, tails and percentiles in steady state."""
    with (
        options.working(model, sheet, json, csv, plot, "solving") as (system, advance),
        options.effort(precision, max_seconds, seed, workers, scheduler) as effort,
    ):
        report = derive.solve(
            options.at_load(system, load),
            moments,
            tail=options.items(tail),
            percentiles=options.percents(percentiles),
            queues=options.queue_names(system, queue),
            paths=path or (),
            sizes=options.items(size),
            lengths=lengths,
            measures=options.measures(measure),
            polls=polls,
            method=method,
            progress=advance,
            **effort,
        )
        draw(plot, report)
    show(report, json, csv)


def simulate(
    model: Model,
    customers: Annotated[
        str | None, Option(metavar="M", help="Services to measure.  [default: 1e6]")
    ] = None,
    moments: MomentsOption = 2,
    tail: TailOption = None,
    percentiles: Percentiles = None,
    queue: Queues = None,
    path: Paths = None,
    size: SizesOption = None,
    lengths: Lengths = None,
    measure: MeasuresOption = None,
    load: Load = None,
    precision: Precision = None,
    max_seconds: MaxSeconds = 60,
    seed: Seed = 1,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
    sheet: SheetOption = None,
) -> None:
    """The same by simulation, with standard errors."""
    count: Any = customers and customers.replace("_", "")
    with (
        options.working(model, sheet, json, csv, plot, "simulating") as (system, advance),
        options.effort(precision, max_seconds, seed, workers, scheduler) as effort,
    ):
        report = derive.simulate(
            options.at_load(system, load),
            moments,
            customers=count,
            tail=options.items(tail),
            percentiles=options.percents(percentiles),
            queues=options.queue_names(system, queue),
            paths=path or (),
            sizes=options.items(size),
            lengths=lengths,
            measures=options.measures(measure),
            progress=advance,
            **effort,
        )
        draw(plot, report)
    show(report, json, csv)


def transient(
    model: Model,
    cycles: Annotated[int, Option(metavar="M", help="How many cycles.")],
    moments: MomentsOption = 2,
    tail: TailOption = None,
    percentiles: Percentiles = None,
    queue: Queues = None,
    lengths: Lengths = None,
    method: MethodOption = "auto",
    precision: Precision = None,
    max_seconds: MaxSeconds = 60,
    seed: Seed = 1,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
    sheet: SheetOption = None,
) -> None:
    """Cycle by cycle, from each queue's `initial` customers.

    Tails and percentiles are of the cycle time, and of the visit time of each --queue.
    """
    with (
        options.working(model, sheet, json, csv, plot, "solving") as (system, advance),
        options.effort(precision, max_seconds, seed, workers, scheduler) as effort,
    ):
        report = derive.transient(
            system,
            cycles,
            moments,
            tail=options.items(tail),
            percentiles=options.percents(percentiles),
            queues=options.queue_names(system, queue),
            lengths=lengths,
            method=method,
            progress=advance,
            **effort,
        )
        draw(plot, report)
    show(report, json, csv)


def sweep(
    model: Model,
    measure: Annotated[
        str, Option(help="wait, sojourn, cycle_time, at_poll, number, network_sojourn or loss.")
    ] = "wait",
    moment: Annotated[
        int | None, Option(metavar="K", help="This raw moment, not the mean.")
    ] = None,
    percentile: Annotated[
        Repeated, listed("P", "This percentile.", "--percentile", "--percentiles")
    ] = None,
    tail: Annotated[Repeated, listed("X", "P(time > X).")] = None,
    target: Annotated[
        str | None, listed("X", "Find the highest load with a figure up to X.")
    ] = None,
    loads: Annotated[str, Option(help="A list, or FIRST:LAST:STEP.")] = "0.1:0.9:0.1",
    queue: Queues = None,
    discipline: Annotated[Repeated, listed("D,...", "Compare these disciplines.")] = None,
    scheduling: Annotated[Repeated, listed("S,...", "Compare these scheduling rules.")] = None,
    method: MethodOption = "auto",
    precision: Precision = None,
    max_seconds: MaxSeconds = 60,
    seed: Seed = 1,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
    sheet: SheetOption = None,
) -> None:
    """A measure against the load, and the load that meets a target."""
    with (
        options.working(model, sheet, json, csv, plot, "sweeping") as (system, advance),
        options.effort(precision, max_seconds, seed, workers, scheduler) as effort,
    ):
        report = derive.sweep(
            system,
            measure,
            moment=moment,
            **options.followed(percentile, tail),
            loads=ranges.loads(loads),
            queues=options.queue_names(system, queue),
            disciplines=options.items(discipline),
            scheduling=options.items(scheduling),
            target=target,
            method=method,
            progress=advance,
            **effort,
        )
        draw(plot, report)
    show(report, json, csv)
