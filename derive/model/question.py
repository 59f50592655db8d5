"""What is asked about a system, validated once for every engine."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from derive.errors import InputError, choice
from derive.model.system import System
from derive.model.values import amount, is_number, place, shown, whole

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
        moments: Any = 2,
        tail: Any = (),
        percentiles: Any = (),
        queues: Any = (),
        paths: Any = (),
        sizes: Any = (),
        lengths: Any = None,
        measures: Any = MEASURES,
    ) -> "Question":
        if not isinstance(system, System):
            raise InputError(f"expected a System from derive.load, not {shown(system)}")
        system.require_numbers()
        with place("moments"):
            moments = whole(moments, 1, MOST_MOMENTS)
        with place("lengths"):
            lengths = None if lengths is None else whole(lengths, 0, LONGEST_QUEUE)
        chosen = list(dict.fromkeys(map(system.index, several(queues))))
        return Question(
            moments,
            points(tail, "tail"),
            points(percentiles, "percentiles", lambda p: 0 < p < 100, "strictly between 0 and 100"),
            chosen or list(range(len(system.queues))),
            [_path(system, path) for path in several(paths)],
            points(sizes, "size"),
            lengths,
            [choice(word, (*MEASURES, "number"), "measure") for word in several(measures)],
        )

    @property
    def distributions(self) -> bool:
        return bool(self.tail or self.percentiles)


def several(given: Any) -> list[Any]:
    """One thing, none or many, as a list."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def points(
    given: Any, name: str, allowed: Callable[[float], bool] | None = None, rule: str = ""
) -> Points:
    result = {}
    with place(name):
        if len(keys := several(given)) > MOST_POINTS:
            raise InputError(f"{len(keys)} values are past the limit of {MOST_POINTS}")
        for key in keys:
            if not is_number(value := amount(key)):
                raise InputError(f"expected a number, not {shown(key)}")
            if allowed and not allowed(value):
                raise InputError(f"must lie {rule}, not {shown(value)}")
            result[key] = float(value)
    return result


def _path(system: System, given: Any) -> list[int]:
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
