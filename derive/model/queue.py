"""One queue, and a change that it undergoes for some cycles of a transient."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from math import inf
from operator import attrgetter

from derive.errors import InputError
from derive.model.distributions import Discrete, Distribution, names_in
from derive.model.features import Feature
from derive.model.rules import Discipline, Rule, Scheduling
from derive.model.values import Value, exact, place, plain, shown


@dataclass(frozen=True)
class Queue:
    """One queue. docs/model-file.md defines each key."""

    name: str
    arrival_rate: Value
    """Of batches, where customers come in batches."""
    service: Distribution
    discipline: Discipline
    limit: int = 0
    """The most services in a visit, or 0 for any number."""
    scheduling: Scheduling = Scheduling.FCFS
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

    def __post_init__(self) -> None:
        """A program that replaces a rule may give it as its word."""
        if type(self.discipline) is str or type(self.scheduling) is str:
            object.__setattr__(self, "discipline", Discipline(self.discipline))
            object.__setattr__(self, "scheduling", Scheduling(self.scheduling))

    @property
    def customer_rate(self) -> Value:
        """The customers who come from outside in a unit of time, lost or not."""
        return self.arrival_rate * self.batch.mean if self.batch else self.arrival_rate

    @property
    def visit(self) -> Rule:
        """What a visit serves: the discipline with its bounds."""
        return Rule(*_rule_fields(self))

    @property
    def rule(self) -> str:
        """The `visit` as text, such as gated(k=8)."""
        return str(self.visit)

    @property
    def has_limit(self) -> bool:
        """Whether a count, a time or a window ends its visits."""
        return bool(self.limit or self.time_limit or self.window)

    @property
    def has_bounded_visits(self) -> bool:
        """Whether a visit's work stays bounded, however long the queue."""
        return self.has_limit or self.discipline.is_decrementing

    @property
    def minds_sizes(self) -> bool:
        """Whether a customer's wait depends on the size of its own job, which may not fit."""
        return self.scheduling.is_by_size or self.window is not None

    @property
    def behaviour(self) -> tuple[object, ...]:
        """All that bears on a steady state. Queues are alike if they have the same."""
        return _behaviour(self)

    def features(self) -> Iterator[Feature]:
        """Those of its rules and its arrivals. Its times have their own."""
        yield from self.visit.features()
        if self.buffer is not None:
            yield Feature.BUFFER
        if self.setup:
            yield Feature.SETUP
        if self.batch:
            yield Feature.BATCHES
            yield from (feature for part in self.batch.parts for feature in part.features())
        if self.route:
            yield Feature.ROUTES
        if self.interarrival:
            yield Feature.RENEWAL
        if self.offset is not None:
            yield Feature.OFFSET
        if self.scheduling.feature:
            yield self.scheduling.feature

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

_rule_fields = attrgetter(*Rule._fields)
_behaviour = attrgetter(*(x.name for x in fields(Queue) if x.name not in LABELS))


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
