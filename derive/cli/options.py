"""The options that the commands on a model file share, and their form for the library."""

import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import derive
from derive.cli.terminal import progress
from derive.display import plots
from derive.errors import InputError
from derive.model.values import place
from derive.results.notes import recalling
from derive.workers import Progress

if TYPE_CHECKING:
    from derive.model.system import System


def listed(metavar: str, meaning: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=meaning, show_default=False)


Repeated = list[str] | None
Model = Annotated[Path, Argument(metavar="MODEL", help="A model: TOML, CSV, JSON or a workbook.")]
SheetOption = Annotated[str | None, Option(metavar="NAME", help="This sheet of a workbook.")]
MomentsOption = Annotated[int, Option(metavar="K", help="Raw moments 1 to K.")]
TailOption = Annotated[Repeated, listed("X,...", "P(time > X), as in 10,20.")]
Percentiles = Annotated[
    Repeated, listed("P,...", "As in 95,99.9.", "--percentiles", "--percentile")
]
Queues = Annotated[Repeated, listed("NAME", "Only this queue; may be repeated.")]
Paths = Annotated[Repeated, listed("A,B,...", "The mean time along this path; may be repeated.")]
SizesOption = Annotated[Repeated, listed("X,...", "The sojourn of a job whose service takes X.")]
Lengths = Annotated[int | None, Option(metavar="M", help="The chances of 0 to M customers.")]
MeasuresOption = Annotated[
    Repeated,
    listed("NAME,...", "Tails and percentiles only of: wait, sojourn, cycle_time, number."),
]
Load = Annotated[str | None, Option(metavar="L", help="Scale all arrivals to this total load.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Csv = Annotated[bool, Option("--csv", help="Print CSV.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Also draw a .png, .svg or .pdf.")]

MethodOption = Annotated[
    str, Option(metavar="M", help="auto simulates what has no formula; exact or simulate.")
]
Precision = Annotated[
    str | None,
    Option(metavar="P", help="Simulate until the standard errors are this share, as in 1%."),
]
MaxSeconds = Annotated[float, Option(metavar="T", help="Stop short of the precision after T.")]
Seed = Annotated[int, Option(metavar="S", help="The same seed gives the same figures.")]
WorkersOption = Annotated[
    int | None, Option(metavar="W", help="Replications at once.  [default: every core]")
]
SchedulerOption = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]


@contextmanager
def working(
    model: Path, sheet: str | None, json: bool, csv: bool, plot: Path | None, doing: str
) -> Iterator[tuple["System", Progress]]:
    """The model's system, and where to report progress. A refusal inside names the file."""
    if json and csv:
        raise InputError("choose one of --json and --csv")
    plots.require_writable(plot)
    system = derive.load(model, sheet=sheet)
    with progress() as report, place(str(model)), recalling(system.notes):
        report(doing, None)
        yield system, partial(report, doing)


@contextmanager
def effort(
    precision: str | None, max_seconds: float, seed: int, workers: int | None, scheduler: str | None
) -> Iterator[dict[str, Any]]:
    """The arguments for a simulation. They hold a cluster's executor while the block lasts."""
    from derive.workers import cluster

    arguments = {"precision": precision, "max_seconds": max_seconds, "seed": seed}
    with ExitStack() as stack:
        if scheduler:
            team = stack.enter_context(cluster(scheduler, workers))
            yield arguments | {"workers": team.count, "executor": team.executor}
        else:
            yield arguments | {"workers": workers}


def at_load(system: "System", given: str | None) -> "System":
    """A load of 1 or more is taken only if buffers can shed what is too much."""
    from derive.model.question import plain_number
    from derive.model.traffic import Traffic

    if given is None:
        return system
    with place("--load"):
        load, traffic = plain_number(given), Traffic.of(system)
    if not traffic.load:
        raise InputError("--load has nothing to scale, as the model's load is 0")
    if not 0 < load < max(traffic.load * traffic.edge(system).factor, 1):
        raise InputError(f"--load must be positive, and below 1 without buffers, not {load:g}")
    return system.scaled(load / traffic.load)


def items(words: Repeated) -> list[str]:
    """An option may be repeated, and each value may be a list with commas outside brackets."""
    return [item.strip() for word in words or () for item in re.split(r",(?![^(]*\))", word)]


def queue_names(system: "System", words: Repeated) -> list[str]:
    """A word that is a queue's name is not split at its commas."""
    return [
        name
        for word in words or ()
        for name in ([word] if word in system.positions else items([word]))
    ]


def percents(words: Repeated) -> list[str]:
    for word in items(words):
        if re.fullmatch(r"0?\.[5-9]\d*", word):
            print(
                f"derive: warning: percentile {word} is below one percent; "
                f"for the usual meaning, write {100 * float(word):g}",
                file=sys.stderr,
            )
    return [word.removesuffix("%") for word in items(words)]


def followed(percentile: Repeated, tail: Repeated) -> dict[str, Any]:
    """The arguments for the one figure of a sweep or a search."""
    return {"percentile": percents(percentile) or None, "tail": items(tail) or None}


def measures(words: Repeated) -> list[str]:
    from derive.model.question import MEASURES

    return items(words) or list(MEASURES)
