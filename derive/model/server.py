"""The order in which the server visits the queues, and its switchovers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from derive.model.distributions import Distribution
from derive.model.features import Feature
from derive.model.values import Value


class Order(StrEnum):
    """A cycle visits each queue once, and a table may visit some more often. Both are *tours*."""

    CYCLIC = "cyclic"
    TABLE = "table"
    RANDOM = "random"

    def __repr__(self) -> str:
        return repr(self.value)


class Move(NamedTuple):
    """After the visit of stage `source` the server switches to stage `target`, with some chance."""

    source: int
    target: int
    chance: Value
    switchover: Distribution


@dataclass(frozen=True)
class Server:
    """A *stage* is one entry of the table, or in random order one queue.

    `stages` holds the queue that each stage polls. `moves` is sorted by source, and a tour has one
    for each stage.
    """

    order: Order
    stages: tuple[int, ...]
    moves: tuple[Move, ...]

    @property
    def is_cyclic(self) -> bool:
        return self.order is Order.CYCLIC

    @property
    def is_random(self) -> bool:
        return self.order is Order.RANDOM

    def features(self) -> Iterator[Feature]:
        if not self.is_cyclic:
            yield Feature.RANDOM_ORDER if self.is_random else Feature.TABLE

    @staticmethod
    def tour(stages: Sequence[int], switchovers: Sequence[Distribution]) -> Server:
        """The server that polls these queues in turn, with a switchover after each."""
        size = len(stages)
        moves = (Move(s, (s + 1) % size, 1.0, time) for s, time in enumerate(switchovers))
        order = Order.CYCLIC if size == len(set(stages)) else Order.TABLE
        return Server(order, tuple(stages), tuple(moves))


@dataclass(frozen=True)
class Switchovers:
    """The switchover between any two queues, whether or not the server now takes that way."""

    leaving: tuple[Distribution, ...]
    """By the queue that is left."""
    matrix: tuple[tuple[Distribution, ...], ...] = ()
    """By that queue and the next. It overrides `leaving`."""

    def between(self, source: int, target: int) -> Distribution:
        return self.matrix[source][target] if self.matrix else self.leaving[source]

    def along(self, stages: Sequence[int]) -> list[Distribution]:
        """After each entry of a table."""
        return [self.between(*pair) for pair in pairwise([*stages, stages[0]])]
