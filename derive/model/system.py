"""The immutable description of a polling system. `derive.reading.builder` makes one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import inf
from operator import attrgetter, is_
from typing import Any, NamedTuple, TypeVar

from derive.errors import InputError, hint
from derive.model import units
from derive.model.distributions import HEAVY_TAILED, Discrete, Distribution, names_in
from derive.model.features import Features, of_changes, of_system
from derive.model.values import Value, amount, exact, is_number, place, plain, shown, written

Named = TypeVar("Named")

SCHEDULING = ("FCFS", "LCFS", "ROS", "PS", "SJF")
BY_SIZE = ("PS", "SJF")
"""The rules under which a customer's wait depends on the size of its job."""


class Rule(NamedTuple):
    """What a visit serves: the fields of a Queue that its `discipline` key sets."""

    discipline: str
    limit: int = 0
    time_limit: Value | None = None
    window: Value | None = None

    def __str__(self) -> str:
        """As a report shows it, and as a model may say it."""
        if self.discipline == "limited":
            return f"limited({self.limit})"
        bounds = {"k": self.limit, "time": self.time_limit, "window": self.window}
        given = ", ".join(f"{key}={written(value)}" for key, value in bounds.items() if value)
        return f"{self.discipline}({given})" if given else self.discipline


@dataclass(frozen=True)
class Queue:
    """One queue. docs/model-file.md defines each key."""

    name: str
    arrival_rate: Value
    """Of batches, where customers come in batches."""
    service: Distribution
    discipline: str
    """gated, exhaustive, globally-gated, fixed or decrementing; or limited, which is exhaustive
    with a `limit` and no other bound."""
    limit: int = 0
    """The most services in a visit, or 0 for any number."""
    scheduling: str = "FCFS"
    interarrival: Distribution | None = None
    """None for Poisson arrivals."""
    route: tuple[tuple[int, Value], ...] = ()
    initial: int = 0
    offset: Value | None = None
    """The time of the first arrival of an `interarrival` stream. None stands for a random one."""
    time_limit: Value | None = None
    """No service starts once the visit has lasted this long."""
    window: Value | None = None
    """A service starts only if it ends within this time. A fixed visit lasts just this long."""
    buffer: int | None = None
    """Room for this many, the one in service included."""
    setup: Distribution | None = None
    """Spent before a visit, unless the queue is empty or was the last one served."""
    batch: Distribution | None = None
    """The customers in one arrival: Discrete, Geometric or Moments. None for single ones."""
    cost: Value = 1.0

    @property
    def customer_rate(self) -> Value:
        """The customers who come from outside in a unit of time, lost or not."""
        return self.arrival_rate * self.batch.mean if self.batch else self.arrival_rate

    @property
    def visit(self) -> Rule:
        return Rule(self.discipline, self.limit, self.time_limit, self.window)

    @property
    def rule(self) -> str:
        return str(self.visit)

    @property
    def has_limit(self) -> bool:
        """Whether a count, a time or a window ends its visits."""
        return bool(self.limit or self.time_limit or self.window)

    @property
    def has_bounded_visits(self) -> bool:
        """Whether a visit's work stays bounded, however long the queue."""
        return self.has_limit or self.discipline == "decrementing"

    @property
    def minds_sizes(self) -> bool:
        """Whether a customer's wait depends on the size of its own job, which may not fit."""
        return self.scheduling in BY_SIZE or self.window is not None

    @property
    def behaviour(self) -> tuple[object, ...]:
        """All that bears on a steady state. Queues are alike if they have the same."""
        return _behaviour(self)

    def with_rule(self, rule: Rule) -> Queue:
        """The queue under another discipline. None of its own bounds on a visit remains."""
        queue = replace(self, **rule._asdict())
        with place(f"queue {shown(self.name)}"):
            queue.require_fit()
        return queue

    def with_rate(self, rate: Value) -> Queue:
        """The queue at another arrival rate. A stream keeps its shape and its phase."""
        if not (self.interarrival and rate):
            return replace(self, arrival_rate=rate, interarrival=None, offset=None)
        stretch = self.arrival_rate / rate
        return replace(
            self,
            arrival_rate=rate,
            interarrival=self.interarrival.scaled(stretch),
            offset=self.offset and self.offset * stretch,
        )

    def require_fit(self) -> None:
        """Refuse a service that could be too long for any visit, and so block the queue."""
        if self.window is None or names_in((self.window, self.service)):
            return
        longest = self.service.greatest
        if longest == inf:
            raise InputError(
                f"service: it has no greatest value, so it can exceed the window of {self.rule} "
                "and never be served; give a bounded service, or limit the visit with time="
            )
        if exact(longest) > exact(self.window):
            raise InputError(
                f"service: it can take {shown(longest)}, which exceeds the window of {self.rule}, "
                "and would never be served; widen the window, or limit the visit with time="
            )


LABELS = ("name", "initial", "cost")
"""The fields of a Queue that change no figure of a steady state."""

_behaviour = attrgetter(*(x.name for x in fields(Queue) if x.name not in LABELS))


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

    @staticmethod
    def tour(stages: Sequence[int], switchovers: Sequence[Distribution]) -> Server:
        """The server that polls these queues in turn, with a switchover after each."""
        size = len(stages)
        moves = (Move(s, (s + 1) % size, 1.0, time) for s, time in enumerate(switchovers))
        order = "cyclic" if size == len(set(stages)) else "table"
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


@dataclass(frozen=True)
class Change:
    """Other parameters for some queues, from one cycle to another. None leaves one as it is."""

    first: int
    last: int
    queues: frozenset[int]
    arrival_factor: Value = 1.0
    arrival_rate: Value | None = None
    service: Distribution | None = None
    switchover: Distribution | None = None
    load: Value | None = None
    batch: Distribution | None = None
    setup: Distribution | None = None
    discipline: Rule | None = None

    def applied(self, queue: Queue) -> Queue:
        queue = replace(
            queue,
            service=self.service or queue.service,
            batch=unless_constant(self.batch or queue.batch, 1),
            setup=unless_constant(self.setup or queue.setup, 0),
            **(self.discipline or queue.visit)._asdict(),
        )
        rate = queue.arrival_rate if self.arrival_rate is None else self.arrival_rate
        if self.load is not None:
            rate = rate_for_load(self.load, queue.service, queue.batch)
        return queue.with_rate(rate * self.arrival_factor)


@dataclass(frozen=True, repr=False)
class System:
    """A validated polling system. Make one with `derive.load` or `derive.system`."""

    queues: tuple[Queue, ...]
    server: Server
    changes: tuple[Change, ...] = ()
    notes: tuple[str, ...] = field(default=(), compare=False)
    names: tuple[tuple[str, str], ...] = ()
    """Each name that stands for a number, with the place of its first use."""
    unit: str | None = None
    """Of every time in the system and in its results: ns, us, ms, s, min, h or d."""
    switchovers: Switchovers | None = field(default=None, compare=False)
    """For `with_table`. None if they belong to the entries of this table, and to no other."""

    def __repr__(self) -> str:
        return f"<System: {len(self.queues)} queues, {self.server.order} order>"

    @cached_property
    def features(self) -> Features:
        return of_system(self)

    @cached_property
    def transient_features(self) -> Features:
        """Those of any cycle: `features`, and what the changes bring."""
        return of_changes(self) | self.features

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

    @cached_property
    def joined(self) -> frozenset[int]:
        """The queues that any customer comes to, from outside or along a route."""
        return self.reached_from(
            [k for k, queue in enumerate(self.queues) if queue.arrival_rate != 0]
        )

    def reached_from(self, starts: Collection[int]) -> frozenset[int]:
        """These queues, and those that their routes lead to."""
        links = ((k, target) for k, queue in enumerate(self.queues) for target, _ in queue.route)
        return frozenset(reached(starts, links))

    def index(self, name: object) -> int:
        return position(name, self.positions)

    def require_numbers(self) -> None:
        for name, where in self.names:
            advice = "only `derive formula` takes names"
            if units.named(name) and not self.unit:
                advice += '; for a unit of time, put a line such as unit = "s" at the top'
            raise InputError(f"{where}: {name!r} is a name, not a number; {advice}")

    def time(self, given: object) -> float:
        """A time in the system's unit, from a number or from text such as "1 ms"."""
        value = amount(given, units.TIME, units.Units(self.unit))
        if not is_number(value):
            raise InputError(f"expected a number, not {shown(given)}")
        return float(value)

    def times(self) -> Iterator[tuple[str, Distribution]]:
        """The distribution of every time, with its place."""
        for queue in self.queues:
            yield f"the service of queue {queue.name!r}", queue.service
            if queue.interarrival:
                yield f"the interarrival time of queue {queue.name!r}", queue.interarrival
            if queue.setup:
                yield f"the setup of queue {queue.name!r}", queue.setup
        yield from self._switchover_times()

    def spent_times(
        self, served: Collection[int] | None = None
    ) -> Iterator[tuple[str, Distribution]]:
        """The times that the server does spend: in the steady state, or if it serves these queues.

        A server that only ever serves one queue sets up for it once, and never in the steady state.
        """
        sets_up = served is not None or len(self.joined) > 1
        for index in sorted(self.joined if served is None else served):
            queue = self.queues[index]
            yield f"the service of queue {queue.name!r}", queue.service
            if queue.setup and sets_up:
                yield f"the setup of queue {queue.name!r}", queue.setup
        yield from self._switchover_times()

    def _switchover_times(self) -> Iterator[tuple[str, Distribution]]:
        for move in self.server.moves:
            name = self.queues[self.server.stages[move.source]].name
            yield f"the switchover from queue {name!r}", move.switchover

    def distributions(self) -> Iterator[tuple[str, Distribution]]:
        """As `times`, and then those of the batches."""
        yield from self.times()
        for queue in self.queues:
            if queue.batch:
                yield f"the batch of queue {queue.name!r}", queue.batch

    def missing_moment(self, order: int, served: Collection[int] | None = None) -> str | None:
        """Why one of the `spent_times` has no moment of this order, if one has none."""
        for where, time in self.spent_times(served):
            if time.finite_moments < order:
                shape = min(part.shape for part in time.parts if isinstance(part, HEAVY_TAILED))
                return (
                    f"{where} is a Pareto of shape {shown(float(shape))}, "
                    f"which has no finite moment of order {time.finite_moments + 1} or higher"
                )
        return None

    def tamed(self, served: Collection[int] | None = None) -> System:
        """With its mean in place of a heavy-tailed service that nobody gets, so that 0·∞ is 0.

        Those who are `served` are as in `spent_times`.
        """
        served = self.joined if served is None else served
        queues = tuple(
            queue
            if index in served or queue.service.finite_moments == inf
            else replace(queue, service=Discrete((queue.service.mean,)))
            for index, queue in enumerate(self.queues)
        )
        return self if all(map(is_, queues, self.queues)) else replace(self, queues=queues)

    def scaled(self, factor: float) -> System:
        """The system with all arrivals `factor` times as frequent."""
        with place("factor"):
            factor = amount(factor)
            if not (is_number(factor) and factor):
                raise InputError(f"must be a positive number, not {shown(factor)}")
        queues = (queue.with_rate(queue.arrival_rate * factor) for queue in self.queues)
        return replace(self, queues=tuple(queues))

    def with_table(self, stages: Sequence[int]) -> System:
        """The system whose server polls the queues at these positions in turn."""
        if set(stages) != set(range(len(self.queues))):
            raise InputError("a table must hold every queue, and nothing else")
        if self.switchovers is None:
            raise InputError(
                "[server]: switchovers: they are given for the entries of one table, so no other "
                "table has any; give each queue a switchover, or give a matrix"
            )
        return replace(self, server=Server.tour(stages, self.switchovers.along(stages)))

    def during(self, cycle: int) -> System:
        """The system with the changes that apply to a cycle."""
        queues, moves = list(self.queues), list(self.server.moves)
        for change in self.changes:
            if not change.first <= cycle <= change.last:
                continue
            for index in change.queues:
                changed, stream = change.applied(queues[index]), self.queues[index]
                if stream.interarrival and not changed.interarrival:  # after a rate of 0
                    stream = stream.with_rate(changed.arrival_rate)
                    changed = replace(changed, interarrival=stream.interarrival)
                queues[index] = changed
            for index, move in enumerate(moves):
                if change.switchover and self.server.stages[move.source] in change.queues:
                    moves[index] = move._replace(switchover=change.switchover)
        return System(tuple(queues), replace(self.server, moves=tuple(moves)), unit=self.unit)

    def converted(self, convert: Callable[[Value], Value]) -> System:
        """The system with every number and name passed through `convert`, and no changes."""

        def visit(part: Any) -> Any:
            if is_dataclass(part) and not isinstance(part, type):
                return type(part)(*(visit(getattr(part, f.name)) for f in fields(part)))
            if isinstance(part, Move):
                return Move(*map(visit, part))
            if isinstance(part, tuple):
                return tuple(map(visit, part))
            is_value = isinstance(part, float | Fraction) or hasattr(part, "free_symbols")
            return convert(part) if is_value else part

        return System(visit(self.queues), visit(self.server), unit=self.unit)


def rate_for_load(load: Value, service: Distribution, batch: Distribution | None) -> Value:
    """The arrival rate that brings this much work in a unit of time."""
    if load == 0:
        return load
    if service.mean == 0:
        raise InputError("load: a service that takes no time brings no load; give arrival_rate")
    size = batch.exact_mean if batch else 1
    return plain(exact(load) / (service.exact_mean * size))


def unless_constant(given: Distribution | None, value: int) -> Distribution | None:
    """None in place of a constant that changes nothing: a batch of 1, or a setup of 0."""
    if isinstance(given, Discrete) and all(x == value for x in given.values):
        return None
    return given


def renamed(record: Named, name: str) -> Named:
    """As `dataclasses.replace(record, name=name)`, but quick enough for 20,000 like queues."""
    twin = object.__new__(type(record))
    vars(twin).update(vars(record), name=name)
    return twin


def reached(starts: Collection[int], links: Iterable[tuple[int, int]]) -> set[int]:
    onward: dict[int, list[int]] = {}
    for source, target in links:
        onward.setdefault(source, []).append(target)
    seen, fresh = set(starts), set(starts)
    while fresh := {target for source in fresh for target in onward.get(source, ())} - seen:
        seen |= fresh
    return seen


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
    advice = hint(text, positions) if len(positions) <= 2000 else ""
    if not advice:
        advice = "; the queues are " + ", ".join(map(shown, list(positions)[:6]))
        if len(positions) > 6:
            advice += ", ..."
    raise InputError(f"there is no queue {shown(text)}{advice}")
