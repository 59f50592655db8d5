"""Polling tables: the square-root rule, every table of a size, and the small changes to one."""

from collections.abc import Callable, Iterator
from math import comb, sqrt

import numpy as np

from derive.model.traffic import Floats

PollingTable = bytes
"""The position of each queue that is polled, in turn. Bytes are quick to cut, join and look up."""

GOLDEN_RATIO = (sqrt(5) - 1) / 2


def canonical(table: PollingTable) -> PollingTable:
    """One spelling for all tables that give the same endless sequence of polls.

    >>> list(canonical(bytes([2, 0, 1, 2, 0, 1])))
    [0, 1, 2]
    """
    twice = table + table
    period = twice.find(table, 1)
    least, start = twice[:period], table.find(0)
    while 0 <= start < period:
        least = min(least, twice[start : start + period])
        start = table.find(0, start + 1)
    return least


def count(queues: int, longest: int) -> int:
    """About how many different tables have every queue, and up to `longest` entries."""
    total = 0
    for length in range(queues, longest + 1):
        # Sequences that miss no queue, by inclusion and exclusion; each has `length` rotations.
        terms = ((-1) ** k * comb(queues, k) * (queues - k) ** length for k in range(queues))
        total += sum(terms) // length
    return total


def starting_at(first: int, queues: int, length: int) -> Iterator[PollingTable]:
    """Every table of this length that has all queues, and starts with the `first`."""

    def extended(table: PollingTable, missing: frozenset[int]) -> Iterator[PollingTable]:
        room = length - len(table)
        if room == 0:
            yield table
            return
        for queue in sorted(missing) if len(missing) == room else range(queues):
            yield from extended(table + bytes([queue]), missing - {queue})

    return extended(bytes([first]), frozenset(range(queues)) - {first})


def by_square_root(frequencies: Floats, length: int) -> Iterator[PollingTable]:
    """Tables that visit the queues about this often, with each queue's visits spread out.

    The frequencies are those of Boxma, Levy and Weststrate; see `Intervals.frequencies`.
    """
    visits = np.ones(len(frequencies), int)
    for _ in range(length - len(visits)):  # each further visit goes where it is most lacking
        visits[np.argmax(frequencies / np.sqrt(visits * (visits + 1)))] += 1
    queues = np.repeat(np.arange(len(visits), dtype=np.uint8), visits)
    # Steps of the golden ratio round a circle leave the most even gaps, for any run of them.
    yield queues[np.argsort(np.arange(length) * GOLDEN_RATIO % 1)].tobytes()
    # Or visit k of a queue with m visits is due at (k + phase) / m of the round.
    phases = np.arange(len(visits)) * GOLDEN_RATIO % 1
    due = np.concatenate([(np.arange(m) + x) / m for m, x in zip(visits, phases, strict=True)])
    yield queues[np.argsort(due, kind="stable")].tobytes()


def _moved(table: PollingTable, source: int, target: int) -> PollingTable:
    rest = table[:source] + table[source + 1 :]
    return rest[:target] + table[source : source + 1] + rest[target:]


def _pair_moved(table: PollingTable, source: int, target: int) -> PollingTable:
    rest = table[:source] + table[source + 2 :]
    return rest[:target] + table[source : source + 2] + rest[target:]


def _swapped_or_reversed(table: PollingTable, first: int, second: int) -> PollingTable:
    """Both need each pair of places once, so the order of the pair chooses between them."""
    entries = bytearray(table)
    if first < second:
        entries[first], entries[second] = table[second], table[first]
    else:
        entries[second : first + 1] = table[second : first + 1][::-1]
    return bytes(entries)


def _inserted(table: PollingTable, place: int, queue: int) -> PollingTable:
    return table[:place] + bytes([queue]) + table[place:]


def _inserted_with_return(table: PollingTable, place: int, queue: int) -> PollingTable:
    """A trip to the queue and back, as good tables make from their busiest queue."""
    return table[: place + 1] + bytes([queue]) + table[place:]


def _replaced(table: PollingTable, place: int, queue: int) -> PollingTable:
    return table[:place] + bytes([queue]) + table[place + 1 :]


def _deleted(table: PollingTable, place: int, more: int) -> PollingTable:
    return table[:place] + table[place + 1 + more :]


def changed(
    table: PollingTable, queues: int, longest: int, random: np.random.Generator
) -> Iterator[PollingTable]:
    """Every table that one small change makes of this one, in random order."""
    size = len(table)
    # A change takes a place in the table, and a second number from a range of its own.
    changes: list[tuple[Callable[[PollingTable, int, int], PollingTable], int]] = [
        (_moved, size),
        (_pair_moved, size),
        (_swapped_or_reversed, size),
    ]
    if size > queues:
        changes += [(_deleted, 2), (_replaced, queues)]
    if size < longest:
        changes += [(_inserted, queues), (_inserted_with_return, queues)]
    options = [(change, second) for change, seconds in changes for second in range(seconds)]
    for number in random.permutation(len(options) * size).tolist():
        change, second = options[number // size]
        other = change(table, number % size, second)
        if len(other) <= longest and len(set(other)) == queues:
            yield other
