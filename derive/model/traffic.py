"""The flows of a system with numbers, and whether it is stable."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from derive.errors import InputError
from derive.model.system import System

Floats = NDArray[np.float64]

HIGHEST_LOAD = 1 - 1e-12
"""Closer to 1 than this, rounding decides."""


@dataclass(frozen=True)
class Traffic:
    """By queue: outside `arrivals`, all `joins` and the `loads`. By stage: the `shares` of polls.

    `leg` is the mean switchover, over all moves.
    """

    arrivals: Floats
    joins: Floats
    loads: Floats
    shares: Floats
    leg: float

    @staticmethod
    def of(system: System) -> "Traffic":
        system.require_numbers()
        joins = arrivals = np.array([queue.customer_rate for queue in system.queues], float)
        if system.routed:
            joins = np.linalg.solve(np.eye(len(joins)) - routes(system).T, arrivals)
            joins[~_fed(system)] = 0
        size, moves = len(system.server.stages), system.server.moves
        shares = np.full(size, 1 / size)
        if system.server.order == "random":
            shares = np.linalg.solve(np.eye(size) - transitions(system).T + 1, np.ones(size))
        return Traffic(
            arrivals,
            joins,
            joins * np.array([queue.service.mean for queue in system.queues], float),
            shares,
            float(
                sum(shares[move.source] * (move.chance * move.switchover.mean) for move in moves)
            ),
        )

    @property
    def load(self) -> float:
        return float(self.loads.sum())

    @property
    def step(self) -> float:
        """The mean time from one poll to the next. Without switchovers, that if each took 1."""
        return (self.leg or 1) / (1 - self.load)

    def visits(self, system: System) -> Floats:
        """Each queue's share of the polls."""
        return np.bincount(system.server.stages, self.shares).astype(float)

    def strains(self, system: System) -> Floats:
        """By queue, what must stay below 1: the load, and for limited(k) its switching as well."""
        limits = np.array([queue.limit or np.inf for queue in system.queues])
        return self.load + self.joins * self.leg / (limits * self.visits(system))

    def require_stable(self, system: System) -> None:
        if not self.load < HIGHEST_LOAD:
            raise InputError(
                f"the total load (arrival_rate times mean service, over all queues) is "
                f"{self.load:.10g}; a steady state needs a load below 1, and queue "
                f"{system.queues[self.loads.argmax()].name!r} brings the most"
            )
        if (strains := self.strains(system)).max() >= HIGHEST_LOAD:
            queue = system.queues[strains.argmax()]
            raise InputError(
                f"queue {queue.name!r} is unstable under {queue.rule}: the load {self.load:.6g}, "
                "plus its arrivals in the switchovers between two of its visits over k, is "
                f"{strains.max():.6g}, and must be below 1"
            )


def routes(system: System) -> Floats:
    """The chance that a customer goes from the row's queue to the column's."""
    matrix = np.zeros((len(system.queues),) * 2)
    for row, queue in zip(matrix, system.queues, strict=True):
        for target, chance in queue.route:
            row[target] = chance
    return matrix


def transitions(system: System) -> Floats:
    """The chance that the server goes from the row's stage to the column's."""
    matrix = np.zeros((len(system.server.stages),) * 2)
    for move in system.server.moves:
        matrix[move.source, move.target] = move.chance
    return matrix / matrix.sum(axis=1, keepdims=True)


def _fed(system: System) -> NDArray[np.bool_]:
    """The queues that any customer reaches."""
    fed, links = np.array([queue.arrival_rate > 0 for queue in system.queues]), routes(system) > 0
    while ((wider := fed | (fed @ links)) != fed).any():
        fed = wider
    return fed
