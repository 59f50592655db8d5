"""The values of many transforms, of any queues and measures, from one shared walk."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from derive.model.system import BY_SIZE, System
from derive.numeric.durations import Array, cost
from derive.numeric.sizes import Sizes, every_size
from derive.numeric.walk import transforms
from derive.numeric.walk.arithmetic import Values
from derive.numeric.walk.steady import Steady

CLASSES = {"FCFS": 1, "LCFS": 1, "ROS": 40, "PS": 500, "SJF": 500}


class Request(NamedTuple):
    """E[exp(tT)] of "wait", "sojourn" or "cycle_time", or E[z^L] of "at_poll" or "number".

    `nodes` is the fineness of the quadrature over the classes of ROS, PS and SJF.
    """

    queue: int
    measure: str
    points: Array
    nodes: int = 8


class DelayParts(NamedTuple):
    """W(t) = Σ weights·numerator/(t − work) over classes; for the sojourn, times `own`.

    `weights` has the shape (classes,), and the others (points, classes).
    """

    weights: Array
    numerator: Array
    work: Array
    own: Array


def evaluate(steady: Steady, requests: Sequence[Request]) -> list[Array]:
    """The transform at the points of each request, and NaN where it diverges."""
    return [_evaluate(steady, request) for request in requests]


def has_parts(system: System) -> bool:
    """Whether `delay_parts` applies."""
    return not system.routed


def delay_parts(steady: Steady, requests: Sequence[Request]) -> list[DelayParts]:
    """The transform of each request's wait, before the division and the sum over classes."""
    found = []
    for request in requests:
        values = Values(request.points)
        sizes, ranks = _quadrature(steady, request)
        plan = transforms.delay_parts(steady, values, request.queue, sizes, ranks)
        weights, numerator, gap, own = transforms.carry_out(steady, values, [plan])[0]
        found.append(DelayParts(weights, numerator, values.t - gap, 1 + own + 0 * numerator))
    return found


def seconds(steady: Steady, queue: int, measure: str, points: int) -> float:
    """About how long `evaluate` takes for so many points of one queue's measure."""
    tour = steady.tour
    times = [*(tour.services[q] for q in tour.stages), *filter(None, tour.switchovers)]
    costs = {id(time): cost(time.distribution) for time in set(times)}
    columns = points * len(tour.polls[queue])
    if measure in ("wait", "sojourn"):
        columns *= 2 * CLASSES[steady.system.queues[queue].scheduling]
    return 2e-8 * columns * steady.cycles * sum(0.75 + costs[id(time)] / 4 for time in times)


def _evaluate(steady: Steady, request: Request) -> Array:
    index, measure, points, _ = request
    if measure in ("at_poll", "number"):
        if not (rate := steady.tour.rates[index]):
            return np.ones(len(points), complex)
        points = rate * (points - 1)
    values = Values(points)
    if measure == "cycle_time":
        plan = transforms.cycle_time(steady, values, index)
    elif measure == "at_poll":
        plan = transforms.gate_time(steady, values, index)
    elif measure == "number":
        plan = transforms.delays(steady, values, index, first_come=True)
    else:
        plan = transforms.delays(steady, values, index, *_quadrature(steady, request))
    return transforms.carry_out(steady, values, [plan])[0][:, 0 if measure == "wait" else -1]


def _quadrature(steady: Steady, request: Request) -> tuple[Sizes | None, int]:
    queue, t = steady.system.queues[request.queue], request.points.astype(complex)
    sizes = every_size(queue.service, request.nodes, t) if queue.scheduling in BY_SIZE else None
    turns = float(queue.arrival_rate) * np.minimum(2, abs(t) * float(queue.service.mean))
    return sizes, request.nodes * int(min(16, 2 + (turns / abs(t.real)).max() / 2))
