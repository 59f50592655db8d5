"""Queues that have the same figures are shown once, under one name."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from string import digits
from typing import TypeVar

from derive.results.improvement import QueueChange
from derive.results.reports import QueueReport
from derive.tables import Row

MOST_NUMBERED = 3
"""A longer run of like queues, numbered as by `count`, takes one row."""

MOST_NAMED_ROWS = 12
"""So does a longer run with any names."""

Part = TypeVar("Part")
Named = TypeVar("Named", QueueReport, QueueChange)


def rows(like: Iterable[tuple[list[str], Part]], cells: Callable[[Part], Row]) -> list[Row]:
    """From `runs`: a row for each queue, or one for neighbours that print alike."""
    printed = [(names, cells(part)) for names, part in like]
    result = []
    for row, group in groupby(printed, key=lambda pair: pair[1]):
        names = [name for run, _ in group for name in run]
        result += [{"queue": label} | row for label in labels(names)]
    return result


def runs(named: Iterable[tuple[str, Part]]) -> Iterator[tuple[list[str], Part]]:
    """Neighbours with equal parts: their names, and the part."""
    for part, run in groupby(named, key=lambda pair: pair[1]):
        yield [name for name, _ in run], part


def runs_of(queues: Sequence[Named]) -> list[tuple[list[str], Named]]:
    """As `runs`, for records that differ in their `name` at most. The first stands for its run."""
    figures = attrgetter(*(key for key in vars(queues[0]) if key != "name"))
    groups = (list(run) for _, run in groupby(queues, key=figures))
    return [([queue.name for queue in group], group[0]) for group in groups]


def labels(names: Sequence[str]) -> Sequence[str]:
    """What stands for a run of like queues in a table: one label, or else their own names."""
    if len(names) > MOST_NAMED_ROWS or (len(names) > MOST_NUMBERED and _are_numbered(names)):
        return [label(names)]
    return names


def label(names: Sequence[str]) -> str:
    """One name for some queues.

    >>> label(["A"]), label(["A", "B"]), label(["rx1", "rx2", "rx3"]), label(["1", "3", "5"])
    ('A', 'A, B', 'rx1 to rx3', '1 and 2 like it')
    """
    if len(names) <= 2:
        return ", ".join(names)
    if _are_numbered(names):
        return f"{names[0]} to {names[-1]}"
    return f"{names[0]} and {len(names) - 1} like it"


def _are_numbered(names: Sequence[str]) -> bool:
    stem = names[0].rstrip(digits)
    first = names[0].removeprefix(stem)
    if not 0 < len(first) < 10:
        return False
    return all(name == f"{stem}{k}" for k, name in enumerate(names, int(first)))
