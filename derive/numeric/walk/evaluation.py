"""The values of many transforms, of any queues and measures, from one shared walk."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from derive.model import distributions as known
from derive.model.queue import Queue
from derive.model.rules import Scheduling
from derive.numeric.durations import Array
from derive.numeric.sizes import SizeQuadrature, every_size
from derive.numeric.walk import costs, measures, transforms
from derive.numeric.walk.arithmetic import Values
from derive.numeric.walk.measures import has_transform
from derive.numeric.walk.steady import Steady
from derive.numeric.walk.transforms import TransformPlan

__all__ = [
    "TransformRequest",
    "evaluate",
    "has_transform",
    "idle_chances",
    "is_quadrature",
    "seconds",
]

MOST_HELD = 10**6
"""Numbers in the expectations that are held at one time."""


class TransformRequest(NamedTuple):
    """E[exp(tT)] of a time at the points t, or E[z^L] of a queue length at the points z.

    The times are "wait", "sojourn", "cycle_time" and "net_cycle_time", which leaves out constant
    switchovers. The lengths are "at_poll" and "number". `nodes` is the fineness of a quadrature.
    """

    queue: int
    measure: str
    points: Array
    nodes: int = 8


def evaluate(steady: Steady, requests: Sequence[TransformRequest]) -> list[Array]:
    """The transform at the points of each request, and NaN where it diverges.

    A wait and a sojourn with the same array of points cost no more than one of them.
    """
    distinct = {_key(request): request for request in requests}
    tables = dict(
        zip(distinct, _tables(steady, list(distinct.values()), paired=False), strict=True)
    )
    if not steady.is_plain:  # points at which a subtraction would cancel are left for pairs
        gaps = {key: np.flatnonzero(np.isnan(table[:, 0])) for key, table in tables.items()}
        again = [distinct[key]._replace(points=distinct[key].points[gaps[key]]) for key in gaps]
        for key, table in zip(gaps, _tables(steady, again, paired=True), strict=True):
            tables[key][gaps[key]] = table
    return [
        tables[_key(request)][:, -1 if request.measure == "sojourn" else 0] for request in requests
    ]


def idle_chances(steady: Steady, queue: int) -> Array:
    """For each span between the queue's polls, the chance that no visit in it takes any time."""
    spans = transforms.between_polls(steady.tour, queue)
    if not steady.system.switching:
        return np.ones(len(spans))
    expectations = [transforms.idle_visits(steady.tour, range(*ends, 2)) for ends in spans]
    return np.clip(1 + np.concatenate(steady.excesses(Values(), expectations)).real, 0, 1)


def is_quadrature(queue: Queue) -> bool:
    """Whether the transform of its wait depends on a request's `nodes`."""
    if queue.scheduling.is_by_size:
        return not isinstance(queue.service, known.Discrete)
    return queue.scheduling is Scheduling.ROS


def seconds(steady: Steady, queue: int, measure: str, points: int) -> float:
    """About how long `evaluate` takes for so many points of one queue's measure."""
    return costs.of_values(steady, queue, measure, points)


def _key(request: TransformRequest) -> tuple[object, ...]:
    measure = "wait" if request.measure == "sojourn" else request.measure
    return request.queue, measure, id(request.points), request.nodes


def _tables(steady: Steady, requests: list[TransformRequest], paired: bool) -> list[Array]:
    """For each request, a row for each point. A wait has the sojourn in a second column."""
    pieces: list[list[Array]] = [[] for _ in requests]
    for group in _groups(steady, requests, paired):
        results = transforms.carry_out(steady, Values(), [plan for _, plan in group])
        for (place, _), result in zip(group, results, strict=True):
            pieces[place].append(result)
    return [np.concatenate(parts or [np.zeros((0, 1))]) for parts in pieces]


def _groups(
    steady: Steady, requests: list[TransformRequest], paired: bool
) -> Iterator[list[tuple[int, TransformPlan]]]:
    """Plans for consecutive points of each request, in groups that fit in memory.

    Requests with the same points get the same `Values`, so that their equal expectations are one.
    """
    group: list[tuple[int, TransformPlan]] = []
    shared: dict[tuple[int, int, int], Values] = {}
    used = 0
    for place, request in enumerate(requests):
        if not len(request.points):
            continue
        held = costs.held(steady, request.queue, request.measure)
        step = max(MOST_HELD // held, 1)
        quadrature = _quadrature(steady.system.queues[request.queue], request)
        for start in range(0, len(request.points), step):
            points = request.points[start : start + step]
            if group and used + held * len(points) > MOST_HELD:
                yield group
                group, shared, used = [], {}, 0
            values = shared.setdefault((id(request.points), start, len(points)), Values(points))
            group.append((place, _plan(steady, values, request, paired, *quadrature)))
            used += held * len(points)
    yield group


def _plan(
    steady: Steady,
    values: Values,
    request: TransformRequest,
    paired: bool,
    sizes: SizeQuadrature | None,
    ranks: int,
) -> TransformPlan:
    index = request.queue
    match request.measure:
        case "cycle_time":
            return transforms.cycle_time(steady, values, index)
        case "net_cycle_time":
            return transforms.net_cycle_time(steady, values, index)
        case "at_poll":
            return transforms.at_poll(steady, values, index, values.t - 1)
        case "number":
            return measures.number(steady, values, index, paired)
    scheduling = steady.system.queues[index].scheduling
    return measures.delays(steady, values, index, scheduling, sizes, ranks, paired)


def _quadrature(queue: Queue, request: TransformRequest) -> tuple[SizeQuadrature | None, int]:
    """The sizes under PS and SJF; under ROS, enough ranks for the turns of the transform."""
    t = request.points.astype(complex)
    if request.measure not in ("wait", "sojourn") or queue.scheduling.is_by_arrival:
        return None, 1
    if queue.scheduling.is_by_size:
        return every_size(queue.service, request.nodes, t), 1
    turns = float(queue.arrival_rate) * np.minimum(2, abs(t) * float(queue.service.mean))
    return None, request.nodes * int(min(16, 2 + (turns / abs(t.real)).max() / 2))
