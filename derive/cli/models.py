"""The commands that give numbers for a model file."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import derive
from derive.cli import ranges
from derive.cli.output import draw, show
from derive.cli.terminal import progress
from derive.display import plots
from derive.errors import InputError
from derive.model.values import place


def _list(metavar: str, meaning: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=meaning, show_default=False)


Words = list[str] | None
Model = Annotated[Path, Argument(metavar="MODEL", help="A TOML or CSV model file.")]
Moments = Annotated[int, Option(metavar="K", help="Raw moments 1 to K.")]
Tail = Annotated[Words, _list("X,...", "P(time > X), as in 10,20.")]
Percentiles = Annotated[Words, _list("P,...", "As in 95,99.9.", "--percentiles", "--percentile")]
Queues = Annotated[Words, _list("NAME", "Only this queue; may be repeated.")]
Paths = Annotated[Words, _list("A,B,...", "The mean time along this path; may be repeated.")]
Sizes = Annotated[Words, _list("X,...", "The sojourn of a job whose service takes X.")]
Lengths = Annotated[int | None, Option(metavar="M", help="The chances of 0 to M customers.")]
Measures = Annotated[
    Words, _list("NAME,...", "Tails and percentiles only of: wait, sojourn, cycle_time.")
]
Load = Annotated[float | None, Option(metavar="L", help="Scale all arrivals to this total load.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Csv = Annotated[bool, Option("--csv", help="Print CSV.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Also draw a .png, .svg or .pdf.")]


def solve(
    model: Model,
    moments: Moments = 2,
    tail: Tail = None,
    percentiles: Percentiles = None,
    queue: Queues = None,
    path: Paths = None,
    size: Sizes = None,
    lengths: Lengths = None,
    measure: Measures = None,
    load: Load = None,
    polls: Annotated[bool, Option("--polls", help="Joint moments of the queues at polls.")] = False,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
) -> None:
    """Moments, tails and percentiles in steady state."""
    with _working(model, json, csv, plot, "solving") as (system, advance):
        options = _options(system, tail, percentiles, queue, path, size, lengths, measure)
        engine = partial(derive.solve, _at_load(system, load), progress=advance)
        report = engine(moments, polls=polls, **options)
        draw(plot, report, engine)
    show(report, json, csv)


def simulate(
    model: Model,
    customers: Annotated[str, Option(metavar="M", help="Services to measure.")] = "1e6",
    seed: Annotated[int, Option(metavar="S", help="The same seed gives the same figures.")] = 1,
    moments: Moments = 2,
    tail: Tail = None,
    percentiles: Percentiles = None,
    queue: Queues = None,
    path: Paths = None,
    size: Sizes = None,
    lengths: Lengths = None,
    measure: Measures = None,
    load: Load = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
) -> None:
    """The same by simulation, with standard errors."""
    with _working(model, json, csv, plot, "simulating") as (system, advance):
        options = _options(system, tail, percentiles, queue, path, size, lengths, measure)
        run: Any = {"customers": customers.replace("_", ""), "seed": seed, "progress": advance}
        engine = partial(derive.simulate, _at_load(system, load), **run)
        report = engine(moments=moments, **options)
        draw(plot, report, engine)
    show(report, json, csv)


def transient(
    model: Model,
    cycles: Annotated[int, Option(metavar="M", help="How many cycles.")],
    moments: Moments = 2,
    tail: Tail = None,
    percentiles: Percentiles = None,
    queue: Queues = None,
    lengths: Lengths = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
) -> None:
    """Cycle by cycle, from each queue's `initial` customers.

    Tails and percentiles are of the cycle time, and of the visit time of each --queue.
    """
    with _working(model, json, csv, plot, "solving") as (system, advance):
        options = _options(system, tail, percentiles, queue, lengths=lengths)
        report = derive.transient(system, cycles, moments, progress=advance, **options)
    if plot:
        plots.transient(plot, report)
    show(report, json, csv)


def sweep(
    model: Model,
    measure: Annotated[
        str, Option(help="wait, sojourn, cycle_time, at_poll, number or network_sojourn.")
    ] = "wait",
    moment: Annotated[
        int | None, Option(metavar="K", help="This raw moment, not the mean.")
    ] = None,
    percentile: Annotated[
        Words, _list("P", "This percentile.", "--percentile", "--percentiles")
    ] = None,
    tail: Annotated[Words, _list("X", "P(time > X).")] = None,
    target: Annotated[
        str | None, _list("X", "Find the highest load with a figure up to X.")
    ] = None,
    loads: Annotated[str, Option(help="A list, or FIRST:LAST:STEP.")] = "0.1:0.9:0.1",
    queue: Queues = None,
    discipline: Annotated[Words, _list("D,...", "Compare these disciplines.")] = None,
    scheduling: Annotated[Words, _list("S,...", "Compare these scheduling rules.")] = None,
    json: Json = False,
    csv: Csv = False,
    plot: Plot = None,
) -> None:
    """A measure against the load, and the load that meets a target."""
    with _working(model, json, csv, plot, "sweeping") as (system, advance):
        options = _options(system, tail, percentile, queue)
        report = derive.sweep(
            system,
            measure,
            moment=moment,
            loads=ranges.loads(loads),
            disciplines=_items(discipline),
            scheduling=_items(scheduling),
            target=target,
            progress=advance,
            percentile=options.pop("percentiles", None),
            **options,
        )
    if plot:
        plots.sweep(plot, report)
    show(report, json, csv)


@contextmanager
def _working(model: Path, json: bool, csv: bool, plot: Path | None, doing: str) -> Iterator[Any]:
    if json and csv:
        raise InputError("choose one of --json and --csv")
    plots.require_writable(plot)
    system = derive.load(model)
    with progress() as report, place(str(model)):
        report(doing, None)
        yield system, partial(report, doing)


def _at_load(system: Any, load: float | None) -> Any:
    from derive.model.traffic import Traffic

    if load is None:
        return system
    if not 0 < load < 1:
        raise InputError(f"--load must lie strictly between 0 and 1, not {load:g}")
    if not (now := Traffic.of(system).load):
        raise InputError("--load has nothing to scale, as the model's load is 0")
    return system.scaled(load / now)


def _items(words: Words) -> list[str]:
    return [item.strip() for word in words or () for item in word.split(",")]


def _options(
    system: Any,
    tail: Words = None,
    percentiles: Words = None,
    queues: Words = None,
    paths: Words = None,
    sizes: Words = None,
    lengths: int | None = None,
    measures: Words = None,
) -> dict[str, Any]:
    """The options that were given, as the library takes them."""
    names = [
        n for word in queues or () for n in ([word] if word in system.positions else _items([word]))
    ]
    for word in (word for word in _items(percentiles) if re.fullmatch(r"0?\.[5-9]\d*", word)):
        meant = f"for the usual meaning, write {100 * float(word):g}"
        print(f"derive: warning: percentile {word} is below one percent; {meant}", file=sys.stderr)
    lists = {"tail": tail, "percentiles": percentiles, "sizes": sizes, "measures": measures}
    given = {key: _items(words) for key, words in lists.items()} | {"queues": names, "paths": paths}
    return {k: x for k, x in given.items() if x} | ({} if lengths is None else {"lengths": lengths})
