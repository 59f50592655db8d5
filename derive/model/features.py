"""What sets a system apart from the plain one, as values that a method can declare.

The plain system has Poisson arrivals, unlimited room, gated or exhaustive visits in a cycle, and
first come, first served. A method refuses every feature that it does not declare. So whatever a
model can say that changes its behaviour must show up here.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from enum import Enum
from typing import TYPE_CHECKING

from derive.model.distributions import BoundedPareto, Distribution, Moments, Normal, Pareto, Weibull

if TYPE_CHECKING:
    from derive.model.system import Queue, System


class Feature(Enum):
    """The value names it in a message."""

    TABLE = "a polling table"
    RANDOM_ORDER = "a server in random order"
    GLOBAL_GATE = "globally gated service"
    COUNT_LIMIT = "limited(k) service"
    TIME_LIMIT = "a time limit on a visit"
    WINDOW = "a window on a visit"
    FIXED_VISIT = "a visit of fixed length"
    DECREMENTING = "decrementing service"
    BUFFER = "a finite buffer"
    SETUP = "a setup"
    BATCHES = "batch arrivals"
    ROUTES = "customer routes"
    RENEWAL = "renewal arrivals"
    OFFSET = "a fixed offset of the arrivals"
    LCFS = "LCFS"
    ROS = "ROS"
    PS = "PS"
    SJF = "SJF"
    MOMENTS_ONLY = "a time that is given by its moments"
    INFINITE_MOMENTS = "a Pareto time without an upper bound"
    IRRATIONAL_MOMENTS = "a Weibull, normal or bounded Pareto time"
    CHANGED_DISCIPLINE = "a change of discipline"


Features = dict[Feature, str | None]
"""Each feature with the name of the first queue that has it, or None if it is the server's."""


def of_system(system: System) -> Features:
    found: Features = dict.fromkeys(_of_server(system))
    for queue in system.queues:
        for feature in _of_queue(queue):
            found.setdefault(feature, queue.name)
    return found


def of_changes(system: System) -> Features:
    """What the queues have under each change. Only a transient meets these."""
    found: Features = {}
    for change in system.changes:
        times = (change.service, change.switchover, change.setup)
        found |= dict.fromkeys(_of_times(time for time in times if time))
        for index in sorted(change.queues):
            before = system.queues[index]
            after = change.applied(before)
            if after.visit != before.visit:
                found.setdefault(Feature.CHANGED_DISCIPLINE, before.name)
            for feature in _of_queue(after):
                found.setdefault(feature, before.name)
    return found


def _of_server(system: System) -> Iterator[Feature]:
    if system.server.order == "table":
        yield Feature.TABLE
    if system.server.order == "random":
        yield Feature.RANDOM_ORDER
    yield from _of_times(time for _, time in system.times())


def _of_times(times: Iterable[Distribution]) -> Iterator[Feature]:
    families = {type(part) for time in times for part in time.parts}
    if Moments in families:
        yield Feature.MOMENTS_ONLY
    if Pareto in families:
        yield Feature.INFINITE_MOMENTS
    if families & {Weibull, Normal, BoundedPareto}:
        yield Feature.IRRATIONAL_MOMENTS


def _of_queue(queue: Queue) -> Iterator[Feature]:
    if queue.discipline == "globally-gated":
        yield Feature.GLOBAL_GATE
    if queue.limit:
        yield Feature.COUNT_LIMIT
    if queue.time_limit is not None:
        yield Feature.TIME_LIMIT
    if queue.discipline == "fixed":
        yield Feature.FIXED_VISIT
    elif queue.window is not None:
        yield Feature.WINDOW
    if queue.discipline == "decrementing":
        yield Feature.DECREMENTING
    if queue.buffer is not None:
        yield Feature.BUFFER
    if queue.setup:
        yield Feature.SETUP
    if queue.batch:
        yield Feature.BATCHES
    if isinstance(queue.batch, Moments):
        yield Feature.MOMENTS_ONLY
    if queue.route:
        yield Feature.ROUTES
    if queue.interarrival:
        yield Feature.RENEWAL
    if queue.offset is not None:
        yield Feature.OFFSET
    if queue.scheduling != "FCFS":
        yield Feature[queue.scheduling]
