"""The mean time along a path of queues, for any mix of gated and exhaustive, under FCFS.

An outside arrival finds a service or a switchover under way. From there the mean queue lengths are
pushed forward visit by visit, and every step is linear.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.numeric.durations import Array
from derive.numeric.equations.means import Means


@dataclass
class Scene:
    """Expectations over an event of chance `weight`, at a time when the server is between tasks.

    The server is in half step `time` of the tour. Of the other customers `waiting`, `ahead` are
    before the tagged one in its queue, and `gated` are still to be served in this visit.
    """

    time: int
    weight: float
    elapsed: float
    waiting: Array
    gated: float = 0.0
    ahead: float = 0.0


def path_time(means: Means, path: list[int]) -> float:
    stages, scenes = means.system.server.stages, _on_arrival(means, path[0])
    for hop, queue in enumerate(path):
        merged: dict[int, Scene] = {}
        for scene in scenes:
            if hop:
                scene.ahead = scene.waiting[queue]
            if scene.time % 2 == 0 and stages[scene.time // 2] == queue:
                scene.ahead -= (
                    scene.gated
                )  # those behind the gate leave before the tagged one's turn
            _until_served(means, scene, queue)
            if (total := merged.setdefault(scene.time, scene)) is not scene:
                for name in ("weight", "elapsed", "waiting", "gated"):
                    setattr(total, name, getattr(total, name) + getattr(scene, name))
        scenes = list(merged.values())
    return float(sum(scene.elapsed for scene in scenes))


def _on_arrival(means: Means, first: int) -> list[Scene]:
    """The scenes at the end of the task that an outside arrival finds."""
    s, step, scenes = means.services, means.traffic.step, []
    for stage, q in enumerate(means.system.server.stages):
        counts, switchover = means.counts[stage], means.system.server.moves[stage].switchover
        r, r2 = means.traffic.shares[stage] * np.array(switchover.moments(2), float)
        r = r if means.system.switching else means.traffic.shares[stage]
        gated = 0 if s.exhaustive[q] else s.b[q] * means.pairs[stage] / 2
        for half, weight, residual, area, moved, behind in [
            (0, counts * s.b[q], counts * s.b2[q] / 2, means.serving[stage], s.routes[q], gated),
            (1, r, r2 / 2, means.polls.switching[stage], 0, 0),
        ]:
            waiting = area + residual * s.rates + weight * moved
            parts: Any = (weight, residual, waiting, behind, area[first])
            scenes.append(Scene(2 * stage + half, *(part / step for part in parts)))
    return scenes


def _until_served(means: Means, scene: Scene, queue: int) -> None:
    s, server = means.services, means.system.server

    def serve(q: int, count: float) -> None:
        scene.waiting = scene.waiting + count * s.drift[q]
        scene.elapsed += count * s.b[q]
        scene.gated -= 0 if s.exhaustive[q] else count

    def pass_time(mean: float) -> None:
        scene.waiting = scene.waiting + scene.weight * mean * s.rates
        scene.elapsed += scene.weight * mean

    q = server.stages[scene.time // 2]
    is_reached = scene.time % 2 == 0 and q == queue and s.exhaustive[q]
    while not is_reached:
        if scene.time % 2 == 0:
            serve(q, scene.waiting[q] * s.served[q] if s.exhaustive[q] else scene.gated)
            pass_time(float(server.moves[scene.time // 2].switchover.mean))
        scene.time = 2 * server.moves[scene.time // 2].target
        q = server.stages[scene.time // 2]
        scene.gated, is_reached = 0 if s.exhaustive[q] else scene.waiting[q], q == queue
    serve(queue, scene.ahead)
    pass_time(float(means.system.queues[queue].service.mean))
