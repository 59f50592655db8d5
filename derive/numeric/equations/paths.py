"""The mean time along a path of queues, for any mix of gated and exhaustive, under FCFS.

A tagged customer arrives from outside, and finds a service or a switchover under way. From there
the mean queue lengths are pushed forward visit by visit, and every step is linear. Times and
lengths are in the units of `Dynamics`.
"""

from dataclasses import dataclass, replace

from derive.model.traffic import Traffic
from derive.numeric.equations.means import Means
from derive.numeric.special import Array


@dataclass
class PathState:
    """Expectations over an event of some `chance`, at a time when a task has just ended.

    The server is in the visit of `stage`, or else about to poll the next one. Of the other
    customers `waiting`, `ahead` are before the tagged one in its queue, and `gated` are still to be
    served in this visit.
    """

    stage: int
    is_visiting: bool
    chance: float
    elapsed: float
    waiting: Array
    ahead: float
    gated: float = 0.0

    def add(self, other: "PathState") -> None:
        self.chance += other.chance
        self.elapsed += other.elapsed
        self.waiting = self.waiting + other.waiting
        self.gated += other.gated


def path_time(means: Means, path: list[int]) -> float:
    """From an outside arrival at the first queue to the end of service at the last."""
    if means.system.queues[path[0]].batch and not means.dynamics.is_joined[path[0]]:
        means = _with_rare_batches(means, path[0])
    stages, states = means.system.server.stages, _on_arrival(means, path[0])
    for hop, queue in enumerate(path):
        by_stage: dict[int, PathState] = {}
        for state in states:
            if hop:
                state.ahead = state.waiting[queue]
            if state.is_visiting and stages[state.stage] == queue:
                state.ahead -= state.gated  # they leave before the tagged one's visit begins
            _until_served(means, state, queue)
            if state.stage in by_stage:
                by_stage[state.stage].add(state)
            else:
                by_stage[state.stage] = state
        states = list(by_stage.values())
    return float(sum(state.elapsed for state in states)) * means.dynamics.unit


def _with_rare_batches(means: Means, index: int) -> Means:
    """The others in the tagged customer's batch take time, which virtual customers do not."""
    queues = list(means.system.queues)
    longest = max(means.dynamics.unit, *(queue.service.mean for queue in queues))
    queues[index] = queues[index].with_rate(1e-40 / longest)
    system = replace(means.system, queues=tuple(queues))
    return Means(system, Traffic.of(system))


def _on_arrival(means: Means, first: int) -> list[PathState]:
    """The states at the end of the task that an outside arrival finds."""
    dynamics, states = means.dynamics, []

    def finds(stage: int, is_visiting: bool, time: float, square: float, area: Array) -> PathState:
        """Per poll, the tasks take this time, and have this sum of squares and these areas."""
        chance, residual = time / dynamics.step, square / 2 / dynamics.step
        waiting = area / dynamics.step + residual * dynamics.arrivals
        mates = chance * dynamics.mates[first]  # half of its own batch goes before it
        waiting[first] += mates
        ahead = area[first] / dynamics.step + mates / 2
        return PathState(stage, is_visiting, chance, residual, waiting, ahead)

    for stage, queue in enumerate(means.system.server.stages):
        services, b, b2 = means.services[stage], dynamics.load[queue], dynamics.b2[queue]
        serving = finds(stage, True, services * b, services * b2, means.visit_areas[stage])
        serving.waiting += serving.chance * dynamics.routes[queue] / dynamics.customers[queue]
        if not dynamics.is_exhaustive[queue]:
            serving.gated = b * means.pairs[stage] / 2 / dynamics.step
        share, areas = means.traffic.shares[stage], means.polls.switchover_areas[stage]
        r, r2 = share * dynamics.r[stage], share * dynamics.r2[stage]
        states += [serving, finds(stage, False, r, r2, areas)]
    return states


def _until_served(means: Means, state: PathState, queue: int) -> None:
    """Move on to the end of the tagged customer's service at this queue."""
    dynamics, server = means.dynamics, means.system.server

    def serve(polled: int, count: float) -> None:
        state.waiting = state.waiting + count * dynamics.drift[polled]
        state.elapsed += count * dynamics.load[polled]
        if not dynamics.is_exhaustive[polled]:
            state.gated -= count

    def pass_time(mean: float) -> None:
        time = state.chance * mean / dynamics.unit
        state.waiting = state.waiting + time * dynamics.arrivals
        state.elapsed += time

    polled = server.stages[state.stage]
    is_reached = state.is_visiting and polled == queue and dynamics.is_exhaustive[queue]
    while not is_reached:
        move = server.moves[state.stage]
        if state.is_visiting:
            if dynamics.is_exhaustive[polled]:
                serve(polled, state.waiting[polled] * dynamics.served[polled])
            else:
                serve(polled, state.gated)
            pass_time(float(move.switchover.mean))
        state.stage, state.is_visiting = move.target, True
        polled = server.stages[state.stage]
        state.gated = 0 if dynamics.is_exhaustive[polled] else state.waiting[polled]
        is_reached = polled == queue
    serve(queue, state.ahead)
    pass_time(float(means.system.queues[queue].service.mean))
