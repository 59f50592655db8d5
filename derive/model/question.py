"""What is asked about a system, validated once for every engine."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from derive.errors import InputError, choice
from derive.model.amounts import share, whole
from derive.model.system import System
from derive.model.values import is_number, place, shown

MOST_MOMENTS = 50
MOST_POINTS = 200
LONGEST_QUEUE = 2000
LONGEST_PATH = 100
MEASURES = ("wait", "sojourn", "cycle_time")

Points = dict[Any, float]
"""Numbers, each under the key with which it was asked for."""


@dataclass(frozen=True)
class Question:
    """`queues` and `paths` hold positions. `measures` are those whose distribution is wanted."""

    moments: int
    tail: Points
    percentiles: Points
    queues: list[int]
    paths: list[list[int]]
    sizes: Points
    lengths: int | None
    measures: list[str]

    @staticmethod
    def of(
        system: System,
        moments: object = 2,
        tail: object = (),
        percentiles: object = (),
        queues: object = (),
        paths: object = (),
        sizes: object = (),
        lengths: object = None,
        measures: object = MEASURES,
    ) -> "Question":
        if not isinstance(system, System):
            raise InputError(f"expected a System from derive.load, not {shown(system)}")
        system.require_numbers()
        with place("moments"):
            highest = whole(moments, 1, MOST_MOMENTS)
        with place("lengths"):
            longest = None if lengths is None else whole(lengths, 0, LONGEST_QUEUE)
        chosen = list(dict.fromkeys(map(system.index, several(queues))))
        return Question(
            highest,
            points(tail, "tail", system.time),
            points(percentiles, "percentiles", _percent),
            chosen or list(range(len(system.queues))),
            [_path(system, path) for path in several(paths)],
            points(sizes, "size", system.time),
            longest,
            [name for name in map(_measure, several(measures)) if name != "loss"],
        )

    @property
    def distributions(self) -> bool:
        return bool(self.tail or self.percentiles)


def several(given: object) -> list[Any]:
    """One thing, none or many, as a list."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def points(given: object, name: str, read: Callable[[object], float]) -> Points:
    """One number, none or many, each under the key with which it was given."""
    with place(name):
        if len(keys := several(given)) > MOST_POINTS:
            raise InputError(f"{len(keys)} values are past the limit of {MOST_POINTS}")
        values = list(map(read, keys))
    return dict(zip(keys, values, strict=True))


def plain_number(given: object) -> float:
    """A number that is no time. It may be written as a percentage."""
    if not is_number(value := share(given)):
        raise InputError(f"expected a number, not {shown(given)}")
    return float(value)


def measure_name(given: object, options: Collection[str]) -> str:
    if str(given).strip().lower() in ("delay", "latency"):
        raise InputError(
            f"measure: {shown(given)} may mean the wait, which ends when the service starts, or "
            "the sojourn, which ends with it; choose wait or sojourn"
        )
    return choice(given, options, "measure")


def _measure(given: object) -> str:
    """The loss may be named, though every report has it."""
    return measure_name(given, (*MEASURES, "number", "loss"))


def _percent(given: object) -> float:
    percent = plain_number(given.strip().removesuffix("%") if isinstance(given, str) else given)
    if not 0 < percent < 100:
        raise InputError(f"must lie strictly between 0 and 100, not {shown(percent)}")
    return percent


def _path(system: System, given: object) -> list[int]:
    names = given.split(",") if isinstance(given, str) else several(given)
    with place("path"):
        if not 1 <= len(names) <= LONGEST_PATH:
            raise InputError(f"expected 1 to {LONGEST_PATH} queues, not {len(names)}")
        path = list(map(system.index, names))
        for source, target in pairwise(path):
            if target not in dict(system.queues[source].route):
                start, end = (system.queues[i].name for i in (source, target))
                raise InputError(f"no route leads from queue {start!r} to {end!r}")
    return path
