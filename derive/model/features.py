"""What sets a system apart from the plain one, as values that a method can declare.

The plain system has Poisson arrivals, unlimited room, gated or exhaustive visits in a cycle, and
first come, first served. A method refuses every feature that it does not declare. So whatever a
model can say that changes its behaviour must show up here.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum
from typing import TYPE_CHECKING

from derive.model.distributions import Moments

if TYPE_CHECKING:
    from derive.model.system import Queue, System


class Feature(Enum):
    """The value names it in a message."""

    TABLE = "a polling table"
    RANDOM_ORDER = "a server in random order"
    GLOBAL_GATE = "globally gated service"
    COUNT_LIMIT = "limited(k) service"
    ROUTES = "customer routes"
    RENEWAL = "renewal arrivals"
    OFFSET = "a fixed offset of the arrivals"
    LCFS = "LCFS"
    ROS = "ROS"
    PS = "PS"
    SJF = "SJF"
    MOMENTS_ONLY = "a time that is given by its moments"


Features = dict[Feature, str | None]
"""Each feature with the name of the first queue that has it, or None if it is the server's."""


def of_system(system: System) -> Features:
    found: Features = dict.fromkeys(_of_server(system))
    for queue in system.queues:
        for feature in _of_queue(queue):
            found.setdefault(feature, queue.name)
    return found


def _of_server(system: System) -> Iterator[Feature]:
    if system.server.order == "table":
        yield Feature.TABLE
    if system.server.order == "random":
        yield Feature.RANDOM_ORDER
    if any(isinstance(time, Moments) for _, time in system.times()):
        yield Feature.MOMENTS_ONLY


def _of_queue(queue: Queue) -> Iterator[Feature]:
    if queue.discipline == "globally-gated":
        yield Feature.GLOBAL_GATE
    if queue.limit:
        yield Feature.COUNT_LIMIT
    if queue.route:
        yield Feature.ROUTES
    if queue.interarrival:
        yield Feature.RENEWAL
    if queue.offset is not None:
        yield Feature.OFFSET
    if queue.scheduling != "FCFS":
        yield Feature[queue.scheduling]
