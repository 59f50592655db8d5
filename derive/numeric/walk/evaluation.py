"""The values of many transforms, of any queues and measures, from one shared walk."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from derive.model import distributions as known
from derive.model.queue import Queue
from derive.model.rules import Scheduling
from derive.numeric.arithmetic import Values
from derive.numeric.sizes import SizeQuadrature, every_size
from derive.numeric.special import Array
from derive.numeric.walk import costs, measures, transforms
from derive.numeric.walk.steady import SteadyState
from derive.numeric.walk.transforms import TransformPlan

NUMBERS_HELD = 10**6
"""In the expectations that are held at one time, so that memory stays small."""

MOST_RANK_PANELS = 16
"""Under ROS, the ranks are at most so many times the `nodes`. A coarser rule shows what is lost."""

USUAL_NODES = 8
"""Of a quadrature over the classes of ROS, PS and SJF, in each of its panels."""


class TransformRequest(NamedTuple):
    """E[exp(tT)] of a time at the points t, or E[z^L] of a queue length at the points z.

    The times are "wait", "sojourn", "cycle_time" and "net_cycle_time", which leaves out constant
    switchovers. The lengths are "at_poll" and "number". `nodes` is the fineness of a quadrature.
    A wait or a sojourn without routes or batches may have `aliases`; see `Values`.
    """

    queue: int
    measure: str
    points: Array
    nodes: int = USUAL_NODES
    aliases: Array | None = None


def evaluate(steady: SteadyState, requests: Sequence[TransformRequest]) -> list[Array]:
    """The transform at the points of each request, and NaN where it diverges.

    A wait and a sojourn with the same array of points cost no more than one of them.
    """
    distinct = {_key(request): request for request in requests}
    quick, shortened = _tables(steady, list(distinct.values()), careful=False)
    tables, keys = dict(zip(distinct, quick, strict=True)), list(distinct)
    # Where a shortcut has failed, the points are taken again without it.
    gaps = {keys[place]: _failed_points(quick[place]) for place in sorted(shortened)}
    again = [distinct[key]._replace(points=distinct[key].points[gaps[key]]) for key in gaps]
    for key, table in zip(gaps, _tables(steady, again, careful=True)[0], strict=True):
        tables[key][..., gaps[key], :] = table
    return [tables[_key(x)][..., -1 if x.measure == "sojourn" else 0] for x in requests]


def idle_chances(steady: SteadyState, queue: int) -> Array:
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


def _key(request: TransformRequest) -> tuple[object, ...]:
    measure = "wait" if request.measure == "sojourn" else request.measure
    return request.queue, measure, id(request.points), request.nodes, id(request.aliases)


def _failed_points(table: Array) -> Array:
    return np.flatnonzero(np.isnan(table[..., 0]).reshape(-1, table.shape[-2]).any(axis=0))


def _tables(
    steady: SteadyState, requests: list[TransformRequest], careful: bool
) -> tuple[list[Array], set[int]]:
    """For each request, a row for each point; and the places of those that took a shortcut.

    A wait has the sojourn in a second column.
    """
    pieces: list[list[Array]] = [[] for _ in requests]
    shortened = set()
    for group in _groups(steady, requests, careful):
        results = transforms.carry_out(steady, Values(), [plan for _, plan in group])
        for (place, plan), result in zip(group, results, strict=True):
            pieces[place].append(result)
            if plan.takes_a_shortcut:
                shortened.add(place)
    return [np.concatenate(parts or [np.zeros((0, 1))], axis=-2) for parts in pieces], shortened


def _groups(
    steady: SteadyState, requests: list[TransformRequest], careful: bool
) -> Iterator[list[tuple[int, TransformPlan]]]:
    """Plans for consecutive points of each request, in groups that fit in memory.

    Requests with the same points get the same `Values`, so that their equal expectations are one.
    """
    group: list[tuple[int, TransformPlan]] = []
    shared: dict[tuple[int, ...], Values] = {}
    used = 0
    for place, request in enumerate(requests):
        if not len(request.points):
            continue
        held = costs.held(steady, request.queue, request.measure)
        step = max(NUMBERS_HELD // held, 1)
        quadrature = _quadrature(steady.system.queues[request.queue], request)
        for start in range(0, len(request.points), step):
            points = request.points[start : start + step]
            if group and used + held * len(points) > NUMBERS_HELD:
                yield group
                group, shared, used = [], {}, 0
            key = id(request.points), id(request.aliases), start, len(points)
            values = shared.setdefault(key, Values(points, request.aliases))
            group.append((place, _plan(steady, values, request, careful, *quadrature)))
            used += held * len(points)
    yield group


def _plan(
    steady: SteadyState,
    values: Values,
    request: TransformRequest,
    careful: bool,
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
            return measures.number(steady, values, index, careful)
    scheduling = steady.system.queues[index].scheduling
    return measures.delays(steady, values, index, scheduling, sizes, ranks, careful)


def _quadrature(queue: Queue, request: TransformRequest) -> tuple[SizeQuadrature | None, int]:
    """The sizes under PS and SJF; under ROS, enough ranks for the turns of the transform."""
    t = request.points.astype(complex)
    if request.measure not in ("wait", "sojourn") or queue.scheduling.is_by_arrival:
        return None, 1
    if queue.scheduling.is_by_size:
        return every_size(queue.service, request.nodes, t), 1
    turns = float(queue.arrival_rate) * np.minimum(2, abs(t) * float(queue.service.mean))
    return None, request.nodes * int(min(MOST_RANK_PANELS, 2 + (turns / abs(t.real)).max() / 2))
