"""The immutable description of a polling system. `derive.model.building` makes one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from derive.errors import InputError, hint
from derive.model.distributions import Distribution
from derive.model.features import Features, of_system
from derive.model.values import Value, amount, is_number, place, shown

DISCIPLINES = ("gated", "exhaustive", "globally-gated", "limited(k)")
SCHEDULING = ("FCFS", "LCFS", "ROS", "PS", "SJF")
BY_SIZE = ("PS", "SJF")
"""The rules under which a customer's wait depends on the size of its job."""


@dataclass(frozen=True)
class Queue:
    """`interarrival` is None for Poisson arrivals. `limit` is the k of limited(k), or else 0."""

    name: str
    arrival_rate: Value
    service: Distribution
    discipline: str
    limit: int = 0
    scheduling: str = "FCFS"
    interarrival: Distribution | None = None
    route: tuple[tuple[int, Value], ...] = ()
    initial: int = 0
    offset: Value | None = None
    """The time of the first arrival of an `interarrival` stream. None stands for a random one."""

    @property
    def rule(self) -> str:
        return f"limited({self.limit})" if self.limit else self.discipline


class Move(NamedTuple):
    """After the visit of stage `source` the server switches to stage `target`, with some chance."""

    source: int
    target: int
    chance: Value
    switchover: Distribution


@dataclass(frozen=True)
class Server:
    """`stages` holds the queue that each stage polls, and `moves` is sorted by source.

    `order` is "cyclic", "table" or "random". The first two are tours: one move for each stage.
    """

    order: str
    stages: tuple[int, ...]
    moves: tuple[Move, ...]


@dataclass(frozen=True)
class Change:
    """Other parameters for some queues, from one cycle to another."""

    first: int
    last: int
    queues: frozenset[int]
    arrival_factor: Value = 1.0
    arrival_rate: Value | None = None
    service: Distribution | None = None
    switchover: Distribution | None = None


@dataclass(frozen=True, repr=False)
class System:
    """A validated polling system. Make one with `derive.load` or `derive.system`."""

    queues: tuple[Queue, ...]
    server: Server
    changes: tuple[Change, ...] = ()
    notes: tuple[str, ...] = ()
    names: tuple[tuple[str, str], ...] = ()
    """Each name that stands for a number, with the place of its first use."""

    def __repr__(self) -> str:
        return f"<System: {len(self.queues)} queues, {self.server.order} order>"

    @cached_property
    def features(self) -> Features:
        return of_system(self)

    @cached_property
    def routed(self) -> bool:
        return any(queue.route for queue in self.queues)

    @cached_property
    def switching(self) -> bool:
        """Whether any switchover takes time."""
        return any(move.switchover.mean != 0 for move in self.server.moves)

    @cached_property
    def positions(self) -> dict[str, int]:
        return {queue.name: index for index, queue in enumerate(self.queues)}

    def index(self, name: object) -> int:
        return position(name, self.positions)

    def require_numbers(self) -> None:
        for name, where in self.names:
            raise InputError(
                f"{where}: {name!r} is a name, not a number; only `derive formula` takes names"
            )

    def times(self) -> Iterator[tuple[str, Distribution]]:
        """Every distribution with its place."""
        for queue in self.queues:
            yield f"the service of queue {queue.name!r}", queue.service
            if queue.interarrival:
                yield f"the interarrival time of queue {queue.name!r}", queue.interarrival
        for move in self.server.moves:
            name = self.queues[self.server.stages[move.source]].name
            yield f"the switchover from queue {name!r}", move.switchover

    def scaled(self, factor: float) -> System:
        """The system with all arrivals `factor` times as frequent."""
        with place("factor"):
            if not (is_number(factor := amount(factor)) and factor):
                raise InputError(f"must be a positive number, not {shown(factor)}")
        queues = (
            replace(
                queue,
                arrival_rate=queue.arrival_rate * factor,
                interarrival=queue.interarrival and queue.interarrival.scaled(1 / factor),
                offset=queue.offset and queue.offset / factor,
            )
            for queue in self.queues
        )
        return replace(self, queues=tuple(queues))

    def during(self, cycle: int) -> System:
        """The system with the changes that apply to a cycle."""
        queues, moves = list(self.queues), list(self.server.moves)
        for change in (c for c in self.changes if c.first <= cycle <= c.last):
            for i in change.queues:
                rate = (
                    queues[i].arrival_rate if change.arrival_rate is None else change.arrival_rate
                )
                service = change.service or queues[i].service
                queues[i] = replace(
                    queues[i], arrival_rate=rate * change.arrival_factor, service=service
                )
            for i, move in enumerate(moves):
                if change.switchover and self.server.stages[move.source] in change.queues:
                    moves[i] = move._replace(switchover=change.switchover)
        return System(tuple(queues), replace(self.server, moves=tuple(moves)))

    def converted(self, convert: Callable[[Value], Value]) -> System:
        """The system with every number and name passed through `convert`, and no changes."""

        def visit(part: Any) -> Any:
            if is_dataclass(part):
                return type(part)(*(visit(getattr(part, f.name)) for f in fields(part)))  # type: ignore[misc]
            if isinstance(part, tuple):
                return Move(*map(visit, part)) if isinstance(part, Move) else (*map(visit, part),)
            is_value = isinstance(part, float | Fraction) or hasattr(part, "free_symbols")
            return convert(part) if is_value else part

        return System(visit(self.queues), visit(self.server))


def position(name: object, positions: dict[str, int]) -> int:
    """The queue with this name. Letter case matters only where it tells two queues apart."""
    text = name.strip() if isinstance(name, str) else shown(name)
    if text in positions:
        return positions[text]
    alike = [index for other, index in positions.items() if other.casefold() == text.casefold()]
    if len(alike) == 1:
        return alike[0]
    if f"{text}1" in positions and f"{text}2" in positions:
        raise InputError(
            f"there is no queue {shown(text)}; a group with a count is numbered, "
            f"as in {shown(text + '1')}"
        )
    listed = ", ".join(map(shown, list(positions)[:6])) + ", ..." * (len(positions) > 6)
    advice = (len(positions) <= 2000 and hint(text, positions)) or f"; the queues are {listed}"
    raise InputError(f"there is no queue {shown(text)}{advice}")
