"""What a service, a visit and a switchover do to two moments of the queue lengths."""

import numpy as np

from derive.model.queue import Queue
from derive.model.rules import Discipline
from derive.model.system import System
from derive.model.traffic import Traffic, routes
from derive.numeric.special import Array


class Dynamics:
    """The parameters of a system, in units that keep its moments within the range of floats.

    Time is counted in `unit`s, and the length of queue j in the `customers[j]` that join it in one
    unit. So each queue is joined at the rate 1, and to serve a length of 1 takes its `load` on
    average; `b2` sums the squares of those services. Vectors are by queue. A matrix has a row for
    the queue that is served, and a column for the one that grows.

    The offspring of one customer of queue q, with the mean o, has the second factorial moments

        V_q = inflow·half_pairsᵀ + half_pairs·inflowᵀ + diag(batches_left) + batches_served·o·oᵀ,

    where each array stands for its row q.

    A queue that nobody joins gets virtual customers, who take no time and so only observe.
    """

    def __init__(self, system: System, traffic: Traffic) -> None:
        self.is_joined = traffic.joins > 0
        joins = np.where(self.is_joined, traffic.joins, 1.0)
        services = np.array([queue.service.moments(2) for queue in system.queues], float)
        b, b2 = np.where(self.is_joined, services.T, 0)
        self.unit = float(traffic.leg or b.max() or 1)
        self.customers = joins * self.unit
        self.step = 1 / (1 - traffic.load)
        """The mean time from one poll to the next."""

        self.arrivals = np.where(self.is_joined, traffic.arrivals / joins, 1)
        """The share of the joining customers that come from outside."""
        self.load, self.b2 = joins * b, joins * b2 / self.unit
        self.service = b / self.unit
        """The mean of a single service."""
        self.routes = routes(system) * (joins * self.is_joined)[:, None] / joins
        mates = np.array([batch_mates(queue) for queue in system.queues])
        self.mates = mates * self.is_joined / self.customers
        """The others in the batch of a customer who arrives."""
        self.batch_pairs = self.arrivals * self.mates
        """What batches add to E[X_j(X_j − 1)] in a unit of time."""
        self.r, self.r2 = self._switchovers(system)
        """Two moments of the switchover, by move."""
        self.is_exhaustive = exhaustive_queues(system)

        identity = np.eye(len(joins))
        self.drift = np.outer(self.load, self.arrivals) + self.routes - identity
        """The mean change of the queue lengths in one service."""
        self.served = np.ones(len(joins))
        """The services in a visit, for each customer that its poll finds."""
        self.served[self.is_exhaustive] = -1 / self.drift.diagonal()[self.is_exhaustive]
        self.change = self.drift * self.served[:, None]
        """The mean change in a visit, for each customer that its poll finds."""
        self.offspring = self.change + identity
        """The mean numbers that such a customer leaves behind at the end of the visit."""

        # Whoever joins a queue in its exhaustive visit is served too, and leaves offspring instead.
        replaced = self.change * self.is_exhaustive[:, None]
        self.inflow = self.arrivals + self.arrivals[:, None] * replaced
        """What the arrivals in a unit of a service's time have become at the end of the visit."""
        routed = self.routes + self.routes.diagonal()[:, None] * replaced
        pairs = self.b2[:, None] * self.inflow / 2 + self.service[:, None] * routed
        self.half_pairs = pairs * self.served[:, None]
        """With `inflow`: the pairs of two arrivals, or of an arrival and the routed customer."""

        visit_time = self.load * self.served
        is_emptied = identity * self.is_exhaustive
        self.batches_left = visit_time[:, None] * self.batch_pairs * (1 - is_emptied)
        """The pairs within batches that arrive in the visit, and are left waiting."""
        self.batches_served = visit_time * self.batch_pairs * self.is_exhaustive
        """Those within batches that the visit serves too, if it is exhaustive."""

    def _switchovers(self, system: System) -> Array:
        """If none takes time, the derivatives of their moments by a common length."""
        moves = system.server.moves
        if not system.switching:
            return np.array([np.ones(len(moves)), np.zeros(len(moves))])
        r, r2 = np.array([move.switchover.moments(2) for move in moves], float).T
        return np.array([r / self.unit, r2 / self.unit / self.unit])


def exhaustive_queues(system: System) -> Array:
    """By queue. The others are gated: the equations know no other discipline."""
    empties = {Discipline.GATED: False, Discipline.EXHAUSTIVE: True}
    return np.array([empties[queue.discipline] for queue in system.queues])


def batch_mates(queue: Queue) -> float:
    """The mean number of others in a customer's batch: E[K(K − 1)]/E[K]."""
    if not queue.batch:
        return 0.0
    size, square = map(float, queue.batch.moments(2))
    return max(square / size - 1, 0.0)


def wait_in_batch(queue: Queue) -> float:
    """The mean time to serve those ahead of a customer in its own batch."""
    return batch_mates(queue) * float(queue.service.mean) / 2
